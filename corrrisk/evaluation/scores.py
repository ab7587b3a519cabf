"""A track's daily losses, and the summary columns that describe it without testing it."""

import numpy as np

from corrrisk.evaluation import losses
from corrrisk.evaluation.es_tests import breach_obstacle
from corrrisk.evaluation.finding import Finding
from corrrisk.evaluation.shortfall import exceedance_residuals
from corrrisk.evaluation.track import Track
from corrrisk.numerics.arrays import Floats

TAIL_LOSSES = ("pinball", "fz0")
VARIANCE_LOSSES = ("qlike", "mse", "mae")
"""These do not depend on the level."""


def daily_loss(track: Track, loss: str) -> Floats | None:
    """One of the losses above, (days,); None if the track lacks its inputs."""
    if loss == "pinball":
        return losses.pinball(track.realized, track.var, track.level)
    if loss == "fz0":
        usable = (track.es > 0).all()
        return losses.fz0(track.realized, track.var, track.es, track.level) if usable else None
    if not track.has_sigma:
        return None
    squares, forecast = _squares(track)
    if loss == "qlike":
        return losses.qlike(squares, forecast)
    return {"mse": np.square, "mae": np.abs}[loss](squares - forecast)


def _squares(track: Track) -> tuple[Floats, Floats]:
    # The mean goes into the forecast, not out of the return, so that all models have one target.
    return track.realized**2, track.sigma**2 + track.mean**2


def _mean_losses(track: Track) -> Finding:
    daily = {loss: daily_loss(track, loss) for loss in (*TAIL_LOSSES, *VARIANCE_LOSSES)}
    means = {loss: values.mean() for loss, values in daily.items() if values is not None}
    unusable = np.count_nonzero(~(track.es > 0))
    return Finding(means, f"fz0: ES is not a positive number on {unusable} day(s)" * bool(unusable))


def _direction(track: Track) -> Finding:
    if not track.has_sigma:
        return Finding(note="qlike, mse, mae, direction: sigma is missing or not positive")
    if track.days < 2:
        return Finding(note="direction: one day only")
    return Finding({"direction": losses.direction(*_squares(track))})


def _var_path(track: Track) -> Finding:
    values = {"mean_var": track.var.mean()}
    if track.days < 2:
        return Finding(values, "VaR change: one day only")
    return Finding(values | {"mean_var_change": np.abs(np.diff(track.var)).mean()})


def _breach_sizes(track: Track) -> Finding:
    if not track.count:
        return Finding(note="breach sizes: no breach")
    excess = (-track.realized - track.var)[track.breaches]
    return Finding({"mean_breach": excess.mean(), "max_breach": excess.max()})


def _residuals(track: Track) -> Finding:
    if obstacle := breach_obstacle(track):
        return Finding(note=obstacle)
    residuals = exceedance_residuals(track.realized, track.var, track.es)
    return Finding({"es_residual_min": residuals.min(), "es_residual_mean": residuals.mean()})


def _extreme_pits(track: Track) -> Finding:
    count = np.count_nonzero((track.pit == 0) | (track.pit == 1)) if track.has_pit else 0
    return Finding(note=f"Berkowitz: {count} pit(s) of 0 or 1 moved inwards" * bool(count))


DESCRIPTIONS = (_mean_losses, _direction, _var_path, _breach_sizes, _residuals, _extreme_pits)
