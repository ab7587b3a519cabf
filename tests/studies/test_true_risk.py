import numpy as np
import pytest
from scipy import stats

import corrrisk
from corrrisk.studies.spec import StudySpec


def test_errors_are_those_against_the_closed_form_of_the_same_day():
    spec = StudySpec.model_validate(
        {"days": 330, "replications": 2, "backtest": {"window": 300}, "method": "historical"}
        | {"portfolio": {"weights": {"A1": 1, "A2": -2}}, "risk": {"levels": [0.9, 0.99]}}
    )
    results = corrrisk.simulate(spec, jobs=1)
    rho = np.concatenate([spec.sample(path).correlations[300:, 0] for path in range(2)])
    sigma = np.sqrt(0.08**2 + 0.2**2 - 2 * rho * 0.08 * 0.2)
    days, row = results.forecasts.query("level == 0.99"), results.summary.iloc[1]
    edge = stats.norm.ppf(0.99)
    errors = days["var"].to_numpy() - edge * sigma
    assert row["var_bias"] == pytest.approx(errors.mean())
    assert row["var_rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert row["var_mae_se"] == pytest.approx(stats.sem(np.abs(errors).reshape(2, 30).mean(axis=1)))
    assert row["es_mae"] == pytest.approx(
        abs(days["es"] - 100 * stats.norm.pdf(edge) * sigma).mean()
    )
    assert row["breach_probability"] == pytest.approx(stats.norm.cdf(-days["var"] / sigma).mean())
    assert days["true_correlation"].to_numpy() == pytest.approx(rho)
    assert np.isnan(row["correlation_mae"])


def test_the_model_of_the_process_itself_comes_closest():
    models = [
        {"name": "true", "marginal": {"distribution": "t"}, "method": "t"},
        {"name": "normal"},
        {"name": "constant", "correlation": "constant"},
        {"name": "historical", "method": "historical"},
    ]
    spec = {"process": {"type": "dcc_garch", "assets": 3, "dof": 5}, "days": 4200, "models": models}
    spec |= {"backtest": {"window": 4000, "refit_every": 200}, "risk": {"levels": 0.99}}
    rows = corrrisk.simulate(spec, jobs=1).summary.set_index("model")
    assert rows["es_mae"].idxmin() == "true"
    assert rows.loc["true", "var_mae"] < 0.1 * rows.loc["true", "true_var"]
    assert rows.loc["normal", "es_bias"] < 0
    assert rows.loc["true", "correlation_mae"] < rows.loc["constant", "correlation_mae"] / 2
