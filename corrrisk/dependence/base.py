"""What a correlation model is given, and what it gives back."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol, runtime_checkable

from corrrisk.data.history import History
from corrrisk.dependence.footprint import DOUBLE, Footprint
from corrrisk.errors import Note
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats
from corrrisk.settings import Settings

_WORKING_MATRICES = 16


@dataclass(frozen=True, eq=False)
class Evidence:
    """A history, with its filtered marginals if the model asked for them (`uses_margins`)."""

    history: History
    filtered: Margins | None = None

    @property
    def margins(self) -> Margins:
        if self.filtered is None:
            raise TypeError("a model that reads the margins must declare `uses_margins`")
        return self.filtered


@dataclass(frozen=True, eq=False)
class CorrelationForecast:
    """Tomorrow's (assets, assets) matrix as the model gives it. The backtest repairs it."""

    matrix: Floats
    notes: tuple[Note, ...] = ()


class CorrelationFit(Protocol):
    """Estimated parameters: an immutable value.

    Both methods take evidence that starts on the same row as the evidence it was fitted on, and
    ends on the same row or, between refits, a later one.
    """

    @property
    def parameters(self) -> Mapping[str, float]: ...

    def forecast(self, evidence: Evidence) -> CorrelationForecast:
        """The matrix of the day after the evidence ends."""
        ...

    def path(self, evidence: Evidence) -> Floats:
        """The own matrices of the evidence's last days: (some days, assets, assets).

        A day's matrix is a forecast for that day: it is not computed from that day's returns.
        """
        ...


@runtime_checkable
class Projecting(Protocol):
    """A fit that can give a portfolio's past variances without the whole `path`."""

    def variances(self, evidence: Evidence, exposures: Floats) -> Floats:
        """x'R x for each day's own matrix R and its row x of the (days, assets) exposures."""
        ...


class CorrelationModel(Settings):
    """The settings of one correlation model. It is only ever given two assets or more."""

    uses_margins: ClassVar[bool]
    """False lets models with different marginals share this one's forecasts."""
    leaner: ClassVar[str] = "correlation: constant"
    """What to write instead if memory is short."""

    def minimum_rows(self, assets: int) -> int:
        """The shortest history that it can be fitted on."""
        return 2

    def footprint(self, rows: int, assets: int) -> Footprint:
        """Of fitting and forecasting, day after day. By default, some matrices."""
        matrices = _WORKING_MATRICES * DOUBLE * assets**2
        return Footprint(matrices / 2, matrices / 2)

    def path_footprint(self, rows: int, assets: int) -> Footprint:
        """What reading the past days' matrices adds. Nothing, if they come in pieces."""
        return Footprint()

    def doubts(self, assets: int) -> tuple[str, ...]:
        """Warnings about its use on so many assets, each to follow the name of the model."""
        return ()

    @abstractmethod
    def fit(self, evidence: Evidence, previous: CorrelationFit | None, seed: int) -> CorrelationFit:
        """Estimate, or raise `FitError`.

        `previous` is this model's last fit on the same assets and an earlier window, for a warm
        start. `seed` (63 bits) is the only source of randomness.
        """
