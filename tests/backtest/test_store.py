import numpy as np
import pandas as pd
import pytest

from corrrisk.backtest.revisions import remember
from corrrisk.backtest.store import Store

DCC = {"name": "dcc"}
HISTORICAL = {"name": "hs", "method": "historical"}


@pytest.fixture
def frame(dow_returns):
    return dow_returns.loc["2005":, ["GE", "KO"]].iloc[:375].copy()


@pytest.fixture
def rerun(run, as_panel, tmp_path):
    """Runs with the store, and checks that every table equals that of a run without."""

    def rerun(frame, models=(DCC,), fresh=False, **sections):
        sections |= {"backtest": {"window": 250, "refit_every": 5}, "models": models}
        stored = run(frame, store=Store(tmp_path, fresh), **sections)
        remember(tmp_path, as_panel(frame))
        plain = run(frame, **sections)
        for table in ("forecasts", "parameters", "correlations", "events"):
            left, right = getattr(stored, table), getattr(plain, table)
            pd.testing.assert_frame_equal(left, right, check_exact=True)
        return stored

    return rerun


def test_appended_days_redo_only_the_open_block(rerun, frame):
    assert rerun(frame[:-5]).work.computed == 120
    later = rerun(frame)
    assert (later.work.reused, later.work.computed, later.warnings) == (100, 25, ())
    assert rerun(frame).work.computed == 0
    assert rerun(frame, fresh=True).work.reused == 0


def test_only_an_added_or_changed_model_is_computed(rerun, frame):
    rerun(frame)
    assert rerun(frame, [HISTORICAL, {"name": "renamed"}]).work.computed == 125
    assert rerun(frame, [HISTORICAL, DCC | {"method": "t"}]).work.computed == 125


@pytest.mark.parametrize(
    "change", [{"seed": 8}, {"risk": {"levels": [0.9]}}, {"portfolio": {"weights": {"GE": 1}}}]
)
def test_other_settings_reuse_nothing(rerun, frame, change):
    rerun(frame, [HISTORICAL])
    assert rerun(frame, [HISTORICAL], **change).work.reused == 0


def test_a_revision_is_reported_and_redone_from_there(rerun, frame):
    rerun(frame)
    frame.iloc[320, 1] += 0.01
    revised = rerun(frame)
    assert revised.work.reused == 50
    assert f"of KO changed, the first on {frame.index[320]:%Y-%m-%d}" in revised.warnings[0]
    (warning,) = rerun(frame.drop(frame.index[360])).warnings
    assert f"came or went, the first on {frame.index[360]:%Y-%m-%d}" in warning


def test_rescaled_prices_are_no_revision(run, as_panel, dow_prices, tmp_path):
    def night(prices):
        frame = np.log(prices).diff().iloc[1:]
        found = run(frame, store=Store(tmp_path), backtest={"window": 250}, models=[HISTORICAL])
        remember(tmp_path, as_panel(frame))
        return found.work.computed, [warning.code for warning in found.warnings]

    prices = dow_prices.loc["2005":, ["GE", "KO"]].iloc[:376]
    assert night(prices) == (125, [])
    assert night(prices * 0.9873) == (0, [])
    assert night((prices * 0.9873).round(2)) == (125, ["rescaled"])


def test_tiny_weights_that_differ_share_no_work(rerun, frame):
    rerun(frame, [HISTORICAL], portfolio={"weights": {"GE": 1e-12}})
    assert rerun(frame, [HISTORICAL], portfolio={"weights": {"GE": 3e-12}}).work.reused == 0


@pytest.mark.parametrize(("start", "codes"), [(None, ["sliding"]), (300, [])])
def test_a_file_that_drops_its_oldest_row_changes_nothing_silently(
    run, as_panel, frame, tmp_path, start, codes
):
    backtest = {"window": 250, "refit_every": 20, "start": start and frame.index[start].date()}
    before = run(frame[:-1], store=Store(tmp_path), backtest=backtest)
    remember(tmp_path, as_panel(frame[:-1]))
    after = run(frame[1:], store=Store(tmp_path), backtest=backtest)
    assert [warning.code for warning in after.warnings] == codes
    both = before.forecasts.merge(after.forecasts, on=["date", "level"])
    assert both["var_x"].equals(both["var_y"]) == (not codes)


@pytest.mark.parametrize("damage", ["empty", "cut", "flip", "swap"])
def test_damaged_work_is_redone(rerun, frame, tmp_path, damage):
    rerun(frame)
    files = sorted(tmp_path.iterdir())
    contents = [file.read_bytes() for file in files]
    for file, content, other in zip(
        files, contents, np.roll(np.array(contents, object), 1), strict=True
    ):
        flipped = bytes([*content[:-30], content[-30] ^ 1, *content[-29:]])
        file.write_bytes(
            {"empty": b"", "cut": content[:40], "flip": flipped, "swap": other}[damage]
        )
    again = rerun(frame)
    assert again.work.reused == 0
    assert any("damaged in 3 place" in warning for warning in again.warnings)
    assert rerun(frame).work.computed == 0


def test_the_store_stays_bounded_and_spares_other_files(run, frame, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    counts = []
    for seed in range(6):
        run(frame, store=Store(tmp_path), seed=seed, backtest={"window": 250}, models=[HISTORICAL])
        counts.append(len(list(tmp_path.glob("*.gz"))))
    assert counts[1:] == [2 * counts[0]] * 5
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_store_that_cannot_be_written_only_warns(run, frame, tmp_path):
    (tmp_path / "file").touch()
    store = Store(tmp_path / "file" / "work", fresh=True)
    result = run(frame, store=store, backtest={"window": 250}, models=[HISTORICAL])
    assert "could not be stored" in result.warnings[-1]
