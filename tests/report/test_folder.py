import errno
import json

import pandas as pd
import pytest

from corrrisk.errors import InputError, RunError
from corrrisk.report.folder import check_writable, write_results
from corrrisk.report.record import summary_json

EVENTS = [("../x", "fallback", "=1+1", "no optimum", "ewma"), ("../x", "repair", "", "r", "u")]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def written(make_results, tmp_path_factory):
    results = make_results("../x", r"$\nonsense$ 日本", events=EVENTS, warnings=["doubt"])
    root = tmp_path_factory.mktemp("report")
    write_results(results, root / "out")
    return results, root / "out"


def test_names_never_reach_the_file_system(written):
    _, folder = written
    listed = json.loads((folder / "run.json").read_text())["files"]
    assert set(contents(folder.parent)) == {f"out/{file}" for file in [*listed, "run.json"]}
    assert set(contents(folder / "plots")) == {"var-1d-99.png", "correlation.png", "models.png"}


def test_forecasts_read_back_to_the_last_bit(written):
    results, folder = written
    exact = dict.fromkeys(results.forecasts.select_dtypes(float), float)
    read = pd.read_csv(folder / "forecasts.csv", parse_dates=["date"], converters=exact)
    pd.testing.assert_frame_equal(read, results.forecasts, check_exact=True, check_dtype=False)


def test_the_record_lists_fallbacks_and_counts_repairs(written):
    results, folder = written
    record = json.loads((folder / "run.json").read_text())
    fallback = {"model": "../x", "asset": "=1+1", "used": "ewma", "reason": "no optimum"}
    assert record["fallbacks"] == [{"date": "2009-12-31", **fallback}]
    assert record["repairs"] == dict(zip(results.models, [1, 0], strict=True))
    assert (record["format"], record["warnings"]) == (1, ["doubt"])


def test_a_name_is_no_formula_in_a_spreadsheet(written):
    assert ",'=1+1," in (written[1] / "events.csv").read_text()


def test_the_json_summary_is_exact_and_has_null_for_an_empty_cell(make_results):
    summary = make_results("m", days=1).summary
    (row,) = json.loads(summary_json(summary))
    assert row["independence_p"] is None and row["pinball"] == summary["pinball"][0]


def test_a_rerun_removes_its_own_outdated_plots_and_nothing_else(make_results, tmp_path):
    write_results(make_results("m", levels=[0.95], days=1), tmp_path)
    (tmp_path / "plots" / "var-1d-mine.png").write_bytes(b"mine")
    write_results(make_results("m", days=3), tmp_path)
    names = {path.name for path in (tmp_path / "plots").glob("var-*")}
    assert names == {"var-1d-99.png", "var-1d-mine.png"}


def test_a_full_disk_leaves_the_last_results_whole(written, make_results, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    _, folder = written
    before = contents(folder)
    monkeypatch.setattr("pathlib.Path.write_bytes", fail)
    with pytest.raises(RunError, match="No space left"):
        write_results(make_results("other"), folder)
    assert contents(folder) == before


def test_the_check_of_a_folder_leaves_nothing_and_refuses_a_file(tmp_path):
    check_writable(tmp_path / "a" / "b")
    assert not list(tmp_path.iterdir())
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match="--out"):
        check_writable(tmp_path / "a" / "b")
