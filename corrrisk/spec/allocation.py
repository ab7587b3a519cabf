"""The `allocation` section of a spec."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from corrrisk.settings import Settings

Baseline = Literal["equal", "historical", "bootstrap"]
_LARGEST_WEIGHT = 10
_DEAREST = 0.05


def _a_range(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"the lowest weight ({bounds[0]:g}) is above the highest; swap them")
    if max(map(abs, bounds)) > _LARGEST_WEIGHT:
        raise ValueError(f"keep weights within ±{_LARGEST_WEIGHT}; for 25%, write 0.25")
    return bounds


Range = Annotated[tuple[float, float], AfterValidator(_a_range)]


class AllocationSettings(Settings):
    """How `corrrisk allocate` chooses weights, which always sum to 1, and trades to them."""

    objective: Literal["cvar", "starr", "variance", "crra"] = "cvar"
    """The least CVaR, the most mean per CVaR, the least variance, or the most CRRA utility."""
    level: float = 0.95
    """The confidence of the CVaR, in the objective and in the summary."""
    risk_aversion: float = Field(5.0, gt=0, le=1000)
    """Of `crra`. At 1, utility is the logarithm of wealth."""
    bounds: Range = (0.0, 1.0)
    """The lowest and the highest weight of each asset."""
    asset_bounds: dict[str, Range] = Field({})
    """The same for single assets, by name, in place of `bounds`."""
    scenarios: int = Field(2000, ge=100, le=1_000_000)
    """How many to draw, for the models that simulate. The same draws serve on every day."""
    means: Literal["model", "window", "drawn"] = "model"
    """A model's scenarios are shifted to its own forecast means, to the window's, or not at all."""
    rebalance_every: int = Field(1, ge=1, strict=True)
    """In days. Between rebalancings, weights drift with prices."""
    costs: float = Field(0.0, ge=0)
    """The share of each purchase and sale that is lost: 0.001 is 10 basis points."""
    stop_loss: float | None = None
    """Sell everything at the first bar at which the day's loss reaches this. Needs bars."""
    baselines: tuple[Baseline, ...] = ("equal", "historical", "bootstrap")
    """The portfolios to hold the models against."""
    export: bool | tuple[str, ...] = False
    """Write the scenarios to `scenarios.csv`: `true` for all models, or a list of names."""

    @field_validator("level")
    @classmethod
    def _a_confidence(cls, level: float) -> float:
        if not 0.5 <= level < 1:
            raise ValueError("write a confidence from 0.5 to below 1: 0.95 for the worst 5%")
        return level

    @field_validator("costs")
    @classmethod
    def _a_share(cls, costs: float) -> float:
        if costs > _DEAREST:
            raise ValueError(f"at most {_DEAREST}; for 10 basis points, write 0.001")
        return costs

    @field_validator("stop_loss")
    @classmethod
    def _a_loss(cls, loss: float | None) -> float | None:
        if loss is not None and not 0 < loss < 1:
            raise ValueError("write a loss between 0 and 1: 0.04 sells after a fall of 4%")
        return loss
