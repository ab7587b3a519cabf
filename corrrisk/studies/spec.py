"""A study's spec: a process, and either sweeps or the models of an ordinary backtest."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from corrrisk.settings import BareWord
from corrrisk.spec.load import Grammar
from corrrisk.spec.schema import Spec
from corrrisk.studies.processes.ar_correlation import ArCorrelation
from corrrisk.studies.processes.ar_garch import ArGarch
from corrrisk.studies.processes.base import Sample
from corrrisk.studies.processes.covariance_shifts import CovarianceShifts
from corrrisk.studies.processes.dcc_garch import DccGarch
from corrrisk.studies.processes.mixed_volatility import MixedVolatility
from corrrisk.studies.sweep_settings import Count, Sweeps

AnyProcess = Annotated[
    ArCorrelation | DccGarch | CovarianceShifts | ArGarch | MixedVolatility,
    Field(discriminator="type"),
    BareWord,
]

_MODEL_KEYS = frozenset(
    {"portfolio", "backtest", "marginal", "correlation", "copula", "factors", "method"}
    | {"scaling", "grid", "preset", "combine", "recalibrate", "risk", "models"}
)
_COMMON_KEYS = frozenset({"name", "seed", "process", "days", "replications", "write_returns"})
_MOST_DAYS = 50_000
"""Their dates must fit pandas' calendar."""


class StudySpec(Spec):
    """The sections of a backtest's spec keep their meaning; the process replaces `data`."""

    name: str = Field("simulate", min_length=1, coerce_numbers_to_str=True)
    """By default, the stem of the spec's file."""
    process: AnyProcess = ArCorrelation()
    days: int = Field(1500, ge=1, le=_MOST_DAYS, strict=True)
    """The length of a path."""
    replications: Count = 1
    """Independent paths, over which the scores are averaged."""
    write_returns: Path | None = None
    """A CSV file for the first path's returns."""
    sweeps: Sweeps = Sweeps()

    @field_validator("write_returns")
    @classmethod
    def _a_table(cls, path: Path | None) -> Path | None:
        if path and not path.name.endswith((".csv", ".csv.gz")):
            raise ValueError(f"{path.name!r} is no name for the returns; end it in .csv or .csv.gz")
        return path

    @model_validator(mode="after")
    def _one_study(self) -> Self:
        given = self.model_fields_set
        if unused := sorted(given - _COMMON_KEYS - _MODEL_KEYS - {"sweeps"}):
            raise ValueError(f"a study has no use for {', '.join(unused)}; remove it")
        if "sweeps" in given and (both := sorted(given & _MODEL_KEYS)):
            raise ValueError(
                f"a study runs either sweeps or models; remove sweeps, or {', '.join(both)}"
            )
        if self.risk.horizons != (1,):
            raise ValueError("a study knows the true law of one day only; remove risk.horizons")
        return self

    @property
    def runs_sweeps(self) -> bool:
        given = self.model_fields_set
        return "sweeps" in given or (self.process.sweeps_by_default and not given & _MODEL_KEYS)

    def sample(self, replication: int) -> Sample:
        """A path depends on the process, its length, the seed and its number alone."""
        stream = np.random.SeedSequence(self.seed, spawn_key=(replication,))
        return self.process.sample(self.days, np.random.default_rng(stream))

    def resolved(self) -> dict[str, Any]:
        used = _COMMON_KEYS | ({"sweeps"} if self.runs_sweeps else _MODEL_KEYS)
        return {key: value for key, value in super().resolved().items() if key in used}


STUDY = Grammar(StudySpec, ("write_returns",), "process: dcc_garch")
