"""Scenario matrices as CSV. Each block writes a part of its own, and the parts are then joined."""

import csv
import io
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from corrrisk.numerics.arrays import Floats

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def append_scenarios(part: Path, date: str, model: str, scenarios: Floats) -> None:
    """(scenarios, assets), at full precision. NaN is left empty."""
    start = _line([date, model])
    with part.open("a", encoding="utf-8", errors="backslashreplace", newline="") as file:
        for number, row in enumerate(scenarios, 1):
            cells = ",".join(map(repr, row.tolist())).replace("nan", "")
            file.write(f"{start},{number},{cells}\n")


def join_parts(parts: Iterable[Path], assets: Sequence[str], whole: Path) -> None:
    """Each part is removed once it is copied."""
    with whole.open("wb") as file:
        header = _line(["date", "model", "scenario", *assets])
        file.write(f"{header}\n".encode(errors="backslashreplace"))
        for part in filter(Path.exists, parts):
            with part.open("rb") as source:
                shutil.copyfileobj(source, file)
            part.unlink()


def _line(texts: Sequence[str]) -> str:
    """As in every table, an apostrophe keeps a spreadsheet from running a name as a formula."""
    line = io.StringIO()
    csv.writer(line).writerow(f"'{t}" if t.startswith(_FORMULA_SIGNS) else t for t in texts)
    return line.getvalue().removesuffix("\r\n")
