"""What a validator must know about a model, although no test of the whole record rejects it.

The thresholds are set so that a correct model seldom draws a concern; docs/statistics.md gives the
measured rates. Each kind is told once for a model, at the row where it matters most.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from corrrisk.data.forecast_days import ROUNDING, Dates
from corrrisk.evaluation import regulation
from corrrisk.evaluation.sentences import fault, joined, place
from corrrisk.evaluation.track import Track, dates_of
from corrrisk.evaluation.verdict import Verdict, is_long_enough
from corrrisk.numerics.arrays import Floats, longest_run

_TAIL_LEVEL = 0.9
"""Below this a VaR may be near zero, and its multiples mean nothing."""
_ES_MULTIPLE = 4.0
"""At 99%. A Student t with 4 degrees of freedom loses so much once in 250 years."""
_ES_OVER_VAR = 1.4
_TAIL_POWER = 0.3
"""With these two, that loss is as many times the VaR, or the ES of a lower level."""
_DISTANT = 0.5
"""A record too short to pass still tells of a VaR of which no loss reached this share."""
_DWARFED, _DWARFED_DAYS = 0.2, 125
"""No outcome reaches this share of the VaR for so many days in a row, as after a change of unit."""
_STALE_DAYS = 20
_ABSENT = 0.15
"""Of a year's weekdays. Holidays take up to about a tenth."""
_MANY_FALLBACKS = 0.05
"""Of the days."""
_OWN_FORECASTS = ("other starting values", "cash", "no risk")
"""With these fallbacks the forecast is still the model's own."""
_CLAUSE = re.compile(r"""((?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|.)+?)(?:; |$)""")


def concerns(
    verdict: Verdict, periods: Mapping[str, Verdict], events: pd.DataFrame | None
) -> list[str]:
    """Clauses about one model. `periods` holds its verdict in each named period."""
    tracks = sorted(verdict.tracks, key=lambda track: (track.horizon, -track.level))
    tails = [track for track in tracks if track.days and track.level >= _TAIL_LEVEL]
    rejected = {check.track for check in verdict.failures if check.question == "count"}
    return [
        *_missing_days(tracks),
        # A backtest, which has events, leaves out only the days without risk.
        *_absent_days(tracks if events is None else []),
        *_missing_es(tracks),
        *_stale_outcomes(tracks),
        *_red_spell(sorted(tails, key=lambda track: not regulation.has_traffic_light(track))),
        *_failed_periods(periods),
        *_huge_losses(tails),
        *_too_high([track for track in tails if track not in rejected]),
        *_many_fallbacks(tracks, events),
    ]


def clauses_of(cell: str) -> list[str]:
    """Those in a cell of `concerns`. A semicolon in a period's quoted name does not end one."""
    return _CLAUSE.findall(cell)


def _missing_days(tracks: Sequence[Track]) -> Iterator[str]:
    dates = np.unique(np.concatenate([track.missing.dates for track in tracks]))
    if len(dates) == 1:
        yield f"no VaR or no outcome on {_day(dates[0])}"
    elif len(dates):
        yield f"no VaR or no outcome on {len(dates):,} days, the first on {_day(dates[0])}"


def _absent_days(tracks: Sequence[Track]) -> Iterator[str]:
    for track in tracks:
        days = track.calendar.astype("M8[D]")
        if not track.daily or (rows := min(len(days), regulation.YEAR)) < 2:
            continue
        weekdays = np.busday_count(days[: len(days) - rows + 1], days[rows - 1 :]) + 1
        worst = int(weekdays.argmax())
        if (absent := weekdays[worst] - rows) > max(_ABSENT * weekdays[worst], _STALE_DAYS):
            yield (
                f"no row on {absent:,} of the {weekdays[worst]:,} weekdays from {days[worst]} to "
                f"{days[worst + rows - 1]}"
            )
            return


def _missing_es(tracks: Sequence[Track]) -> Iterator[str]:
    for track in tracks:
        if 0 < (count := int(np.isnan(track.es).sum())) < track.days:
            yield f"ES at {place(track)} is not tested, as it is missing on {count:,} of the days"
            return


def _stale_outcomes(tracks: Sequence[Track]) -> Iterator[str]:
    for track in tracks:
        if len(run := track.dates[longest_run(track.realized == 0)]) >= _STALE_DAYS:
            yield f"the outcome is exactly zero {_during(run)}, although there is a VaR"
            return


def _red_spell(tracks: Sequence[Track]) -> Iterator[str]:
    for track in filter(regulation.has_zone, tracks):
        counts = regulation.yearly_counts(track)
        red = regulation.zones(counts, track.rate) == "red"
        if regulation.is_red_today(track):  # The verdict tells of the spell that still lasts.
            red &= ~np.logical_and.accumulate(red[::-1])[::-1]
        if red.any():
            dates = regulation.record_dates(track)[regulation.YEAR - 1 :][red]
            when = f"on {red.sum():,} days from {_day(dates[0])} to" if red.sum() > 1 else "on"
            yield (
                f"in the red zone at {place(track)} {when} {_day(dates[-1])}, with up to "
                f"{counts[red].max()} exceptions in {regulation.YEAR} days"
            )
            return


def _failed_periods(periods: Mapping[str, Verdict]) -> Iterator[str]:
    failed = [
        f"{name!r} ({fault(verdict.failures[0])} at {place(verdict.failures[0].track)})"
        for name, verdict in sorted(periods.items(), key=lambda period: period[1].p_value)
        if verdict.failures
    ]
    if failed:
        yield f"fails in the period{'s' * (len(failed) > 1)} {joined(failed)}"


def _huge_losses(tracks: Sequence[Track]) -> Iterator[str]:
    """The test of ES caps each loss, so that it hardly sees these."""
    for track in tracks:
        has_es = ~np.isnan(track.es)
        risk = np.where(has_es, track.es, track.var)
        least = _ES_MULTIPLE * max(1.0, track.rate / 0.01) ** _TAIL_POWER
        least = least * np.where(has_es, 1.0, _ES_OVER_VAR)
        loss = -track.realized
        # A large expected gain brings the risk near zero, so the loss must be huge from the mean.
        from_mean = loss + track.mean >= least * (risk + track.mean)
        huge = np.flatnonzero((loss > ROUNDING) & (risk >= 0) & (loss >= least * risk) & from_mean)
        if len(huge):
            times = _ratios(loss[huge], risk[huge])
            worst = huge[times.argmax()]
            measure = f"the {'ES' if has_es[worst] else 'VaR'} at {place(track)}"
            size = f"of {times.max():,.1f} times {measure}"
            yield (
                f"a loss {size if np.isfinite(times.max()) else f'where {measure} was 0'} on "
                f"{_day(track.dates[worst])}"
                + (f", the worst of {len(huge):,} such days" if len(huge) > 1 else "")
            )
            return


def _too_high(tracks: Sequence[Track]) -> list[str]:
    return [*_never_breached(tracks), *_dwarfed_outcomes(tracks)][:1]


def _dwarfed_outcomes(tracks: Sequence[Track]) -> Iterator[str]:
    for track in tracks:
        run = track.dates[longest_run(np.abs(track.realized) < _DWARFED * track.var)]
        if len(run) >= _DWARFED_DAYS * track.overlap:
            yield (
                f"the VaR at {place(track)} may be too high: no outcome reached {_DWARFED:.0%} of "
                f"it {_during(run)}"
            )


def _never_breached(tracks: Sequence[Track]) -> Iterator[str]:
    for track in tracks:
        if track.count or not (track.var > 0).any():
            continue
        nearest = max(0.0, float((-track.realized[track.var > 0] / track.var[track.var > 0]).max()))
        if is_long_enough(track) or (track.expected >= track.overlap and nearest < _DISTANT):
            yield (
                f"the VaR at {place(track)} may be too high: it was never breached in "
                f"{track.days:,} days, and losses reached at most {nearest:.0%} of it"
            )
            return


def _many_fallbacks(tracks: Sequence[Track], events: pd.DataFrame | None) -> Iterator[str]:
    if events is None or events.empty:
        return
    own = events[(events["model"] == tracks[0].model) & (events["kind"] == "fallback")]
    if "used" in own:
        own = own[~own["used"].isin(_OWN_FORECASTS)]
    days = np.unique(np.concatenate([track.dates for track in tracks]))
    count = len(np.intersect1d(dates_of(own), days))
    if count > _MANY_FALLBACKS * len(days):
        yield f"a fallback stood in for part of the model on {count:,} of {len(days):,} days"


def _during(run: Dates) -> str:
    return f"on {len(run):,} days in a row from {_day(run[0])}"


def _ratios(losses: Floats, risks: Floats) -> Floats:
    ratios = np.full(len(losses), np.inf)
    np.divide(losses, risks, out=ratios, where=risks >= ROUNDING)
    return ratios


def _day(date: np.datetime64) -> str:
    return str(date.astype("M8[D]"))
