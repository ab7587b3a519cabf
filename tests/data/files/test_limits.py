import gzip
import io
import subprocess
import sys
import tracemalloc
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from corrrisk.data.files import limits
from corrrisk.data.files.frames import read_parquet
from corrrisk.data.files.read import read_table
from corrrisk.data.settings import DataSettings
from corrrisk.errors import InputError

FRAME = pd.DataFrame(1.5, pd.date_range("2020", periods=50, name="date"), [*"ABCD"])


def forms():
    text = FRAME.to_csv().encode()
    FRAME.to_excel(book := io.BytesIO())
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    return [gzip.compress(text), packed.getvalue(), book.getvalue(), FRAME.to_parquet()]


@pytest.mark.parametrize(
    "name", ["FILE_SIZE", "UNPACKED_SIZE", "ROWS", "COLUMNS", "CELLS", "ASSETS"]
)
def test_each_limit_binds_every_form(read, monkeypatch, name):
    limit = replace(getattr(limits, name), most=3)
    monkeypatch.setattr(limits, name, limit)
    for content in forms():
        with pytest.raises(InputError, match=f"KO.csv.* beyond the limit of {limit}"):
            read(content)


def test_too_many_files_are_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILES", replace(limits.FILES, most=2))
    for name in "ABC":
        (tmp_path / f"{name}.csv").touch()
    with pytest.raises(InputError, match="limit of 2 files"):
        read_table(DataSettings(path=tmp_path))


@pytest.mark.parametrize(("line", "message"), [(b"0", "one line"), (b"1\n", "10,000,000 rows")])
def test_a_gzip_bomb_is_refused_without_being_held(read, line, message):
    bomb = gzip.compress(line * 2**20) * 4096
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        read(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_one_far_cell_does_not_blow_up_a_workbook(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="50,000,000 cells"):
        read(file.getvalue())


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_cap_on_memory_gives_a_message(tmp_path):
    path = tmp_path / "large.csv.gz"
    path.write_bytes(gzip.compress((b"2020-01-02" + b",1.2345678" * 20 + b"\n") * 5000) * 100)
    script = f"""
import resource
from corrrisk.data.files.read import DataSettings, read_table
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 300 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
read_table(DataSettings(path={str(path)!r}))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert f"InputError: {path} is too large for the memory" in result.stderr


def repeating(text):
    """Small files that hold the text once, and mean it in each of 400 rows."""
    frame = pd.DataFrame({"date": pd.bdate_range("2020", periods=400), "A": 1.5, "note": text})
    for options in {}, {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}:
        pq.write_table(pa.Table.from_pandas(frame), file := io.BytesIO(), **options)
        yield file.getvalue()
    frame.assign(note="x").to_excel(plain := io.BytesIO(), index=False)
    with zipfile.ZipFile(plain) as given, zipfile.ZipFile(book := io.BytesIO(), "w") as written:
        parts = {name: given.read(name) for name in given.namelist()}
        row = '<row><c t="s"><v>0</v></c></row>'
        parts["xl/worksheets/sheet1.xml"] = (
            f"<worksheet><sheetData>{row * 400}</sheetData></worksheet>"
        )
        parts["xl/sharedStrings.xml"] = f"<sst><si><t>{text}</t></si></sst>"
        for name, content in parts.items():
            written.writestr(name, content)
    yield book.getvalue()


def test_a_text_that_is_stored_once_counts_in_every_cell(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_SIZE", replace(limits.UNPACKED_SIZE, most=1 << 20))
    for content in list(repeating("x" * 2500))[:2]:
        assert len(read_parquet(content, "KO.csv")) == 400
    contents = list(repeating("x" * 2700))
    monkeypatch.setattr(pq.ParquetFile, "read", None)
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    for content in contents:
        with pytest.raises(InputError, match="beyond the limit of 1 MiB when unpacked"):
            read(content)
