"""The files of a spec, or a frame, to one table."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from corrrisk.data.files import limits
from corrrisk.data.files.account import refusal, suggestion
from corrrisk.data.files.merging import merge, named_by_file
from corrrisk.data.files.opening import FRAME, open_sheets
from corrrisk.data.files.paths import find_files, stem_of
from corrrisk.data.files.pieces import Piece, read_piece
from corrrisk.data.files.sheet import Sheet
from corrrisk.data.settings import DataSettings
from corrrisk.data.table import Table
from corrrisk.errors import InputError


def read_table(settings: DataSettings, frame: pd.DataFrame | None = None) -> Table:
    """Read `frame`, or else `settings.path`."""
    if frame is not None:
        source, files = FRAME, []
    elif settings.path is None:
        raise InputError("data.path is missing. Set it to a file of prices or returns.")
    else:
        first, *more = settings.paths
        source = f"{first} and {len(more)} more" if more else str(first)
        files = find_files(settings.paths, "data.path")
    with limits.within_memory(source):
        if frame is not None:
            sheets = open_sheets(frame, settings, "data", settings.date_column)
            pieces = [read_piece(next(sheets), settings, alone=True)]
        else:
            pieces = _read_files(files, settings, source)
        return merge(_chosen(named_by_file(pieces), settings, source), source)


def _read_files(files: list[Path], settings: DataSettings, source: str) -> list[Piece]:
    names = asset_names(files)
    lone_file = files == list(settings.paths[:1])
    if not lone_file and settings.assets and set(settings.assets) <= set(names.values()):
        files = [file for file in files if names[file] in settings.assets]
    pieces, problems, cells = [], [], 0
    for file in files:
        try:
            for sheet, only in with_count(
                open_sheets(file, settings, "data", settings.date_column)
            ):
                if only and not lone_file:
                    sheet.account.stem = names[file]
                pieces.append(read_piece(sheet, settings, alone=lone_file and only))
                cells += pieces[-1].values.size
        except InputError as error:
            problems.append(str(error))
        limits.CELLS.check(cells, source)
    if problems:
        raise refusal(problems)
    return pieces


def with_count(sheets: Iterator[Sheet]) -> Iterator[tuple[Sheet, bool]]:
    """Each sheet, and whether it is the only one."""
    first = list(islice(sheets, 2))
    return ((sheet, len(first) == 1) for sheet in chain(first, sheets))


def asset_names(files: list[Path]) -> dict[Path, str]:
    """A file's stem; but its folder's name in `KO/prices.csv` and `GE/prices.csv`."""
    stems = {file: stem_of(file.name) for file in files}
    folders = Counter(file.parent.name for file in files)
    by_year = any(name.isdecimal() and name[:2] in ("19", "20") for name in folders)
    if len(set(stems.values())) == 1 and len(folders) == len(files) > 1 and not by_year:
        return {file: file.parent.name for file in files}
    return stems


def _chosen(pieces: list[Piece], settings: DataSettings, source: str) -> list[Piece]:
    offered = list(dict.fromkeys(asset for piece in pieces for asset in piece.offered))
    known = {*offered, *(piece.field for piece in pieces)}
    what = "column" if pieces[0].account.facts["layout"] == "wide" else "asset"
    if unknown := [asset for asset in settings.assets or () if asset not in known]:
        raise refusal(
            [
                f"data.assets: {source} has no {what} {asset!r}. {suggestion(asset, offered)}"
                for asset in unknown
            ]
        )
    used = [piece for piece in pieces if piece.assets]
    if not any(piece.values.size for piece in used):
        raise InputError(
            f"data.start is {settings.start}, but the chosen data of {source} ends before it, by "
            f"{max(piece.last_day for piece in used)}. Set an earlier data.start."
        )
    return used
