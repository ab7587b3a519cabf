from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import corrrisk
from corrrisk.backtest.day import walk
from corrrisk.backtest.plan import make_plan
from corrrisk.backtest.store import block_digest
from corrrisk.data.bars import load as loading
from corrrisk.data.bars import raw
from corrrisk.data.history import History
from corrrisk.data.panel import load_panel
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError
from corrrisk.spec.load import load_spec


def simulated(**keys):
    return load_panel(DataSettings(kind="bars", simulated=keys), "log")


def test_long_tables_two_headings_and_files_by_period_agree(stock, load, assert_same, monkeypatch):
    frames = {"A": stock(days=4), "B": stock(1, days=4)}
    expected = load(frames)
    long = pd.concat([bars.assign(symbol=name) for name, bars in frames.items()])
    long = long.sort_values("datetime", ascending=False)
    assert_same(expected, load({"all": long}))
    wide = pd.concat({n: b.set_index("datetime") for n, b in frames.items()}, axis=1)
    assert_same(expected, load_panel(DataSettings(kind="bars"), "log", wide))
    closes = load({"all": wide.xs("close", axis=1, level=1).reset_index()}, layout="wide")
    np.testing.assert_array_equal(closes.returns, expected.returns)
    assert np.isnan(closes.measures.asset("high_close_mean")).all()
    monkeypatch.setattr(raw, "_MOST_BYTES_HELD", 2000)
    assert_same(expected, load({"late": long[:41], "early": long[41:]}))


def test_a_metatrader_export_has_tick_volume_only(candles, tmp_path):
    bars = candles(pd.date_range("2025-07-01", "2025-07-03 10:00", freq="5min"))
    stamps = bars.pop("datetime")
    bars = bars.drop(columns="volume").assign(vol=0, spread=8)
    bars.insert(0, "time", stamps.dt.strftime("%H:%M:%S"))
    bars.insert(0, "date", stamps.dt.strftime("%Y.%m.%d"))
    bars.rename(columns=lambda n: f"<{n.upper()}>").to_csv(
        tmp_path / "X.csv", sep="\t", index=False
    )
    panel = load_panel(DataSettings(path=tmp_path / "X.csv", kind="bars"), "log")
    assert list(panel.dates.strftime("%F")) == ["2025-07-02"]
    ticks = panel.measures.asset("tick_volume_mean")[0, 0]
    assert ticks == pytest.approx(bars["tickvol"][288:576].mean())
    assert np.isnan(panel.measures.asset("volume_mean")).all()


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda bars: bars[::13], {}, "set data.kind to prices"),
        (lambda bars: bars[:13], {}, "1 whole day"),
        (lambda bars: bars.drop(columns="close"), {}, "Set data.column"),
        (lambda bars: bars.drop(columns="datetime"), {}, "need dates and times"),
        (lambda bars: bars, {"resample": "45min"}, "Set it to a multiple"),
        (lambda bars: bars, {"hours": "18:00-20:00"}, "no usable bar from 18:00 to 20:00"),
        (lambda bars: bars, {"assets": ("AA",)}, "Did you mean 'A'"),
        (lambda bars: bars, {"start": "2030-01-01"}, "data.start"),
    ],
)
def test_unusable_bars_are_refused_with_a_cure(stock, load, change, keys, message):
    with pytest.raises(InputError, match=message):
        load({"A": change(stock(days=5))}, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"timezone": "../New York"}, "no such time zone"),
        ({"hours": "9-16"}, "09:30-16:00"),
        ({"day_ends": 17}, "17:00"),
        ({"resample": "1d"}, "5min or 1h"),
        ({"hours": "09:30-16:00", "day_ends": "17:00"}, "leave out"),
        ({"written_in": "UTC"}, "needs `timezone`"),
        ({"kind": "prices", "resample": 5}, "kind: bars"),
        ({"kind": "prices", "simulated": {}}, "kind: bars"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        DataSettings(**{"kind": "bars"} | keys)


def test_stored_measures_equal_fresh_ones_and_are_redone_when_need_be(
    stock, load, assert_same, tmp_path, monkeypatch
):
    frames, work = {"A": stock(days=5).drop(20), "B": stock(1, days=5)}, tmp_path / "work"
    fresh = load(frames, work)
    with monkeypatch.context() as patched:
        patched.setattr(loading, "_measure", None)
        again = load(frames, work)
    assert_same(fresh, again)
    for name in ("findings", "warnings", "reading"):
        assert getattr(again, name) == getattr(fresh, name) != ()
    (file,) = (work / "measures").iterdir()
    content = file.read_bytes()
    at = content.index(fresh.measures.pairs[0].tobytes())
    for damaged in (b"", content[:999], content[:at] + b"damage" + content[at + 6 :]):
        file.write_bytes(damaged)
        repaired = load(frames, work)
        assert_same(fresh, repaired)
        assert any("damaged" in warning for warning in repaired.warnings)
    for seed in (2, 3, 4):
        frames["B"] = stock(seed, days=5)
        assert_same(load(frames, work), load(frames))
    assert_same(load(frames, work, resample="1h"), load(frames, resample="1h"))
    assert len(list((work / "measures").iterdir())) == 2
    blocked = load(frames, tmp_path / "bars" / "A.csv")
    assert any("could not be stored" in warning for warning in blocked.warnings)


def test_simulated_bars_are_labelled_and_behave_like_stocks(assert_same):
    panel = simulated()
    measures = panel.measures
    assert all("SIMULATED" in text for text in (*panel.assets, panel.warnings[0]))
    assert panel.returns.shape == (699, 6)
    assert np.mean(panel.returns**2 / measures.total_variance) == pytest.approx(1, abs=0.1)
    log_rv, tau = pd.Series(measures.asset("log_rv").mean(1)), measures.pair("kendall").mean(1)
    assert log_rv.autocorr(20) > max(0.1, log_rv.autocorr(1) ** 20)
    assert pd.Series(tau).autocorr(1) > 0.3
    paths = np.array([panel.bars.day(row)[:, 0] for row in range(699)])
    sizes = np.abs(np.diff(np.log(paths))).mean(axis=0)
    assert sizes[0] > sizes[-1] > 1.2 * sizes[40]
    assert_same(simulated(days=30), panel)


def test_a_path_replaces_the_simulation_and_validate_tells_the_choices(stock, tmp_path):
    stock().to_csv(tmp_path / "REAL.csv", index=False)
    (tmp_path / "spec.yaml").write_text("data: {kind: bars, simulated: {assets: 2, days: 9}}")
    assert len(corrrisk.validate(tmp_path / "spec.yaml").assets) == 2
    found = corrrisk.validate(tmp_path / "spec.yaml", overrides=[f"data.path={tmp_path}"])
    assert found.assets["asset"].tolist() == ["REAL"]
    assert dict(found.reading[0].facts)["bars"] == "30 min"
    assert not any("SIMULATED" in warning for warning in found.warnings)


def test_a_model_sees_the_measures_of_its_own_history_and_no_more(stock, load):
    frames = {name: stock(seed, days=130) for seed, name in enumerate("ABC")}
    frames["B"][["open", "high", "low", "close"]] = 10.0
    spec, panel = load_spec({"backtest": {"window": 100, "refit_every": 5}}), load(frames)
    (block,) = make_plan(spec, panel).blocks
    for day in walk(block):
        row, seen = panel.dates.get_loc(day.date), day.history.measures
        np.testing.assert_array_equal(seen.pairs[-1, 0], panel.measures.pairs[row - 1, 1])
        total = 13 * seen.asset("return_mean") + seen.overnight
        np.testing.assert_allclose(total, day.history.returns, atol=1e-14)
    frames["A"].loc[500, "volume"] += 1
    assert block_digest(make_plan(spec, load(frames)).blocks[0]) != block_digest(block)
    with pytest.raises(InputError, match=r"data\.kind to bars"):
        _ = History(panel.returns, panel.assets).measures


@pytest.mark.parametrize(
    ("path", "hours", "last"),
    [
        ("intraday/stocks_5min/[AB]*", "from 09:30 to 16:00", "2026-03-11"),
        ("intraday/fx_5min/[ES]*", "days that end at 17:00", "2017-12-29"),
        ("intraday/crypto_30min/B*", "days that end at 00:00", "2026-04-29"),
        ("as-saved/metatrader5_EURUSD_M5.csv", "days that end at 00:00", "2025-07-02"),
    ],
)
def test_real_bars_need_only_their_path(reference_dir, path, hours, last):
    panel = load_panel(DataSettings(path=reference_dir / "data" / path, kind="bars"), "log")
    assert hours in dict(panel.reading[0].facts)["hours"]
    assert f"{panel.dates[-1]:%F}" == last


def test_the_manuals_spec_runs(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "bars.md").read_text()
    (tmp_path / "spec.yaml").write_text(page.split("```yaml\n")[1].split("```")[0])
    found = corrrisk.forecast(tmp_path / "spec.yaml", overrides=["method=historical"], jobs=1)
    assert found.forecast["var"].between(0.005, 0.1).all()
    assert "SIMULATED" in found.warnings[0]
