import base64
import errno
import json
import re
from pathlib import Path

import pandas as pd
import pytest

from corrrisk.errors import InputError, RunError
from corrrisk.report.folder import Contents, check_writable, write_folder
from corrrisk.report.output import file_patterns, folder_contents
from corrrisk.report.record import summary_json


def write_results(results, folder):
    write_folder(folder_contents(results), folder)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def written(odd, tmp_path_factory):
    root = tmp_path_factory.mktemp("report")
    write_results(odd, root / "out")
    return odd, root / "out"


def test_names_never_reach_the_file_system(written):
    _, folder = written
    listed = json.loads((folder / "run.json").read_text())["files"]
    assert set(contents(folder.parent)) == {f"out/{file}" for file in [*listed, "run.json"]}
    stems = {"var-1d-99", "pit-1d", "calibration-1d-99", "correlation", "models"}
    assert set(contents(folder / "plots")) == {f"{stem}.png" for stem in stems}


def test_every_file_is_foreseen_by_the_check_before_the_work(written):
    results, folder = written
    foreseen = {path for glob in file_patterns(results.tables) for path in folder.glob(glob)}
    assert foreseen == {folder / name for name in contents(folder) if name != "run.json"}


def test_the_report_holds_the_very_bytes_of_every_plot(written):
    page = (written[1] / "report.html").read_text(encoding="utf-8")
    embedded = map(base64.b64decode, re.findall(r'base64,([^"]+)"', page))
    assert sorted(embedded) == sorted(contents(written[1] / "plots").values())


def test_the_manual_names_every_table_and_every_key_of_the_record(written):
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    record = json.loads((written[1] / "run.json").read_text())
    names = [*record, *(path.name for path in written[1].glob("*.csv"))]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_forecasts_read_back_to_the_last_bit(written):
    results, folder = written
    exact = dict.fromkeys(results.forecasts.select_dtypes(float), float)
    read = pd.read_csv(folder / "forecasts.csv", parse_dates=["date"], converters=exact)
    read["model"] = read["model"].str.removeprefix("'")
    pd.testing.assert_frame_equal(read, results.forecasts, check_exact=True, check_dtype=False)


def test_the_record_lists_fallbacks_and_counts_repairs(written):
    results, folder = written
    record = json.loads((folder / "run.json").read_text())
    fallback = {"model": "../x", "asset": "=1+1", "used": "ewma", "reason": "no <em>optimum"}
    assert record["fallbacks"] == [{"date": "2009-12-31", **fallback}]
    assert record["repairs"] == dict.fromkeys(results.models, 0) | {"[red]": 3}
    assert (record["format"], record["warnings"]) == (1, list(results.warnings))


def test_a_name_is_no_formula_in_a_spreadsheet(written):
    for path in written[1].glob("*.csv"):
        assert not re.search(r"(^|,)=", path.read_text(encoding="utf-8"), re.MULTILINE), path.name
    assert "'=1+1" in set(pd.read_csv(written[1] / "comparisons.csv")["other"])


def test_the_json_summary_is_exact_and_has_null_for_an_empty_cell(make_results):
    summary = make_results("m", days=1).summary
    (row,) = json.loads(summary_json(summary))
    assert row["independence_p"] is None and row["pinball"] == summary["pinball"][0]


def test_a_single_day_can_be_reported(make_results, tmp_path):
    write_results(make_results("m", days=1), tmp_path)
    assert "too few days to judge the model" in (tmp_path / "report.html").read_text("utf-8")


def test_a_rerun_removes_its_own_outdated_files_and_nothing_else(tmp_path):
    table = pd.DataFrame({"x": [1]})
    write_folder(Contents({"old": table}, {"old": b""}, "", {}), tmp_path)
    (tmp_path / "plots" / "mine.png").touch()
    (tmp_path / "mine.csv").touch()
    write_folder(Contents({"new": table}, {"new": b""}, "", {}), tmp_path)
    kept = {"mine.csv", "plots/mine.png", "new.csv", "plots/new.png", "report.html", "run.json"}
    assert set(contents(tmp_path)) == kept


def test_a_full_disk_leaves_the_last_results_whole(written, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    _, folder = written
    before = contents(folder)
    monkeypatch.setattr("pathlib.Path.write_bytes", fail)
    with pytest.raises(RunError, match="No space left"):
        write_folder(Contents({"summary": pd.DataFrame()}, {"models": b""}, "", {}), folder)
    assert contents(folder) == before


def test_the_check_of_a_folder_leaves_nothing_and_refuses_a_file(tmp_path):
    check_writable(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match="--out"):
        check_writable(tmp_path / "a" / "b")
