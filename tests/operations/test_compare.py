import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import corrrisk
from corrrisk.report import journal, swap
from corrrisk.report.folder import Contents, write_folder

DAYS = pd.bdate_range("2020-01-06", periods=5)
ROWS = pd.MultiIndex.from_product([["NA", "=b"], [0.95, 0.99], DAYS])
BASE = ROWS.to_frame(False, ["model", "level", "date"]).assign(
    horizon=1, realized=0.0, var=0.02, es=np.nan, pit=0.5
)
RECORD = {
    "spec": {"seed": 7, "models": [{"name": "NA", "window": 250}, {"name": "=b"}]},
    "data": {"sha256": "aa"},
    "versions": {"corrrisk": "1", "numpy": "2"},
}


def save(name, table=BASE, **record):
    write_folder(Contents({"forecasts": table}, {}, None, RECORD | record), Path(name))


@pytest.fixture(autouse=True)
def baseline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("a")


def test_a_move_is_told_by_model_first_date_and_size(invoke):
    moved = BASE.copy()
    moved.loc[[17, 19], "var"] = 0.0201, 0.021
    save("b", moved)
    done = invoke("compare", "a", "b", "--quiet", "--json", "--junit=compare.xml")
    (change,) = json.loads(done.stdout)["changes"]
    assert done.exit_code == 3 and change["moves"][0]["relative"] == pytest.approx(0.05)
    told = "=b, 1-day 99%: moved on 2 days, from 2020-01-08 to 2020-01-10; var by up to 5% "
    assert told in done.stderr
    assert ElementTree.parse("compare.xml").getroot().get("failures") == "1"
    done = invoke("compare", "a", "b", "--quiet", "--tolerance=0.051")
    assert (done.exit_code, done.output) == (0, "")
    assert not corrrisk.compare("a", "b", tolerance=0.049).passed


@pytest.mark.parametrize(
    ("columns", "tolerance", "passed"),
    [
        ({}, 0, True),
        ({"var": np.nextafter(0.02, 1)}, 0, False),
        ({"realized": 1e-12}, 1e-6, True),
        ({"realized": 1e-7}, 1e-6, False),
        ({"es": 0.03}, 10, False),
        ({"pit": np.nan}, 10, False),
    ],
)
def test_last_bits_zeros_and_empty_cells(columns, tolerance, passed):
    save("b", BASE.assign(**columns).iloc[::-1])
    comparison = corrrisk.compare("a", "b", tolerance=tolerance)
    assert comparison.passed == json.loads(comparison.as_json())["passed"] == passed


@pytest.mark.parametrize(
    ("dropped", "lost", "gained"),
    [
        (BASE["model"] == "NA", "missing", "added"),
        (BASE["level"] == 0.99, "missing", "added"),
        (BASE["date"] == DAYS[0], "missing_days", "added_days"),
        (BASE["date"] == DAYS[2], "missing_days", "added_days"),
        (BASE["date"] == DAYS[4], "missing_days", "appended_days"),
    ],
)
def test_of_all_that_comes_or_goes_only_appended_days_pass(dropped, lost, gained):
    save("b", BASE[~dropped])
    for folders, kind in (("ab", lost), ("ba", gained)):
        comparison = corrrisk.compare(*folders)
        assert {change.kind for change in comparison.changes} == {kind}
        assert sum(change.days for change in comparison.changes) == dropped.sum()
        assert comparison.passed == (kind == "appended_days")


def test_spec_data_and_versions_explain_but_do_not_fail():
    spec = {"seed": 7, "models": [{"name": "=b"}, {"name": "NA", "window": 500}]}
    save("b", spec=spec, data={"sha256": "bb"})
    comparison = corrrisk.compare("a", "b")
    assert comparison.passed
    assert str(comparison).splitlines()[1:] == [
        *("Spec: 1 difference.", "  models.NA.window: 250 -> 500"),
        *("Data: 1 difference.", '  sha256: "aa" -> "bb"', "Versions: the same."),
    ]


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.json", b'{"format": 2}', "newer corrrisk"),
        ("run.json", b"[", "damaged"),
        ("forecasts.csv", b"", "damaged"),
        ("forecasts.csv", b"\xff\xfe\x00", "damaged"),
        ("forecasts.csv", b"date,model\n2020-01-01,a\n", "no column horizon"),
        ("forecasts.csv", b"date,model,horizon,level,realized,var\n2020-01-06,a,1,0.9", "cut"),
        ("forecasts.csv", None, "Cannot read"),
    ],
)
def test_a_folder_that_cannot_be_read_is_bad_input(invoke, file, content, message):
    save("b")
    Path("b", file).unlink()
    if content is not None:
        Path("b", file).write_bytes(content)
    done = invoke("compare", "a", "b")
    assert done.exit_code == 2 and message in done.stderr and file in done.stderr


@pytest.mark.parametrize("tolerance", ["-1", "nan", "inf"])
def test_a_tolerance_that_would_mean_nothing_is_refused(invoke, tolerance):
    assert invoke("compare", "a", "a", f"--tolerance={tolerance}").exit_code == 2


def test_a_journal_that_a_dead_run_left_is_finished_first(monkeypatch):
    save("b", BASE.assign(var=1.0))
    with monkeypatch.context() as patch:
        patch.setattr(swap, "swap_in", lambda *_: False)
        patch.setattr(journal, "roll_forward", lambda _: None)
        save("b")
    Path("b/run.json").unlink()
    assert corrrisk.compare("a", "b").passed
