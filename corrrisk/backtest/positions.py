"""What the portfolio holds on each day, decided from the days before it alone."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrrisk.data.panel import Panel
from corrrisk.data.weights_file import WeightsFile, load_weights
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools, Floats, Ints
from corrrisk.spec.portfolio import Weights
from corrrisk.spec.schema import Spec

_EXPANDING_MIN_HISTORY = 500
_MOST_CHANGES_TOLD = 4


@dataclass(frozen=True, eq=False)
class Positions:
    """Arrays have a row for each of the panel's days, and one more for the day after them."""

    weights: Floats
    """(days + 1, assets)."""
    members: Bools
    """(days + 1, assets): which assets have enough history and a recent value."""
    unmodelled: Bools
    """(days + 1, assets): which of the others the spec would have held."""
    listed: Ints
    """(assets,): the row of each asset's first return."""
    values: Floats | None
    """(days + 1,): the money that a weight of 1 stands for, if known."""
    warnings: tuple[str, ...] = ()

    @property
    def first_held(self) -> int:
        """The first row on which anything is held."""
        return int(self.weights.any(axis=1).argmax())


def make_positions(spec: Spec, panel: Panel) -> Positions:
    portfolio, window = spec.portfolio, spec.backtest.window
    needed = portfolio.min_history or (_EXPANDING_MIN_HISTORY if window == "expanding" else window)
    listed, members = _membership(panel.observed, needed, portfolio.max_gap)
    values = None if portfolio.value is None else np.full(len(members), portfolio.value)
    if portfolio.holdings is not None:
        amounts, warnings = _amounts(portfolio.holdings, "holdings", panel)
        wanted, values = _worth(amounts, panel)
    else:
        wanted, warnings = _amounts(portfolio.weights, "weights", panel)
        amounts = wanted
    weights = np.where(members, wanted, 0.0)
    if portfolio.is_equal:
        weights = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
    elif portfolio.absent == "rescale":
        kept, whole = np.abs(weights).sum(axis=1), np.abs(wanted).sum(axis=1)
        weights *= np.divide(whole, kept, out=np.ones(len(kept)), where=kept > 0)[:, None]
    if not weights.any():
        raise InputError(
            f"portfolio: nothing is ever held. An asset that lists late joins after {needed} "
            "rows; lower portfolio.min_history, or check the weights and their dates."
        )
    return Positions(weights, members, ~members & (amounts != 0), listed, values, warnings)


def _membership(observed: Bools, needed: int, max_gap: int) -> tuple[Ints, Bools]:
    """Whether a gap is a halt or a delisting is not known while it lasts, so both look alike."""
    days = np.arange(len(observed) + 1)[:, None]
    listed = np.where(observed.any(axis=0), observed.argmax(axis=0), len(observed) + 1)
    last_seen = np.maximum.accumulate(np.where(observed, days[:-1], -1), axis=0)
    missed = days[:-1] - last_seen
    recent = np.vstack([observed[:1] & False, (last_seen >= 0) & (missed <= max_gap)])
    return listed, recent & ((listed == 0) | (days - listed >= needed))


def _amounts(given: Weights, key: str, panel: Panel) -> tuple[Floats, tuple[str, ...]]:
    """(days + 1, assets) weights or shares, as the spec has them."""
    shape = (len(panel.dates) + 1, len(panel.assets))
    if given == "equal":
        return np.full(shape, 1 / shape[1]), ()
    amounts = np.zeros(shape)
    if not isinstance(given, WeightsFile):
        amounts[:, _columns(list(given), f"portfolio.{key}", panel)] = list(given.values())
        return amounts, ()
    table = load_weights(given, f"portfolio.{key}")
    if given.timing == "open":
        known = [*panel.dates, panel.dates[-1] + pd.offsets.BDay()]
    else:
        known = [panel.dates[0] - pd.offsets.Day(), *panel.dates]
    rows = table.dates.searchsorted(pd.DatetimeIndex(known), "right") - 1
    in_force = np.where(rows[:, None] >= 0, table.amounts[rows], 0.0)
    amounts[:, _columns(table.assets, str(given.path), panel)] = in_force
    return amounts, table.warnings


def _columns(names: Sequence[str], place: str, panel: Panel) -> list[int]:
    for name in names:
        if name not in panel.assets:
            by_case = {asset.casefold(): asset for asset in panel.assets}
            close = difflib.get_close_matches(name.casefold(), by_case, n=1)
            cure = (
                f"Did you mean {by_case[close[0]]!r}?" if close else "Remove it, or add its data."
            )
            raise InputError(f"{place}: the data has no asset {name!r}. {cure}")
    return [panel.assets.index(name) for name in names]


def _worth(shares: Floats, panel: Panel) -> tuple[Floats, Floats]:
    """Weights and value at the eve's prices. The value is gross, as a hedged book's net is nil."""
    if panel.prices is None:
        raise InputError(
            "portfolio.holdings needs prices, but the data holds returns. Give portfolio.weights "
            "and portfolio.value instead."
        )
    worth = np.nan_to_num(shares * panel.prices)
    values = np.abs(worth).sum(axis=1)
    return worth / np.where(values > 0, values, 1.0)[:, None], values


def absences(positions: Positions, spec: Spec, panel: Panel, days: range) -> Iterator[str]:
    """A warning for each asset that the spec holds but some forecast leaves out."""
    spread = spec.portfolio.is_equal or spec.portfolio.absent == "rescale"
    fate = "spread over the rest" if spread else "held as cash"
    dates = [*panel.dates.strftime("%Y-%m-%d"), "the next day"]
    for column in np.flatnonzero(positions.unmodelled[days].any(axis=0)):
        out = positions.unmodelled[days, column]
        edges = days.start + np.flatnonzero(np.diff(out, prepend=False, append=False))
        spells = []
        for first, stop in edges.reshape(-1, 2):
            joined = positions.members[:first, column].any()
            why = "no recent value" if joined else "too little history"
            spells.append(f"from {dates[first]} to {dates[stop - 1]} ({why})")
        more = len(spells) - _MOST_CHANGES_TOLD
        yield (
            f"{panel.assets[column]} is not in the portfolio "
            f"{', '.join(spells[:_MOST_CHANGES_TOLD])}{f' and {more} more times' * (more > 0)}. "
            f"Its weight is {fate}, and its moves on those days do not count; see "
            "portfolio.min_history and portfolio.max_gap."
        )
