"""Text to a grid.

Ready-made CSV readers want rows of one length, forget line numbers, rename a repeated heading
and take the ticker NA for a missing value. So the text is only split here.
"""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile

import numpy as np
import pyarrow.compute as pc

from corrrisk.data.files import limits
from corrrisk.data.files.account import Account
from corrrisk.data.files.days import is_date
from corrrisk.data.files.grid import Grid, Texts, as_texts, matches, ragged_grid, spread
from corrrisk.data.files.spelling import is_number
from corrrisk.errors import InputError

_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "\0": "none"}
_ONE_COLUMN = "\0"
_LINES_SAMPLED = 24
_CHARACTERS_SAMPLED = 300
_SPACE_HANDICAP = 1.5
"""Names, dates and numbers hold spaces too, so a space must explain this much more of a line."""
_BATCH = 2_000


def split_text(text: str, account: Account) -> Grid:
    if re.match(r"\s*(<(!doctype|html|\?xml|table|head|body)|\[\s*[\[{]|\{\s*\")", text, re.I):
        raise InputError(
            f"{account.source} is a web page, XML or JSON, not a table. If it was downloaded, the "
            "download may have failed. Give a CSV, Parquet or Excel file."
        )
    declared = re.match(r'"?sep=([ -~\t])"?[,;]*\n', text, re.I)
    if declared:
        text = text[declared.end() - 1 :]
    lines = pc.split_pattern(as_texts([text]), "\n").flatten()
    chosen = account.settings.separator or (declared[1] if declared else _detect(lines))
    separator = {"tab": "\t", "space": " "}.get(chosen, chosen)
    account.facts["separator"] = _NAMES.get(separator, separator)
    if separator == " ":
        lines = pc.ascii_trim_whitespace(pc.replace_substring_regex(lines, "[ \t]+", " "))
    widths = pc.count_substring(lines, separator).to_numpy().astype(np.int64) + 1
    limits.COLUMNS.check(widths.max(), account.source)
    limits.CELLS.check(widths.sum(), account.source)
    if '"' in text:
        return _split_quoted(lines, separator, account.source)
    cells = pc.split_pattern(lines, separator).flatten()
    return ragged_grid([cells], widths, np.arange(1, len(lines) + 1), separator)


def _detect(lines: Texts) -> str:
    """The separator that turns most of the text into dates and numbers."""
    numeric = np.flatnonzero(matches(lines, r"^[^#].*\d|^\d"))
    sampled = lines.take(numeric[spread(len(numeric), _LINES_SAMPLED)]).to_pylist()
    sample = [line[:_CHARACTERS_SAMPLED].strip(" ") for line in sampled]
    if sum(map(is_number, sample)) * 2 > len(sample):
        # 1,5 is one number, unless the heading above it has a comma too.
        top = filter(str.strip, lines[:_LINES_SAMPLED].to_pylist())
        heading = ["", *takewhile(lambda line: not is_number(line.strip()), top)][-1]
        return next((one for one in "\t;," if one in heading and one in sample[-1]), _ONE_COLUMN)
    scores = {
        separator: sum(_understood(line, separator) for line in sample if separator in line)
        / (_SPACE_HANDICAP if separator == " " else 1)
        for separator in "\t;|, "
    }
    best = max(scores, key=lambda separator: scores[separator])
    return best if scores[best] else ","


def _understood(line: str, separator: str) -> int:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t"))
    cells = [cell.strip() for cell in cells]
    return 1 + sum(len(cell) for cell in cells if is_number(cell) or is_date(cell, bare=True))


def _split_quoted(lines: Texts, separator: str, source: str) -> Grid:
    chunks, widths, numbers = [], [], []
    records = _records(lines, separator, source)
    while batch := list(islice(records, _BATCH)):
        chunks.append(as_texts([cell for _, cells in batch for cell in cells]))
        widths.append([len(cells) for _, cells in batch])
        numbers.append([line for line, _ in batch])
    return ragged_grid(chunks, np.concatenate(widths), np.concatenate(numbers), separator)


def _records(lines: Texts, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    batches = (lines[at : at + _BATCH].to_pylist() for at in range(0, len(lines), _BATCH))
    ended = (line + "\n" for line in chain.from_iterable(batches))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    while (line := reader.line_num + 1) <= len(lines):
        try:
            yield line, next(reader)
        except csv.Error:
            text = lines[line - 1].as_py()
            if reader.line_num > line or text.count('"') % 2:
                raise InputError(
                    f"{source}, line {line}: a quotation mark is never closed, or a cell is far "
                    "too long. Correct the line."
                ) from None
            yield line, _split_loosely(text, separator)


def _split_loosely(line: str, separator: str) -> list[str]:
    """Blanks after a closing quote are harmless. Other text there stays, quotes and all."""
    mark = re.escape(separator)
    cells = re.findall(rf'( *"[^"]*"[^{mark}]*|.*?){mark}', line + separator)
    return [re.sub(r'^ *"([^"]*)"\s*$', r"\1", cell) for cell in cells]
