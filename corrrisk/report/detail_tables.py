"""The appendix of the report: every test, the comparisons and the regulatory figures."""

from collections.abc import Iterator, Mapping

import pandas as pd

from corrrisk.evaluation.regulation import FRTB_LIMITS
from corrrisk.report.names import level_label, printable, short_label
from corrrisk.report.results import Results
from corrrisk.report.selection import by_case, by_horizon
from corrrisk.report.tables import Cell, Column, Table, number_column, p_column, tabulate
from corrrisk.report.units import fixed_form, unit_of
from corrrisk.report.verdict_tables import LOSS_NAMES, MODEL, outcome_column
from corrrisk.report.words import counted, number

VAR_TESTS = {
    "binomial_p": "Binomial",
    "kupiec_exact_p": "Kupiec",
    "independence_exact_p": "Independence",
    "conditional_exact_p": "Conditional coverage",
    "clustering_p": "Clustering",
    "tuff_exact_p": "First failure",
    "duration_exact_p": "Duration",
    "ljung_box_exact_p": "Ljung-Box",
    "dq_p": "Dynamic quantile",
}
TAIL_TESTS = {
    "es_depth_p": "Depth",
    "mcneil_frey_p": "McNeil-Frey",
    "acerbi_z1_p": "Acerbi-Székely Z1",
    "acerbi_z2_p": "Acerbi-Székely Z2",
    "du_escanciano_p": "Du-Escanciano",
    "du_escanciano_conditional_p": "Du-Esc., conditional",
    "nolde_ziegel_exact_p": "Nolde-Ziegel",
    "nolde_ziegel_general_p": "Nolde-Z., general",
    "berkowitz_p": "Berkowitz",
    "berkowitz_tail_p": "Berkowitz, tail",
}
_SIZES = {
    "mean_var": "Mean VaR",
    "mean_var_change": "Daily change",
    "mean_breach": "Mean excess",
    "max_breach": "Largest excess",
    "es_residual_mean": "Mean ES residual",
}
_MOST_NAMED = 3


def p_value_tables(results: Results, tests: Mapping[str, str]) -> Iterator[Table]:
    columns = [p_column(key, header, results.significance) for key, header in tests.items()]
    for case, rows in by_case(results, results.summary):
        if rows[list(tests)].notna().any(axis=None):
            yield tabulate(rows, [MODEL, *columns], case.title)


def size_tables(results: Results) -> Iterator[Table]:
    unit = unit_of(results)
    for case, rows in by_case(results, results.summary):
        sizes = (unit.column(rows, key, header) for key, header in _SIZES.items())
        yield tabulate(rows, [MODEL, *sizes], case.title)


def skipped_tests(results: Results) -> list[tuple[str, str]]:
    """Each reason for an empty cell, and where it applies."""
    places: dict[str, dict[str, list[str]]] = {}
    for case, rows in by_case(results, results.summary):
        for model, notes in zip(rows["model"], rows["notes"].fillna(""), strict=True):
            for note in filter(None, notes.split("; ")):
                places.setdefault(note, {}).setdefault(model, []).append(case.title)
    return [(printable(note), _where(results, models)) for note, models in places.items()]


def _where(results: Results, cases: Mapping[str, list[str]]) -> str:
    if len(cases) == len(results.models) > 1:
        return "every model"
    if len(cases) > _MOST_NAMED:
        return counted(len(cases), "model")
    return ", ".join(map(short_label, cases))


def volatility_tables(results: Results) -> Iterator[Table]:
    """These losses are the same at every level."""
    scale = unit_of(results).scale
    for horizon, rows in by_horizon(results, results.summary):
        rows = rows.drop_duplicates("model")
        mse, mae = rows["mse"] * scale**4, rows["mae"] * scale**2
        columns = (
            number_column("qlike", "QLIKE", ".4f"),
            number_column("mse", "MSE", fixed_form(mse, 4)),
            number_column("mae", "MAE", fixed_form(mae, 4)),
            number_column("direction", "Right direction, %", ".1f", 100),
        )
        table = tabulate(rows.assign(mse=mse, mae=mae), [MODEL, *columns], f"{horizon}-day horizon")
        if len(table.columns) > 1:
            yield table


def comparison_tables(results: Results) -> Iterator[Table]:
    """Each model against the first in the ranking: positive where the first has the lower loss."""
    pairs, leader = results.comparisons, results.verdicts["model"].iloc[0]
    turned = pairs[pairs["model"] == leader]
    turned = turned.assign(model=turned["other"], dm_stat=-turned["dm_stat"])
    levels = {case.level for case, _ in by_case(results, results.summary)}
    pairs = pd.concat([pairs[pairs["other"] == leader], turned])
    pairs = pairs[pairs["level"].isna() | pairs["level"].isin(levels)]
    for horizon, rows in by_horizon(results, pairs):
        cells = pd.DataFrame(index=rows["model"].unique())
        for loss, name in LOSS_NAMES.items():
            for _, tests in rows[rows["loss"] == loss].groupby("level", dropna=False):
                level = tests["level"].iloc[0]
                header = name if pd.isna(level) else f"{name} {level_label(level)}"
                cells[header] = _statistics(tests, results.significance)
        columns = [Column(header, header, _statistic_cell) for header in cells.columns]
        caption = f"{horizon}-day forecasts, against {short_label(leader)}"
        yield tabulate(cells.reset_index(names="model"), [MODEL, *columns], caption)


def _statistics(tests: pd.DataFrame, significance: float) -> "pd.Series[str]":
    pairs = zip(tests["dm_stat"], tests["dm_p"] <= significance, strict=True)
    texts = ["*" * rejected + number(statistic, ".2f") for statistic, rejected in pairs]
    return pd.Series(texts, index=tests["model"].to_numpy())


def _statistic_cell(text: object) -> Cell:
    if not isinstance(text, str):
        return Cell(number(None))
    return Cell(text, "good" if text.startswith("*-") else "bad" if text.startswith("*") else "")


def regulation_tables(results: Results) -> Iterator[Table]:
    """At the levels that regulation names. Only the zone at 99% is Basel's."""
    unit = unit_of(results)
    for case, rows in by_case(results, results.summary):
        if round(case.level, 9) in FRTB_LIMITS and rows["zone"].notna().any():
            basel = rows["zone"].where(rows["multiplier"].notna())
            columns = (
                MODEL,
                number_column("breaches_250", "Exceptions, last 250 days", ".0f"),
                outcome_column("zone", "Basel zone"),
                number_column("multiplier", "Multiplier", ".2f"),
                unit.column(rows, "capital_charge_10d", "Capital charge, ten-day"),
                unit.column(rows, "mean_capital_charge_10d", "Its mean"),
                unit.column(rows, "capital_charge", "Charge on one-day VaR"),
                outcome_column("frtb", "FRTB desk limits"),
            )
            yield tabulate(rows.assign(zone=basel), columns, case.title)
