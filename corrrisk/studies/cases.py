"""The estimators that the sweeps ask for."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from corrrisk.dependence.forest import RandomForest
from corrrisk.dependence.knn import Knn
from corrrisk.dependence.moving_window import MovingWindow
from corrrisk.dependence.proxies import Proxy
from corrrisk.errors import InputError
from corrrisk.studies.sweep_settings import Estimator, Response, Sweeps

THESIS_NEIGHBORS = 5
THESIS_TREES = 10


@dataclass(frozen=True)
class Case:
    """One of the backtest's models, and what it is taught. A window is taught nothing."""

    model: MovingWindow | Knn | RandomForest
    response: Response | None

    @property
    def label(self) -> str:
        """The thesis's name for it."""
        match self.model:
            case Knn(neighbors="all", weights=weights):
                return "KNN(idw)" if weights == "distance" else "KNN(unif)"
            case Knn(neighbors=neighbors):
                return f"KNN({neighbors})"
            case RandomForest(trees=trees):
                return f"RF({trees})"
        return "Window"


@dataclass(frozen=True)
class Point:
    """A case's place in a sweep. A case may stand in several, and is computed once."""

    sweep: str
    value: int
    case: Case


def sweep_points(sweeps: Sweeps) -> Iterator[Point]:
    for proxy, estimator, lookback in product(sweeps.proxies, sweeps.estimators, sweeps.lookbacks):
        for case in _cases(sweeps, estimator, proxy, lookback):
            yield Point("lookback", lookback, case)
    learners: tuple[tuple[str, Estimator, tuple[int, ...]], ...] = (
        ("neighbors", "knn", sweeps.neighbors),
        ("trees", "forest", sweeps.trees),
    )
    for sweep, estimator, sizes in learners:
        for proxy, size in product(sweeps.proxies, sizes):
            for case in _cases(sweeps, estimator, proxy, sweeps.lookback, size):
                yield Point(sweep, size, case)


def band_cases(sweeps: Sweeps) -> Iterator[Case]:
    if sweeps.bands:
        for estimator in sweeps.estimators:
            yield from _cases(sweeps, estimator, sweeps.proxies[0], sweeps.bands.lookback)


def _cases(
    sweeps: Sweeps, estimator: Estimator, proxy: Proxy, lookback: int, size: int | None = None
) -> Iterator[Case]:
    if estimator == "window":
        yield Case(MovingWindow(proxy=proxy, lookback=lookback, tau_to_rho=sweeps.tau_to_rho), None)
        return
    for response in sweeps.responses:
        keys: dict[str, Any] = {
            "proxy": proxy,
            "lookback": lookback,
            # What has been taught the true correlation predicts no rank correlation.
            "tau_to_rho": sweeps.tau_to_rho and response == "proxy",
            **({} if sweeps.extremes == "decimal" else {"extremes": sweeps.extremes}),
        }
        if estimator == "forest":
            yield Case(RandomForest(trees=size or THESIS_TREES, **keys), response)
        elif estimator == "knn":
            yield Case(Knn(neighbors=size or THESIS_NEIGHBORS, **keys), response)
        else:
            keys["weights"] = "distance" if estimator == "knn_idw" else "uniform"
            yield Case(Knn(neighbors="all", **keys), response)


def check_sweeps(sweeps: Sweeps, days: int) -> None:
    """Refuse what could not be trained or scored."""
    if sweeps.training_days >= days:
        raise InputError(
            f"sweeps.training_days: {sweeps.training_days} leaves none of the {days} days to "
            "score. Lower it, or raise days."
        )
    for case in (*(point.case for point in sweep_points(sweeps)), *band_cases(sweeps)):
        model = case.model
        examples = 0 if isinstance(model, MovingWindow) else model.fewest_examples()
        if (needed := model.lookback + examples) > sweeps.training_days:
            raise InputError(
                f"sweeps.training_days: {case.label} with a lookback of {model.lookback} needs "
                f"{needed} days, not {sweeps.training_days}. Raise it, or shorten the sweep."
            )
