"""The `corrrisk` command. Commands import numerical libraries late, so `--help` is quick."""

import os
from typing import Annotated

import typer

from corrrisk import __version__
from corrrisk.backtest.watchdog import collect_seldom
from corrrisk.cli.allocate import allocate
from corrrisk.cli.backtest import backtest
from corrrisk.cli.compare import compare
from corrrisk.cli.evaluate import evaluate
from corrrisk.cli.forecast import forecast
from corrrisk.cli.init import init
from corrrisk.cli.outcome import unwind_on_sigterm
from corrrisk.cli.schema import schema
from corrrisk.cli.simulate import simulate
from corrrisk.cli.streams import harden_streams
from corrrisk.cli.validate import validate
from corrrisk.numerics.caches import house_matplotlib

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(backtest)
app.command()(forecast)
app.command()(validate)
app.command()(evaluate)
app.command()(compare)
app.command()(allocate)
app.command()(simulate)
app.command()(init)
app.command()(schema)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"corrrisk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Backtest portfolio Value-at-Risk and expected shortfall from a YAML spec.

    To begin: corrrisk init demo && corrrisk backtest demo/configs/djia.yaml
    """


def main() -> None:
    collect_seldom()
    # Arrow's own pool reserves 1 GiB of address space, and aborts under a cap on memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    harden_streams()
    unwind_on_sigterm()
    house_matplotlib()
    app(prog_name="corrrisk")
