"""Support-vector regression as the learner of the recurrent scheme."""

import warnings
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from corrrisk.marginals.volatility.recurrent import Answer, Lesson, Recurrent, Tuning
from corrrisk.numerics.arrays import Floats

_ITERATIONS_PER_DAY = 1000
"""libsvm needs a few. A huge cost could keep it going for hours."""
_CANDIDATES = (
    {"cost": 0.1, "epsilon": 0.05, "width": 1.0},
    {"cost": 1.0, "epsilon": 0.5, "width": 3.0},
    {"cost": 10.0, "epsilon": 0.05, "width": 3.0},
)


class Svr(Recurrent):
    """A variance recursion learned by support-vector regression."""

    type: Literal["svr"] = "svr"
    """The model's name."""
    kernel: Literal["linear", "polynomial", "gaussian"] = "gaussian"
    """x'y, (x'y + 1)^degree, or exp(−|x − y|² / (2 width²)), on inputs between 0 and 1."""
    cost: float | None = Field(None, gt=0, le=1e4)
    """C: the weight of the errors against flatness. By default, chosen by validation."""
    epsilon: float | None = Field(None, ge=0, le=10)
    """Smaller errors cost nothing. In units of the window's variance; by default, chosen too."""
    degree: int = Field(2, ge=1, le=8, strict=True)
    """Of the polynomial kernel."""
    width: float | None = Field(None, ge=0.1, le=100)
    """Of the Gaussian kernel. By default, chosen by validation."""

    def candidates(self) -> Sequence[Tuning]:
        if self.kernel == "gaussian":
            return _CANDIDATES
        return [{key: each[key] for key in ("cost", "epsilon")} for each in _CANDIDATES]

    def learn(self, lesson: Lesson, queries: Floats, tuning: Tuning, seed: int) -> Answer:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.svm import SVR

        machine = SVR(
            kernel={"linear": "linear", "polynomial": "poly", "gaussian": "rbf"}[self.kernel],
            degree=self.degree,
            gamma=0.5 / tuning["width"] ** 2 if self.kernel == "gaussian" else 1.0,
            coef0=1.0,
            C=tuning["cost"],
            epsilon=tuning["epsilon"],
            max_iter=_ITERATIONS_PER_DAY * len(lesson.targets),
        )
        weights = 1 / lesson.noise
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            machine.fit(lesson.points, lesson.targets, sample_weight=weights / weights.mean())
        return Answer(machine.predict(queries), converged=machine.fit_status_ == 0)
