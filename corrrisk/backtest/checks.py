"""What can be refused, or doubted, before anything is fitted."""

from collections.abc import Iterator

from corrrisk.backtest.day import walk
from corrrisk.backtest.plan import Plan
from corrrisk.backtest.positions import absences
from corrrisk.data.panel import Panel
from corrrisk.dependence.copulas.full import require_static
from corrrisk.dependence.realized_tau import RealizedTau
from corrrisk.errors import InputError
from corrrisk.marginals.volatility.realized import RealizedVolatility
from corrrisk.spec.models import Model
from corrrisk.spec.schema import Spec
from corrrisk.warning_codes import coded

_SHORT_WINDOW = 250
_MOST_NAMES = 8


def check_plan(spec: Spec, panel: Panel, plan: Plan) -> tuple[str, ...]:
    """Raise `InputError` for a run that cannot work; otherwise return the warnings."""
    rows = {model: plan.first_block(model).lead for model in spec.resolved_models()}
    for model, available in rows.items():
        _require_bars(model, panel)
        _require_history(model, available, len(panel.assets))
        if (joint := model.joint) and joint.copula and joint.copula.estimator == "full":
            require_static(joint.marginal, len(next(walk(plan.first_block(model))).weights))
    return (
        *coded("spec", _spec_warnings(spec, panel)),
        *coded("spec", _window_warnings(spec, rows)),
        *coded("spec", _model_warnings(spec, panel)),
        *coded("reading", plan.positions.warnings),
        *coded("portfolio", absences(plan.positions, spec, panel, plan.days)),
    )


def _require_bars(model: Model, panel: Panel) -> None:
    if (joint := model.joint) is None:
        return
    for key, part in (
        ("volatility", joint.marginal.volatility),
        ("correlation", joint.correlation),
    ):
        if not isinstance(part, RealizedVolatility | RealizedTau):
            continue
        if joint.factors:
            raise InputError(
                f"factors: model {model.name!r} has {key} {part.type}, which needs intraday bars, "
                f"and a factor has none. Remove factors, or choose a {key} of daily returns."
            )
        if panel.measures is None:
            raise InputError(
                f"data.kind: model {model.name!r} has {key} {part.type}, which needs intraday "
                f"bars. Supply them with `kind: bars`, or choose a {key} of daily returns, such "
                "as ewma."
            )


def _require_history(model: Model, rows: int, assets: int) -> None:
    needed, part = model.minimum_rows(assets)
    if rows < needed:
        cure = "Start later" if model.schedule.window == "expanding" else "Lengthen the window"
        raise InputError(
            f"backtest.window: model {model.name!r} has {rows} rows of history, but {part} needs "
            f"at least {needed}. {cure}, or choose a model that needs less."
        )


def _spec_warnings(spec: Spec, panel: Panel) -> Iterator[str]:
    if low := [level for level in spec.risk.levels if level < 0.5]:
        yield (
            f"risk.levels: {low[0]:g} is below 0.5, so its VaR lies among the gains. A level is "
            f"a confidence: for the {low[0]:.1%} tail of losses, write {1 - low[0]:g}."
        )
    key = "holdings" if spec.portfolio.holdings else "weights"
    named = getattr(spec.portfolio, key)
    if isinstance(named, dict) and (unheld := [a for a in panel.assets if a not in named]):
        yield (
            f"portfolio.{key} leaves out {_listed(unheld)}. They get weight 0 but are still "
            "modelled; data.assets drops them."
        )
    for entry, model in zip(spec.models, spec.outputs(), strict=False):
        if isinstance(model, Model) and (unused := model.unused(entry)):
            yield f"Model {model.name!r} sets {' and '.join(unused)}, which it does not use."
        if spec.risk.per_asset and isinstance(model, Model) and not model.knows_assets:
            yield f"Model {model.name!r} knows only the portfolio, and gives no VaR per asset."


def _model_warnings(spec: Spec, panel: Panel) -> Iterator[str]:
    for model in spec.resolved_models():
        if model.joint and model.joint.correlation:
            for doubt in model.joint.correlation.doubts(len(panel.assets)):
                yield f"Model {model.name!r} {doubt}"


def _window_warnings(spec: Spec, rows: dict[Model, int]) -> Iterator[str]:
    if short := {model.name: count for model, count in rows.items() if count < _SHORT_WINDOW}:
        yield (
            f"A window of {min(short.values())} rows is short ({_listed(list(short))}): estimates "
            f"from fewer than {_SHORT_WINDOW} rows are unreliable. Lengthen backtest.window."
        )
    level = max(spec.risk.levels)
    for model, count in rows.items():
        if model.method.resamples_window and round(count * (1 - level), 9) < 1:
            yield (
                f"Model {model.name!r} has {count} scenarios, too few for level {level:g}: its "
                "VaR and ES there are just the worst one. Lengthen its window."
            )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
