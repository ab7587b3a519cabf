from pathlib import Path

import numpy as np
import pytest

import corrrisk
from corrrisk.backtest.day import Day
from corrrisk.backtest.learned_stage import LearnedStage
from corrrisk.backtest.marginal_stage import MarginalStage
from corrrisk.data.history import History
from corrrisk.errors import FitError
from corrrisk.marginals.laws.normal import NormalFamily
from corrrisk.marginals.marginal import Marginal
from corrrisk.marginals.volatility.learned import LearnedVolatility, Variances
from corrrisk.studies.processes.mixed_volatility import MixedVolatility

WINDOW = 500


@pytest.fixture(scope="module")
def returns():
    process = MixedVolatility(garch=0, threshold=2, cross=1)
    return process.sample(WINDOW + 10, np.random.default_rng(0)).returns


def stages(model):
    """Gives the base's margins, the learned ones and the notes, for returns up to an eve."""
    plain, learned = MarginalStage(Marginal(mean="ar1")), LearnedStage(model, NormalFamily())

    def advance(returns, refit=False):
        history = History(returns, ("A", "B", "C"))
        day = Day("date", "eve", refit, history, (), len(returns), np.ones(3), (), (), 7)
        base = plain.advance(day)[0]
        return base, *learned.advance(day, base)

    return advance


class Scripted(LearnedVolatility):
    """Its own fit: 1.21 times the base's variances, but for one value of B."""

    fails: str = ""
    row: int = -1
    factor: str = "1"

    @property
    def parameters(self):
        return {}

    def fit(self, history, base, previous, seed):
        if self.fails == "fit" or (self.fails == "warm" and previous):
            raise FitError("no luck")
        return self

    def variances(self, history, base):
        if self.fails == "filter":
            raise FitError("no luck")
        values = 1.21 * base.sigmas**2
        values[self.row, 1] *= float(self.factor)
        return Variances(values)

    def roller(self, history, base):
        return lambda returns, residuals, plain: float(self.factor) ** 2 * 1.21 * plain


@pytest.mark.parametrize(
    ("model", "rows"),
    [(Scripted(fails="fit"), WINDOW), (Scripted(fails="filter"), WINDOW), (Scripted(), 99)],
)
def test_a_failure_leaves_the_base_and_is_noted_every_day(model, rows, returns):
    advance = stages(model)
    for extra in range(2):
        base, margins, notes = advance(returns[: rows + extra], refit=not extra)
        assert np.array_equal(margins.sigmas, base.sigmas)
        assert margins.rolling is base.rolling
        assert [(note.kind, note.used) for note in notes] == [("fallback", "the base volatility")]


def test_a_failed_warm_start_is_tried_afresh(returns):
    advance = stages(Scripted(fails="warm"))
    advance(returns[:WINDOW], refit=True)
    base, margins, notes = advance(returns[1 : WINDOW + 1], refit=True)
    assert margins.sigmas == pytest.approx(1.1 * base.sigmas)
    assert [note.used for note in notes] == ["other starting values"]


@pytest.mark.parametrize(
    ("row", "factor"), [(-1, "1e9"), (-1, "1e-9"), (-1, "-1"), (9, "nan"), (9, "inf"), (9, "0")]
)
def test_only_the_absurd_series_falls_back_also_along_paths(row, factor, returns):
    base, margins, notes = stages(Scripted(row=row, factor=factor))(returns[:WINDOW], refit=True)
    assert margins.sigmas == pytest.approx(base.sigmas * [1.1, 1, 1.1])
    assert [(note.kind, note.asset) for note in notes] == [("fallback", "B")]
    sigmas, plain = (each.rolling(2)(returns[-2:].T)[1] for each in (margins, base))
    assert sigmas[1] == pytest.approx(plain[1])
    if factor != "nan":
        ratios = sigmas / returns[:WINDOW].std(axis=0)[:, None]
        assert ((ratios > 0.009) & (ratios < 32)).all()


def test_flat_spells_and_repeated_assets_are_survived(run, dow_returns):
    frame = dow_returns.loc["2005":, ["GE", "KO"]].iloc[:303].copy()
    frame.iloc[150:300, 0] = 0.0
    models = [{"name": name, "marginal": {"volatility": name}} for name in ("fgd", "svr", "mlp")]
    schedule = {"window": 300, "refit_every": 3}
    found = run(frame.assign(TWIN=frame["KO"]), backtest=schedule, models=models)
    assert found.forecasts["var"].between(0.003, 0.1).all()
    assert found.events.query("model == 'fgd'")["reason"].str.contains("boosting loss").any()


def test_the_example_runs():
    spec = Path(__file__).parents[2] / "configs" / "learned.yaml"
    overrides = ["backtest.start=2008-10-01", "backtest.end=2008-10-07", "data.assets=[GE, KO]"]
    results = corrrisk.backtest(spec, overrides=overrides, jobs=1)
    assert results.forecasts["var"].between(0.01, 0.25).all()
