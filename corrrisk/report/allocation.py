"""An allocation's results, in a terminal and in a folder."""

from pathlib import Path

import yaml
from rich.console import Console
from rich.text import Text

from corrrisk.report.allocation_results import AllocationResults
from corrrisk.report.contents import Contents
from corrrisk.report.names import level_label, printable
from corrrisk.report.page import render
from corrrisk.report.study import terminal_table
from corrrisk.report.study_results import Exhibit
from corrrisk.report.tables import Column, number_column, tabulate, text_column
from corrrisk.report.terminal import WIDTH
from corrrisk.report.words import counted

_PERCENT = 100.0
_STOPS = " The stops' net gain is after the costs of selling and of buying back."
_MODEL = text_column("model", "Model")
_PERFORMANCE = (
    number_column("mean", "Mean %", ".3f", _PERCENT),
    number_column("deviation", "Dev. %", ".2f", _PERCENT),
    number_column("downside_deviation", "Down. %", ".2f", _PERCENT),
    number_column("cvar", "CVaR %", ".2f", _PERCENT),
    number_column("sharpe", "Sharpe"),
    number_column("sortino", "Sortino"),
    number_column("starr", "STARR"),
    number_column("omega", "Omega"),
    number_column("max_drawdown", "Drawdown %", ".1f", _PERCENT),
)
_TRADING = (
    number_column("wealth", "Wealth"),
    number_column("turnover", "Turnover %", ".1f", _PERCENT),
    number_column("costs", "Costs %", ".2f", _PERCENT),
    number_column("rebalancings", "Rebalancings", ",.0f"),
)
_STOPPING = (
    number_column("stops", "Stops", ",.0f"),
    number_column("stops_that_helped", "Helped", ",.0f"),
    number_column("stop_gain", "Net gain %", ".2f", _PERCENT),
)
_BY_PERIOD = (
    *("model", "mean", "deviation", "cvar", "sharpe", "max_drawdown"),
    *("wealth", "turnover", "costs", "stop_gain"),
)
_COUNTS = {
    "no_ratio_days": "Days without a ratio",
    "solver_failures": "Solver failures",
    "fallbacks": "Fallbacks",
    "repairs": "Repairs",
}


def print_allocation(results: AllocationResults, console: Console) -> None:
    width = min(console.width, WIDTH)
    console.print(Text(f"{printable(results.run['name'])}: {_setting(results)}."), width=width)
    for exhibit in (*_exhibits(results), *_period_exhibits(results)):
        console.print(Text(f"\n{exhibit.table.caption}", style="bold"), width=width)
        console.print(terminal_table(exhibit), width=width)
    for warning in results.warnings:
        console.print(Text(f"Warning: {printable(warning)}", style="yellow"), width=width)


def allocation_contents(results: AllocationResults, scenario_file: Path | None) -> Contents:
    # Matplotlib is slow to import.
    from corrrisk.report.allocation_plots import pictures
    from corrrisk.report.style import drawing, png

    plots, descriptions = {}, {}
    with drawing():
        for picture in pictures(results):
            plots[picture.stem] = png(picture.figure)
            descriptions[picture.stem] = picture.description
    page = render(
        "allocation.html",
        name=results.run["name"],
        setting=_setting(results),
        warnings=results.warnings,
        exhibits=_exhibits(results),
        periods=_period_exhibits(results),
        plots=plots,
        descriptions=descriptions,
        spec=yaml.safe_dump(
            results.run["spec"], sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
    )
    written = (scenario_file,) if scenario_file else ()
    return Contents(results.tables, plots, page, results.run, written)


def _setting(results: AllocationResults) -> str:
    settings, dates = results.run["spec"]["allocation"], results.returns["date"]
    level, every = level_label(settings["level"]), settings["rebalance_every"]
    aim = {
        "cvar": f"Minimum {level} CVaR",
        "starr": f"Maximum STARR at {level}",
        "variance": "Minimum variance",
        "crra": f"Maximum CRRA utility with risk aversion {settings['risk_aversion']:g}",
    }[settings["objective"]]
    loss = settings["stop_loss"]
    return (
        f"{aim} on {counted(len(results.run['data']['assets']), 'asset')}, from "
        f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}, rebalanced "
        f"{'daily' if every == 1 else f'every {every} days'} at "
        f"{level_label(settings['costs']) if settings['costs'] else 'no'} cost"
        f"{f', with a stop-loss at {level_label(loss)}' if loss else ''}"
    )


def _period_exhibits(results: AllocationResults) -> list[Exhibit]:
    if results.periods.empty:
        return []
    columns = [
        each for each in (_MODEL, *_PERFORMANCE, *_trading(results)) if each.key in _BY_PERIOD
    ]
    exhibits = []
    for name, rows in results.periods.groupby("period", sort=False):
        title = f"Period {printable(str(name))}: {counted(rows['days'].max(), 'day')}"
        exhibits.append(Exhibit(tabulate(rows, columns, title), ""))
    return exhibits


def _trading(results: AllocationResults) -> tuple[Column, ...]:
    return _TRADING + (_STOPPING if results.run["spec"]["allocation"]["stop_loss"] else ())


def _exhibits(results: AllocationResults) -> list[Exhibit]:
    settings = results.run["spec"]["allocation"]
    troubled = results.summary[results.summary[list(_COUNTS)].any(axis=1)]
    counts = [number_column(key, header, ",.0f") for key, header in _COUNTS.items()]
    exhibits = [
        Exhibit(
            tabulate(results.summary, [_MODEL, *_PERFORMANCE], "Daily returns, after costs"),
            "Sharpe, Sortino and STARR divide the mean by the deviation, the downside deviation "
            f"and the {level_label(settings['level'])} CVaR; Omega divides gains by losses. None "
            "is annualised. Means are uncertain: one standard error of Sharpe is about "
            f"{results.summary['days'].max() ** -0.5:.3f} here.",
        ),
        Exhibit(
            tabulate(results.summary, [_MODEL, *_trading(results)], "Wealth and trading"),
            "Wealth is what became of 1. Turnover is purchases plus sales on an average day. "
            f"Costs are summed over the days.{_STOPS if settings['stop_loss'] else ''}",
        ),
    ]
    departures = tabulate(troubled, [_MODEL, *counts], "Departures from the models")
    return exhibits + [Exhibit(departures, "Each is listed in events.csv.")] * (len(troubled) > 0)
