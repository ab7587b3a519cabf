"""Every picture of a run. Each is drawn once, for its file and for the report alike."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from corrrisk.report.copulas import copula_days
from corrrisk.report.plot_calibration import calibration_figure, pit_figure
from corrrisk.report.plot_copulas import copula_figure
from corrrisk.report.plot_models import models_figure
from corrrisk.report.plot_paths import correlation_figure, var_figure
from corrrisk.report.results import Results
from corrrisk.report.selection import by_case, by_horizon, ranked
from corrrisk.report.style import drawing, png
from corrrisk.report.units import unit_of


def draw_plots(results: Results) -> dict[str, bytes]:
    """Every figure as PNG, by the stem of its file."""
    with drawing():
        return {stem: png(figure) for stem, figure in figures(results)}


def figures(results: Results) -> Iterator[tuple[str, Figure]]:
    unit = unit_of(results)
    yield "models", models_figure(results)
    for case, forecasts in by_case(results, results.forecasts):
        yield f"var-{case.stem}", var_figure(forecasts, case, unit)
    for horizon, bins in by_horizon(results, results.pit):
        yield f"pit-{horizon}d", pit_figure(bins, horizon)
    for case, curves in by_case(results, results.calibration):
        yield f"calibration-{case.stem}", calibration_figure(curves, case, unit)
    if not results.correlations.empty:
        yield "correlation", correlation_figure(ranked(results, results.correlations))
    if not (copulas := copula_days(results)).empty:
        yield "copula", copula_figure(copulas)
