"""A study's numbers as tables of text, for the terminal and the page alike."""

from collections.abc import Iterator

import pandas as pd

from corrrisk.report.names import level_label
from corrrisk.report.study_results import Exhibit, ModelResults, SweepResults
from corrrisk.report.study_volatility import volatility_exhibits
from corrrisk.report.tables import number_column, tabulate, text_column
from corrrisk.report.words import counted

CONSTANT = "Constant"
_SHOWN_LOOKBACKS = 8
"""More columns do not fit a terminal. The plots and summary.csv have them all."""
_PERCENT = 100.0
_SWEEP_TITLES = {"neighbors": "Number of neighbours", "trees": "Number of trees"}
_SPLIT = (("mse", "MSE", ".4f"), ("squared_bias", "bias^2", ".4f"), ("variance", "variance", ".5f"))
_RISK_COLUMNS = (
    *(("var_mae", "VaR\nMAE"), ("var_mae_se", "s.e."), ("var_bias", "VaR\nbias")),
    *(("es_mae", "ES\nMAE"), ("es_bias", "ES\nbias")),
    *(("breach_rate", "Breach\nrate"), ("breach_probability", "Breach\nchance")),
)
_NAME = text_column("name", "Estimator")
_MODEL = text_column("model", "Model")


def sweep_exhibits(results: SweepResults) -> Iterator[Exhibit]:
    summary = results.summary
    yield _lookback_exhibit(summary[summary["sweep"] == "lookback"])
    for sweep, title in _SWEEP_TITLES.items():
        if not (rows := summary[summary["sweep"] == sweep]).empty:
            yield _split_exhibit(rows, f"{title}, with a {rows['lookback'].iloc[0]}-day window")
    if not results.bands.empty:
        yield _band_exhibit(results.bands, results.run["spec"]["sweeps"]["bands"]["level"])


def against_constant(results: SweepResults) -> str:
    """How many estimators beat the baseline. One that stands in two sweeps counts once."""
    rows = results.summary.drop_duplicates(["estimator", "proxy", "response", "lookback"])
    won, true = rows["excess_mse"] < 0, rows["response"] == "true"
    sentences = [
        f"A constant correlation, estimated from all earlier days, has a mean squared error of "
        f"{rows['constant_mse'].iloc[0]:.4f}. It is beaten by {won.sum()} of "
        f"{counted(len(rows), 'estimator')}."
    ]
    if true.any() and not true.all():
        sentences.append(
            f"Of the {(~true).sum()} that use returns alone, it is beaten by "
            f"{(won & ~true).sum()}; the others are taught the true correlation, which no real "
            "data has."
        )
    if rows["excess_mse_se"].isna().all():
        sentences.append("This is one path; raise replications to tell skill from luck.")
    elif won.any():
        clear = rows["excess_mse"] < -2 * rows["excess_mse_se"]
        sentences.append(f"The lead is over two standard errors for {clear.sum()}.")
    return " ".join(sentences)


def taught(estimator: object, response: object) -> str:
    """An estimator's name, marked if it was taught the true correlation."""
    return f"{estimator}, true" if response == "true" else str(estimator)


def _lookback_exhibit(rows: pd.DataFrame) -> Exhibit:
    cases = rows.groupby(["proxy", "estimator", "response"], sort=False)
    lines = [
        {
            "name": f"{str(proxy).title()} {taught(estimator, response)}",
            **dict(zip(map(str, line["value"]), line["mse"], strict=True)),
            "determinant": line["min_determinant"].min(),
        }
        for (proxy, estimator, response), line in cases
    ]
    lines.append({"name": CONSTANT} | dict.fromkeys(map(str, rows["value"]), _baseline(rows)))
    columns = [
        _NAME,
        *(number_column(str(days), str(days), ".4f") for days in _thinned(set(rows["value"]))),
        number_column("determinant", "Min. det.", ".2g"),
    ]
    title = "Mean squared error, by the days in the window"
    note = (
        "Learners marked 'true' are taught the true correlation; the others, the next window's. "
        "Min. det. is the smallest determinant of a forecast matrix, over all windows."
    )
    return Exhibit(tabulate(pd.DataFrame(lines), columns, title), note)


def _baseline(rows: pd.DataFrame) -> float:
    return float(rows["constant_mse"].iloc[0])


def _thinned(lookbacks: set[int]) -> list[int]:
    """Denser among the short windows, where the error moves most."""
    every, last = sorted(lookbacks), _SHOWN_LOOKBACKS - 1
    places = range(min(len(every), _SHOWN_LOOKBACKS))
    return [every[max(place, round(len(every) ** (place / last)) - 1)] for place in places]


def _split_exhibit(rows: pd.DataFrame, title: str) -> Exhibit:
    lines: dict[str, dict[str, object]] = {}
    for row in rows.sort_values("response", kind="stable").to_dict("records"):
        name = taught(row["estimator"], row["response"])
        values = {f"{row['proxy']} {key}": row[key] for key, _, _ in _SPLIT}
        lines.setdefault(name, {"name": name}).update(values)
    errors = {f"{proxy} mse": _baseline(rows) for proxy in rows["proxy"]}
    lines[CONSTANT] = {"name": CONSTANT, **errors}
    columns = [
        number_column(f"{proxy} {key}", f"{proxy.title()}\n{header}", form)
        for proxy in rows["proxy"].unique()
        for key, header, form in _SPLIT
    ]
    note = "Squared bias and variance sum to the MSE after resampling, not to the MSE shown."
    table = tabulate(pd.DataFrame(list(lines.values())), [_NAME, *columns], title)
    return Exhibit(table, note if rows["variance"].notna().any() else "")


def _band_exhibit(bands: pd.DataFrame, level: float) -> Exhibit:
    lines = [
        {
            "name": taught(*key),
            "width": (days["upper"] - days["lower"]).mean(),
            "inside": days["truth"].between(days["lower"], days["upper"]).mean(),
        }
        for key, days in bands.groupby(["estimator", "response"], sort=False)
    ]
    proxy, lookback = bands[["proxy", "lookback"]].iloc[0]
    title = (
        f"{level_label(level)} bootstrap bands: {lookback}-day {proxy.title()} window, "
        f"last {bands['day'].nunique()} days"
    )
    columns = number_column("width", "Mean width"), number_column("inside", "Truth inside", ".0%")
    note = "A band shows how far resampling moves the estimate. It does not allow for bias."
    return Exhibit(tabulate(pd.DataFrame(lines), [_NAME, *columns], title), note)


def model_exhibits(results: ModelResults) -> Iterator[Exhibit]:
    columns = [number_column(key, header, scale=_PERCENT) for key, header in _RISK_COLUMNS]
    note = (
        "All in percent, best first. A negative bias understates risk. The chance of a breach "
        "is the true one, free of the luck that moves the rate."
    )
    for _, rows in results.summary.groupby(["horizon", "level"]):
        first, ranked = rows.iloc[0], rows.sort_values("var_mae", kind="stable")
        title = (
            f"{first['horizon']}-day risk at {level_label(first['level'])}: the true VaR averages "
            f"{first['true_var']:.3%} and the true ES {first['true_es']:.3%}"
        )
        yield Exhibit(tabulate(ranked, [_MODEL, *columns], title), note)
    yield from volatility_exhibits(results.summary)
    columns = [
        number_column("correlation_mae", "MAE", ".4f"),
        number_column("correlation_bias", "Bias", ".4f"),
        number_column("correlation_rmse", "RMSE", ".4f"),
        number_column("fallbacks", "Fallbacks", ",.0f"),
        number_column("repairs", "Repairs", ",.0f"),
    ]
    title = "Error of the mean correlation over all pairs; fallbacks and repairs"
    table = tabulate(results.summary.drop_duplicates("model"), [_MODEL, *columns], title)
    yield Exhibit(table, "events.csv lists each fallback and repair.")
