"""The checked returns on which a run is made."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from corrrisk.data import checks, cleaning
from corrrisk.data.bars.load import load_bars
from corrrisk.data.bars.paths import DayPaths
from corrrisk.data.cleaning import Draft
from corrrisk.data.files.read import read_table
from corrrisk.data.findings import Finding, as_warnings
from corrrisk.data.measures import Measures
from corrrisk.data.settings import DataSettings
from corrrisk.data.suspects import last_row, long_breaks, suspects
from corrrisk.data.table import Reading, Table
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints, read_only
from corrrisk.warning_codes import coded

ReturnsType = Literal["simple", "log"]

_FEWEST_ROWS = 3
_PRICED = ("prices", "bars")
_PERCENT = 100.0
_LARGEST_MOVE = 100.0
"""In logs. The fourth power of a simple return beyond it would overflow."""


@dataclass(frozen=True, eq=False)
class Panel:
    """Decimal returns of the portfolio's type: (days, assets), finite, C-contiguous, read-only.

    Dates ascend and assets are sorted by name, so the order in the file never matters.
    """

    dates: pd.DatetimeIndex
    assets: tuple[str, ...]
    returns: Floats
    warnings: tuple[str, ...] = ()
    missing: Bools | None = None
    """(days, assets): where an asset has no return of its own, and `returns` holds 0."""
    prices: Floats | None = None
    """(days + 1, assets): each asset's latest price on each day's eve; NaN before its first."""
    findings: tuple[Finding, ...] = ()
    """All that `warnings` sums up."""
    reading: tuple[Reading, ...] = ()
    measures: Measures | None = None
    """If the data are intraday bars. Like `bars`, it has a row for each row of `returns`."""
    bars: DayPaths | None = None

    @cached_property
    def observed(self) -> Bools:
        return np.ones(self.returns.shape, bool) if self.missing is None else ~self.missing

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the names, dates and returns, however they were stored."""
        digest = hashlib.sha256(json.dumps(self.assets).encode())
        digest.update(self.dates.to_numpy().astype("datetime64[D]").astype("<i8").tobytes())
        digest.update(np.where(self.observed, self.returns, np.inf).astype("<f8").tobytes())
        return digest.hexdigest()


def load_panel(
    settings: DataSettings,
    returns_type: ReturnsType,
    frame: pd.DataFrame | None = None,
    work: Path | None = None,
) -> Panel:
    """Read `frame`, or else `settings.path`; check it, and turn it into returns.

    The measures of intraday bars are kept in the folder `work`, for the next run.
    """
    if settings.kind != "bars":
        return _from_table(read_table(settings, frame), settings, returns_type)[0]
    daily = load_bars(settings, frame, work)
    overnight = settings.returns == "close_to_close"
    opens = None if overnight else daily.opens
    panel, rows = _from_table(daily.table(), settings, returns_type, opens, daily.findings)
    assert panel.prices is not None
    eves = np.where(panel.observed, panel.prices[:-1], np.nan)
    return replace(
        panel,
        measures=daily.measures(rows[1:], eves, overnight),
        bars=daily.paths(rows[1:], eves, overnight),
    )


def _from_table(
    table: Table,
    settings: DataSettings,
    returns_type: ReturnsType,
    opens: Floats | None = None,
    known: tuple[Finding, ...] = (),
) -> tuple[Panel, Ints]:
    """With the table's rows that it kept. Returns start at `opens`, if those are given."""
    draft = Draft(table, np.arange(len(table.dates)), np.array(table.values))
    warnings = [*coded("reading", table.warnings), *coded("unit", _clean(draft, settings))]
    dropped = cleaning.report_gaps(draft, settings)
    with np.errstate(over="ignore", divide="ignore"):  # What overflows is refused below.
        if settings.kind in _PRICED:
            draft.keep(~dropped)
            prices = pd.DataFrame(draft.values).ffill().to_numpy()
            growth = draft.values[1:] / prices[:-1]
            if opens is not None:
                growth = np.where(np.isnan(growth), np.nan, (draft.values / opens[draft.rows])[1:])
            dates, logs = draft.dates[1:], np.log(growth)
            returns = logs if returns_type == "log" else growth - 1.0
        else:
            returns, logs = _as_returns(draft, settings.kind, returns_type, dropped)
            dates, prices = draft.dates, None
    missing = np.isnan(returns)
    warnings += coded("stale", _flat_assets(table.source, table.columns, logs))
    findings = [*known, *draft.findings, *(long_breaks(draft.dates) if table.dated else ())]
    for asset, moves, absent in zip(table.columns, logs.T, missing.T, strict=True):
        if moves[~absent].any():
            findings += suspects(asset, dates[~absent], moves[~absent])
    panel = Panel(
        dates=dates,
        assets=table.columns,
        returns=read_only(np.ascontiguousarray(np.where(missing, 0.0, returns))),
        warnings=(*warnings, *as_warnings(findings), *last_row(findings, dates[-1])),
        missing=missing,
        prices=prices,
        findings=tuple(findings),
        reading=table.reading,
    )
    return panel, draft.rows


def _clean(draft: Draft, settings: DataSettings) -> list[str]:
    checks.check_finite(draft)
    cleaning.merge_repeats(draft, settings)
    warnings = []
    if settings.kind in _PRICED:
        checks.check_prices(draft)
        cleaning.clean_prices(draft, settings)
    else:
        if settings.unit == "percent" and not draft.table.in_percent:
            draft.values /= _PERCENT
        warnings = checks.check_returns(draft, settings)
    cleaning.drop_empty_rows(draft)
    if len(draft.rows) < _FEWEST_ROWS and settings.kind != "bars":
        raise InputError(
            f"{draft.table.source} has too few rows to use: {len(draft.rows)}. Give it a longer "
            "history, or set an earlier data.start."
        )
    checks.check_age(draft, settings)
    return warnings


def _as_returns(
    draft: Draft, kind: str, returns_type: ReturnsType, dropped: Bools
) -> tuple[Floats, Floats]:
    """Returns of the wanted type, and log returns. A dropped row's moves join the next row's."""
    logs = draft.values if kind == "log_returns" else np.log1p(draft.values)
    if dropped.any():
        targets = np.cumsum(~dropped) + dropped
        logs = pd.DataFrame(logs).groupby(targets).sum(min_count=1).to_numpy()
        draft.keep(~dropped)
        logs = logs[: len(draft.rows)]
    elif kind == f"{returns_type}_returns":
        return draft.values, logs
    return logs if returns_type == "log" else np.expm1(logs), logs


def _flat_assets(source: str, assets: tuple[str, ...], logs: Floats) -> list[str]:
    largest = dict(zip(assets, pd.DataFrame(logs).abs().max(), strict=True))
    for asset, move in largest.items():
        if move > _LARGEST_MOVE:
            raise InputError(f"{source}, column {asset!r}: a return overflows. Correct the data.")
    if not any(move > 0 for move in largest.values()):
        raise InputError(
            f"{source}: the price of {', '.join(assets[:5])} never moves, so there is no risk to "
            "forecast. Check the column, or add an asset that does."
        )
    return [
        f"{asset}: its price never moves, so it counts as cash."
        if move == 0
        else f"{asset}: it has no returns, so it is never held."
        for asset, move in largest.items()
        if not move > 0
    ]
