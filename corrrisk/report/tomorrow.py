"""What `corrrisk forecast` prints."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from corrrisk.backtest.tomorrow import Tomorrow
from corrrisk.report.names import level_label, printable, warning_line
from corrrisk.report.tables import Cell, Column, number_column, tabulate, text_column
from corrrisk.report.terminal import laid_out

_ASSETS_SHOWN = 15
_EVENTS_SHOWN = 10
_MONEY = (number_column("var_money", "VaR", ",.0f"), number_column("es_money", "ES", ",.0f"))
_RISK = (number_column("var", "VaR, %", ".3f", 100), number_column("es", "ES, %", ".3f", 100))


def tomorrow_text(found: Tomorrow, width: int) -> Iterator[RenderableType]:
    totals = found.forecast
    risk = (*_RISK, *(_MONEY if "value" in totals else ()))
    keys = (
        text_column("model", "Model"),
        number_column("horizon", "Days", ".0f"),
        Column("level", "Level", lambda level: Cell(level_label(level))),
    )
    caption = f"Risk after the close of {totals['as_of'].iloc[0]:%Y-%m-%d}"
    yield from laid_out(tabulate(totals, (*keys, *risk), caption), width)
    model, horizon, level = totals["model"].iloc[0], totals["horizon"].min(), totals["level"].max()
    parts = found.contributions
    parts = parts[(parts[["model", "horizon", "level"]] == [model, horizon, level]).all(axis=1)]
    largest = parts.sort_values("es", key=abs, ascending=False, kind="stable").head(_ASSETS_SHOWN)
    which = "Contributions" if len(largest) == len(parts) else "The largest contributions"
    caption = f"\n{which} under {printable(model)} at {level_label(level)}"
    columns = (text_column("asset", "Asset"), number_column("weight", "Weight, %", ".1f", 100))
    yield from laid_out(tabulate(largest, (*columns, *risk), caption), width)
    yield ""
    for _, name, kind, asset, reason, used in found.events.head(_EVENTS_SHOWN).to_numpy():
        text = (
            f"{kind.capitalize()} in {name}{f' for {asset}' * bool(asset)}: {reason}; used {used}."
        )
        yield Text(printable(text), style="yellow")
    if len(found.events) > _EVENTS_SHOWN:
        yield Text(
            f"{len(found.events) - _EVENTS_SHOWN} more are in forecast.json.", style="yellow"
        )
    for warning in found.warnings:
        yield Text(warning_line(warning), style="yellow")
