"""From the blocks' results to one track for each model that the spec names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from corrrisk.backtest.records import BlockResult, Estimate, Forecast, Track
from corrrisk.numerics.arrays import Floats
from corrrisk.risk.blending import Risks
from corrrisk.spec.models import Blend
from corrrisk.spec.schema import Spec


def whole_tracks(spec: Spec, results: Sequence[BlockResult]) -> dict[str, Track]:
    """Of every model that was run, and of every blend. `results` are in the plan's order."""
    tracks: dict[str, Track] = {}
    for result in results:
        for name, part in result.tracks.items():
            track = tracks.setdefault(name, Track([], {key: [] for key in part.estimates}))
            track.forecasts.extend(part.forecasts)
            track.contributions.update(part.contributions)
            for key, estimates in part.estimates.items():
                track.estimates[key].extend(estimates)
    for blend in spec.outputs():
        if isinstance(blend, Blend):
            members = [tracks[member.name] for member in blend.members]
            tracks[blend.name] = _blended(blend, members, spec)
    return tracks


def _blended(blend: Blend, members: Sequence[Track], spec: Spec) -> Track:
    track, first = Track([], {"blend": []}), max(each.forecasts[0].date for each in members)
    for horizon in spec.risk.horizons:
        own = [
            [f for f in m.forecasts if f.horizon == horizon and f.date >= first] for m in members
        ]
        days = list(zip(*own, strict=True))
        realized = np.array([day[0].realized for day in days])
        shares = blend.weighting.shares(_stacked(days, "sketch"), realized, horizon)
        levels = np.array(spec.risk.levels)
        risks = plain = Risks(
            levels, *(_mean(days, key, shares) for key in ("var", "es", "sketch"))
        )
        tails = np.tile(1 - levels, (len(days), 1))
        if blend.recalibrate:
            risks, tails = blend.recalibrate.applied(plain, realized, horizon)
        track.forecasts.extend(_forecasts(days, shares, risks, risks.pit(realized, tails)))
        track.estimates["blend"].extend(_estimates(blend, days, shares, levels, tails))
        if members[0].contributions:
            track.contributions.update(_contributions(members, horizon, shares[-1], risks))
    track.forecasts.sort(key=lambda forecast: (forecast.date, forecast.horizon))
    return track


Days = Sequence[Sequence[Forecast]]
"""For each day, each member's forecast."""


def _stacked(days: Days, key: str) -> Floats:
    return np.array([[getattr(forecast, key) for forecast in day] for day in days])


def _mean(days: Days, key: str, shares: Floats) -> Floats:
    """Summed member by member, so that a day's bits do not depend on how many days there are."""
    by_member = np.moveaxis(_stacked(days, key), (0, 1), (-1, 0))
    total = sum(values * share for values, share in zip(by_member, shares.T, strict=True))
    return np.moveaxis(np.asarray(total), -1, 0)


def _forecasts(days: Days, shares: Floats, risks: Risks, pit: Floats) -> Iterator[Forecast]:
    means, sigmas = _mean(days, "mean", shares), _mean(days, "sigma", shares)
    for index, (day, weights) in enumerate(zip(days, shares, strict=True)):
        errors = [
            share * np.array(f.var_se) for f, share in zip(day, weights, strict=True) if f.var_se
        ]
        correlations = [f.mean_correlation for f in day if not np.isnan(f.mean_correlation)]
        yield replace(
            day[0],
            var=risks.var[index].tolist(),
            es=risks.es[index].tolist(),
            var_se=np.sum(errors, axis=0).tolist() if errors else [],  # An upper bound.
            mean=float(means[index]),
            sigma=float(sigmas[index]),
            pit=float(pit[index]),
            mean_correlation=float(np.mean(correlations)) if correlations else np.nan,
            asset_var=_asset_var(day),
            sketch=[],
            variances=[],
            taus=[],
            notes=tuple(dict.fromkeys(note for forecast in day for note in forecast.notes)),
        )


def _asset_var(day: Sequence[Forecast]) -> Mapping[str, list[float]]:
    """The plain mean of the members that have it: what was learned is about the portfolio."""
    known = [forecast.asset_var for forecast in day if forecast.asset_var]
    assets = [asset for asset in (known[0] if known else ()) if all(asset in k for k in known)]
    return {asset: np.mean([each[asset] for each in known], axis=0).tolist() for asset in assets}


def _estimates(
    blend: Blend, days: Days, shares: Floats, levels: Floats, tails: Floats
) -> Iterator[Estimate]:
    """What was learned, with the member or the level in the place of an asset."""
    for day, weights, used in zip(days, shares.tolist(), tails.tolist(), strict=True):
        date, horizon = day[0].date, {"horizon": day[0].horizon}
        if blend.weighting.weights == "learned":
            for member, weight in zip(blend.members, weights, strict=True):
                yield Estimate(date, member.name, horizon | {"weight": weight})
        if blend.recalibrate:
            for level, tail in zip(levels.tolist(), used, strict=True):
                yield Estimate(date, "", horizon | {"level": level, "level_used": 1 - tail})


def _contributions(
    members: Sequence[Track], horizon: int, shares: Floats, risks: Risks
) -> Iterator[tuple[tuple[int, float, str], tuple[float, float]]]:
    """The members' weighted mean, scaled so that it sums to the recalibrated whole."""
    for column, level in enumerate(risks.levels.tolist()):
        keys = sorted(
            {key for m in members for key in m.contributions if key[:2] == (horizon, level)}
        )
        stacked = np.array([[m.contributions.get(key, (0, 0)) for key in keys] for m in members])
        parts, whole = (
            np.tensordot(shares, stacked, 1),
            [risks.var[-1, column], risks.es[-1, column]],
        )
        totals = parts.sum(axis=0)
        parts = parts * np.divide(whole, totals, out=np.ones(2), where=totals != 0)
        yield from zip(keys, map(tuple, parts.tolist()), strict=True)
