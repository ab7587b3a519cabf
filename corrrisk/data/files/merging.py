"""The pieces of all files to one table."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from corrrisk.data.files import limits
from corrrisk.data.files.account import shared_warnings
from corrrisk.data.files.pieces import Piece, occurrences
from corrrisk.data.files.sheet import as_index
from corrrisk.data.table import Table
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Ints


@dataclass(frozen=True, eq=False)
class _Origins:
    """The way from a cell of the table back to its file and line."""

    source: str
    files: tuple[str, ...]
    """Each as the start of a place, such as `a.csv, line`."""
    file_of: Ints
    """(rows, assets), -1 where no file has the cell."""
    line_of: Ints

    def __call__(self, row: int, column: int | None) -> str:
        if column is None:
            column = int(np.argmax(self.file_of[row] >= 0))
        if (file := self.file_of[row, column]) < 0:
            return self.source
        return f"{self.files[file]} {self.line_of[row, column]}"


def merge(pieces: list[Piece], source: str) -> Table:
    """An asset's second value for a date goes on a second row of that date."""
    _check_alike(pieces)
    assets = sorted({asset for piece in pieces for asset in piece.assets})
    limits.ASSETS.check(len(assets), source)
    position = {asset: column for column, asset in enumerate(assets)}

    def flat(arrays: list[Ints]) -> Ints:
        pairs = zip(arrays, pieces, strict=True)
        return np.concatenate([np.broadcast_to(a, p.values.shape).ravel() for a, p in pairs])

    columns = flat([np.array([position[a] for a in p.assets])[p.owners] for p in pieces])
    days, day_of = _ranks(flat([piece.days.astype(np.int64)[:, None] for piece in pieces]))
    limits.check_shape(len(days), len(assets), f"{source}, as a table of dates by assets,")
    keys = day_of * len(assets) + columns
    repeat = occurrences(keys) if np.bincount(keys).max() > 1 else np.zeros_like(keys)
    depth = np.zeros(len(days), np.int64)
    np.maximum.at(depth, day_of, repeat + 1)
    shape = (int(depth.sum()), len(assets))
    limits.check_shape(*shape, f"{source}, as a table of dates by assets,")
    cells = ((np.cumsum(depth) - depth)[day_of] + repeat, columns)
    values, file_of, line_of = np.full(shape, np.nan), np.full(shape, -1), np.zeros(shape, np.int64)
    values[cells] = np.concatenate([piece.values.ravel() for piece in pieces])
    file_of[cells] = np.repeat(np.arange(len(pieces)), [piece.values.size for piece in pieces])
    line_of[cells] = flat([piece.lines[:, None] for piece in pieces])
    files = tuple(f"{piece.account.source}, {piece.line_word}" for piece in pieces)
    return Table(
        source=source,
        dates=as_index(np.repeat(days, depth).astype("datetime64[D]")),
        columns=tuple(assets),
        values=values,
        locate=_Origins(source, files, file_of, line_of),
        dated=pieces[0].dated,
        in_percent=any(piece.in_percent for piece in pieces),
        reading=tuple(piece.account.reading() for piece in pieces),
        warnings=(*shared_warnings(p.account for p in pieces), *_near_twins(assets, source)),
    )


def _ranks(days: Ints) -> tuple[Ints, Ints]:
    """Like `np.unique` with its inverse, without the sort."""
    offsets = days - days.min()
    present = np.bincount(offsets) > 0
    return np.flatnonzero(present) + days.min(), (np.cumsum(present) - 1)[offsets]


def _check_alike(pieces: list[Piece]) -> None:
    first = pieces[0]
    for piece in pieces[1:]:
        pair = f"Of {first.account.source} and {piece.account.source}, only one has"
        if piece.dated != first.dated:
            raise InputError(f"{pair} dates. Give every file a column of dates.")
        if piece.in_percent != first.in_percent and piece.values.size and first.values.size:
            raise InputError(f"{pair} percent signs. Write all values in one unit.")
        if not piece.dated and len(piece.days) != len(first.days):
            raise InputError(
                f"{first.account.source} and {piece.account.source} have no dates and differ in "
                "length, so their rows cannot be matched. Give every file a column of dates."
            )


def _near_twins(assets: list[str], source: str) -> list[str]:
    counts = Counter(asset.casefold() for asset in assets)
    if twins := [asset for asset in assets if counts[asset.casefold()] > 1]:
        other = next(t for t in twins[1:] if t.casefold() == twins[0].casefold())
        return [f"{source}: {twins[0]!r} and {other!r} differ only in case, but are two assets."]
    return []


def named_by_file(pieces: list[Piece]) -> list[Piece]:
    """Files that each have one column, of one name and for the same days, are an asset each."""
    lone = len({piece.offered for piece in pieces}) == 1 and len(pieces[0].offered) == 1
    if len(pieces) < 2 or not lone or pieces[0].account.facts["layout"] != "wide":
        return pieces
    days = np.concatenate([np.unique(piece.days) for piece in pieces])
    if 4 * len(np.unique(days)) >= 3 * len(days):
        return pieces
    return [replace(piece, assets=(piece.account.stem,)) for piece in pieces]
