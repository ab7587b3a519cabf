"""A small neural network as the learner of the recurrent scheme."""

import warnings
from typing import Literal

from pydantic import Field

from corrrisk.marginals.volatility.recurrent import Answer, Lesson, Recurrent, Tuning
from corrrisk.numerics.arrays import Floats

_TOLERANCE = 1e-3
"""Of the gradient. Sampling noise in it is some thirty times as large."""


class Mlp(Recurrent):
    """A variance recursion learned by one hidden layer of tanh neurons."""

    type: Literal["mlp"] = "mlp"
    """The model's name."""
    neurons: int = Field(4, ge=1, le=100, strict=True)
    """In the hidden layer."""
    penalty: float = Field(10.0, ge=0, le=1e4)
    """On the squared weights: scikit-learn's alpha."""
    iterations: int = Field(200, ge=1, le=10_000, strict=True)
    """The most steps of L-BFGS in an epoch."""

    def learn(self, lesson: Lesson, queries: Floats, tuning: Tuning, seed: int) -> Answer:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        network = MLPRegressor(
            hidden_layer_sizes=(self.neurons,),
            activation="tanh",
            solver="lbfgs",
            alpha=self.penalty,
            tol=_TOLERANCE,
            max_iter=self.iterations,
            random_state=seed % 2**32,
        )
        weights = lesson.noise**-2
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            network.fit(lesson.points, lesson.targets, sample_weight=weights / weights.mean())
        return Answer(network.predict(queries), converged=not caught)
