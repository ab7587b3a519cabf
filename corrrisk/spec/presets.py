"""Named models. Each is nothing but the sections that it stands for."""

import copy
from typing import Any, Literal, get_args

PresetName = Literal[
    "recommended",
    "historical",
    "riskmetrics",
    "ccc",
    "dcc",
    "adcc",
    "fhs",
    "portfolio_fhs",
    "knn",
    "random_forest",
    "t_copula",
    "evt_copula",
    "ml_evt_copula",
    "hac",
    "ogarch",
    "gogarch",
    "ghica",
    "fgd",
    "svr",
]

_PLAIN: dict[str, Any] = {"marginal": {}, "copula": None, "factors": None, "method": "normal"}
"""A preset says the same under any spec, so it sets even the sections that it leaves plain."""
_GJR = {"mean": "zero", "volatility": "gjr", "distribution": "t"}
_FILTERED = {"method": "filtered_historical"}
_FITTED_T = {"type": "filtered_portfolio", "shocks": "t"}

# The members err in different ways: docs/which-model.md has the reasons and the evidence.
_RECOMMENDED: dict[str, dict[str, Any]] = {
    "own-return": {"factors": "portfolio", "marginal": _GJR | {"volatility": "egarch"}} | _FILTERED,
    "two-speed": {"marginal": _GJR, "correlation": "two_speed", "method": "filtered_portfolio"},
    "slow": {"marginal": _GJR, "correlation": {"type": "dcc", "a": 0.005, "b": 0.985}}
    | {"method": _FITTED_T},
    "quick": {"marginal": {"mean": "zero", "volatility": "ewma"}, "method": _FITTED_T}
    | {"correlation": {"type": "dcc", "a": 0.02, "b": 0.96}},
}

_SECTIONS: dict[PresetName, dict[str, Any]] = {
    "historical": {"method": "historical"},
    "riskmetrics": {"marginal": {"mean": "zero", "volatility": "ewma"}, "correlation": "ewma"},
    "ccc": {"correlation": "constant"},
    "dcc": {"correlation": "dcc"},
    "adcc": {"marginal": {"volatility": "gjr"}, "correlation": "adcc"},
    "fhs": {"marginal": {"volatility": "gjr"}, "correlation": "dcc"} | _FILTERED,
    "portfolio_fhs": {"marginal": {"volatility": "gjr"}, "factors": "portfolio"} | _FILTERED,
    "knn": {"correlation": "knn"},
    "random_forest": {"correlation": "random_forest"},
    "t_copula": {"marginal": {"distribution": "t"}, "correlation": "dcc", "copula": "t"},
    "evt_copula": {"marginal": {"distribution": "evt"}, "correlation": "dcc", "copula": "t"},
    "ml_evt_copula": {
        "marginal": {"mean": "zero", "volatility": "realized_learner", "distribution": "evt"},
        "correlation": "realized_tau",
        "copula": "t",
    },
    "hac": {"marginal": {"distribution": "t"}, "copula": "hac"},
    "ogarch": {"factors": "pca"},
    "gogarch": {"factors": "go"},
    "ghica": {
        "marginal": {"mean": "zero", "volatility": "local_exponential", "distribution": "nig"},
        "factors": "ica",
        "method": "fft",
    },
    "fgd": {"marginal": {"volatility": "fgd"}, "correlation": "constant"} | _FILTERED,
    "svr": {"marginal": {"volatility": "svr"}, "correlation": "constant"},
}


def _sections(name: PresetName) -> dict[str, Any]:
    if name == "recommended":
        members = [{"name": member, **_PLAIN, **own} for member, own in _RECOMMENDED.items()]
        return {
            "combine": {"models": members, "weights": "learned", "memory": 125},
            "recalibrate": {"type": "conformal", "rate": 0.1, "memory": 250},
        }
    own = _SECTIONS[name]
    plain = _PLAIN | ({"method": "monte_carlo"} if "copula" in own else {})
    return own if name == "historical" else plain | own


def preset_sections(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the preset that a spec or an entry names, if it names one."""
    name: Any = given.get("preset")
    return copy.deepcopy(_sections(name)) if name in get_args(PresetName) else {}


def expand_preset(given: Any) -> Any:
    """The preset's sections, each replaced by one that stands beside it."""
    if not isinstance(given, dict) or not preset_sections(given):
        return given
    parts = [
        key for key in ("marginal", "correlation", "copula", "factors", "method") if given.get(key)
    ]
    if given["preset"] == "recommended" and parts and not given.get("models"):
        raise ValueError(
            f"the members of preset recommended have their own {parts[0]}. Remove it, or write out "
            "the combination that run.json shows"
        )
    sections = preset_sections(given)
    if given.get("copula") and "copula" not in _SECTIONS.get(given["preset"], {}):
        sections.pop("method", None)  # So that the copula brings its own.
    return sections | given
