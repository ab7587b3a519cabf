"""Everything that a run has to say."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, dataclass, field, fields, replace
from itertools import repeat
from typing import Any, Self

import pandas as pd

from corrrisk.backtest.results import Backtest
from corrrisk.evaluation.diagnostics import Diagnostics
from corrrisk.evaluation.gates import GateOutcome, apply_gates, warning_gates
from corrrisk.evaluation.judge import Evaluation
from corrrisk.evaluation.per_asset import AssetEvaluation
from corrrisk.evaluation.realized import RealizedEvaluation
from corrrisk.report.words import counted
from corrrisk.spec.gates import Gate
from corrrisk.warning_codes import Coded


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The tables of the results folder, each named after its file, and `run.json` as `run`.

    Forecasts made elsewhere have none of the tables from `asset_forecasts` on: these are empty.
    """

    run: Mapping[str, Any]
    forecasts: pd.DataFrame
    summary: pd.DataFrame
    verdicts: pd.DataFrame
    periods: pd.DataFrame
    comparisons: pd.DataFrame
    traffic_light: pd.DataFrame
    calibration: pd.DataFrame
    pit: pd.DataFrame
    asset_forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    asset_summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    asset_clustering: pd.DataFrame = field(default_factory=pd.DataFrame)
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)
    correlations: pd.DataFrame = field(default_factory=pd.DataFrame)
    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    moments: pd.DataFrame = field(default_factory=pd.DataFrame)
    residual_tests: pd.DataFrame = field(default_factory=pd.DataFrame)
    rejections: pd.DataFrame = field(default_factory=pd.DataFrame)
    parameter_spread: pd.DataFrame = field(default_factory=pd.DataFrame)
    variance_forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    realized_errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    realized_tests: pd.DataFrame = field(default_factory=pd.DataFrame)
    realized_shares: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of_backtest(
        cls, run: Backtest, judged: Evaluation, diagnostics: Diagnostics, record: Mapping[str, Any]
    ) -> Self:
        tables = _tables(run) | _tables(judged) | _tables(diagnostics)
        return cls({**record, "notes": list(judged.notes)}, **tables)

    @classmethod
    def of_forecasts(
        cls, forecasts: pd.DataFrame, judged: Evaluation, record: Mapping[str, Any]
    ) -> Self:
        return cls({**record, "notes": list(judged.notes)}, forecasts, **_tables(judged))

    def with_assets(self, judged: AssetEvaluation) -> Self:
        return replace(
            self, asset_summary=judged.asset_summary, asset_clustering=judged.asset_clustering
        )

    def with_realized(self, judged: RealizedEvaluation) -> Self:
        return replace(self, **vars(judged))

    def gated(self, gates: Sequence[Gate]) -> Self:
        """The same results, with the outcomes of these gates in the record."""
        outcomes = apply_gates(gates, self.summary, self.periods, self.significance)
        outcomes += warning_gates(gates, self.warnings)
        return replace(self, run={**self.run, "gates": [asdict(each) for each in outcomes]})

    @property
    def gates(self) -> tuple[GateOutcome, ...]:
        return tuple(GateOutcome(**outcome) for outcome in self.run.get("gates", ()))

    @property
    def passed(self) -> bool:
        """Whether no gate failed."""
        return all(outcome.passed for outcome in self.gates)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that this kind of run has, by name."""
        return {name: table for name, table in _tables(self).items() if len(table.columns)}

    @property
    def name(self) -> str:
        return str(self.run["name"])

    @property
    def models(self) -> tuple[str, ...]:
        """In the order of the spec or the file."""
        return tuple(self.summary["model"].unique())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each is a text that also has a `code`."""
        texts, codes = self.run["warnings"], self.run.get("warning_codes", repeat("other"))
        return tuple(map(Coded, texts, codes))

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks on how the forecasts were judged."""
        return tuple(self.run["notes"])

    @property
    def settings(self) -> Mapping[str, Any]:
        """The resolved spec, or the options with which a file was judged."""
        return dict(self.run["spec"] if "spec" in self.run else self.run["settings"])

    @property
    def significance(self) -> float:
        return float(self.settings["evaluation"]["significance"])

    @property
    def in_money(self) -> bool:
        """Whether the values are amounts rather than returns."""
        return bool(self.run["unit"] == "money")

    def __repr__(self) -> str:
        days = counted(self.forecasts["date"].nunique(), "day")
        return f"<Results {self.name!r}: {counted(len(self.models), 'model')}, {days}>"


TABLES = tuple(each.name for each in fields(Results) if each.name != "run")
JUDGED_TABLES = tuple(
    each.name for each in fields(Results) if each.name in TABLES and each.default_factory is MISSING
)
"""Those that forecasts made elsewhere have too."""


def _tables(holder: object) -> dict[str, pd.DataFrame]:
    return {name: getattr(holder, name) for name in TABLES if hasattr(holder, name)}
