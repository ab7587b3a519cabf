"""Every volatility, distribution, correlation, factor model, copula, method and preset.

They are read from the spec's own lists, so that a new one meets the hard markets unasked.
"""

from typing import get_args

from corrrisk.marginals.marginal import AnyFamily, AnyVolatility
from corrrisk.spec.parts import AnyCopula, AnyCorrelation, AnyFactors, AnyMethod
from corrrisk.spec.presets import PresetName

FEW = {"type": "monte_carlo", "scenarios": 2000}
SMALL = {"trees": 10, "folds": 2}
# Keys that a type requires, or that make it cheaper.
KEYS = {
    "random_forest": {"trees": 10},
    "sklearn": {"estimator": "Ridge"},
    "realized_learner": SMALL,
    "realized_tau": SMALL,
    "monte_carlo": FEW,
}
NEED_BARS = {
    *(f"volatility {name}" for name in ("ema", "har", "har_j", "char", "shar", "harq")),
    *("volatility realized_learner", "correlation realized_tau", "preset ml_evt_copula"),
}


def _each(section, union, sections):
    names = [part.model_fields["type"].default for part in get_args(get_args(union)[0])]
    return {f"{section} {name}": sections({"type": name, **KEYS.get(name, {})}) for name in names}


MODELS = {
    **_each("volatility", AnyVolatility, lambda part: {"marginal": {"volatility": part}}),
    **_each(
        "distribution", AnyFamily, lambda part: {"marginal": {"distribution": part}, "method": FEW}
    ),
    **_each("correlation", AnyCorrelation, lambda part: {"correlation": part}),
    **_each("factors", AnyFactors, lambda part: {"factors": part}),
    **_each("copula", AnyCopula, lambda part: {"copula": part, "method": FEW}),
    **_each("method", AnyMethod, lambda part: {"method": part}),
    "method fft": {"method": "fft", "factors": "pca"},
    "method filtered_portfolio t": {"method": {"type": "filtered_portfolio", "shocks": "t"}},
    **{f"preset {name}": {"preset": name} for name in get_args(PresetName)},
}
