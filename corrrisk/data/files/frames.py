"""Tables that come with their headings and types: a pandas frame, or a Parquet file."""

import decimal
import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from corrrisk.data.files import limits, words
from corrrisk.data.files.account import Account
from corrrisk.data.files.date_column import find_date_columns, written_dates
from corrrisk.data.files.finding import no_rows
from corrrisk.data.files.grid import Grid, Texts, as_texts, tidy
from corrrisk.data.files.headings import two_levels
from corrrisk.data.files.sheet import Sheet, unguard
from corrrisk.data.files.workbook import as_text, is_typed
from corrrisk.errors import InputError
from corrrisk.numerics.arrays import Bools


def read_parquet(content: bytes, source: str) -> pd.DataFrame:
    import pyarrow.parquet as pq

    try:
        layout = pq.read_metadata(io.BytesIO(content))
        groups = [layout.row_group(group) for group in range(layout.num_row_groups)]
        rows = max(layout.num_rows, sum(group.num_rows for group in groups))
        limits.check_shape(rows, layout.num_columns, source)
        limits.UNPACKED_SIZE.check(sum(group.total_byte_size for group in groups), source)
        if any(pa.types.is_nested(field.type) for field in layout.schema.to_arrow_schema()):
            raise InputError(f"{source} has lists or records in its cells. Give plain columns.")
        limits.UNPACKED_SIZE.check(_text_size(content, layout), source)
        file = pq.ParquetFile(
            io.BytesIO(content), pre_buffer=False, page_checksum_verification=True
        )
        table = file.read(use_threads=False)
        table.validate(full=True)
        frame: pd.DataFrame = table.to_pandas(use_threads=False)
    except (InputError, MemoryError):
        raise
    except Exception:  # Damaged metadata fails in Arrow, in json or anywhere in pandas.
        raise InputError(f"{source} is a damaged Parquet file. Write or copy it again.") from None
    return frame


def _text_size(content: bytes, layout: Any) -> int:
    """The bytes in cells of text, counted up to the limit. A file need hold each text only once."""
    import pyarrow.parquet as pq

    total, most = 0, limits.UNPACKED_SIZE.most
    for group in range(layout.num_row_groups):
        rows = layout.row_group(group).num_rows
        for index, column in enumerate(layout.schema):
            chunk = layout.row_group(group).column(index)
            longest = chunk.total_uncompressed_size
            if column.physical_type != "BYTE_ARRAY":
                total += rows * max(column.length, 0)
            elif total > most or rows * longest < most // (
                layout.num_row_groups * len(layout.schema)
            ):
                total += rows * longest  # At worst, which is small enough.
            else:
                delta = any(encoding.startswith("DELTA") for encoding in chunk.encodings)
                file = pq.ParquetFile(
                    io.BytesIO(content), read_dictionary=[] if delta else [column.path]
                )
                batch_rows = max(most // longest // 2, 1) if delta else rows
                for batch in file.iter_batches(
                    batch_rows, [group], [column.path], use_threads=False
                ):
                    if (total := total + _bytes_of(batch.column(0))) > most:
                        break
    return total


def _bytes_of(texts: Any) -> int:
    if not pa.types.is_dictionary(texts.type):
        return int(texts.nbytes)
    return pc.sum(pc.binary_length(texts.dictionary).take(texts.indices)).as_py() or 0


def frame_sheet(given: object, account: Account, date_column: str | None) -> Sheet:
    if isinstance(given, pd.Series):
        given = given.to_frame("asset" if given.name is None else given.name)
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"data must be a pandas DataFrame, not a {type(given).__name__}.")
    if given.empty:
        raise no_rows(account)
    limits.check_shape(*given.shape, account.source)
    index = [given.index.get_level_values(level) for level in range(given.index.nlevels)]
    names, tickers = _headings(given.columns, account)
    index = [level for level in index if level.name is None or str(level.name) not in names]
    names = (*("" if level.name is None else as_text(level.name) for level in index), *names)
    tickers = tickers and ("",) * len(index) + tickers
    columns: list[Any] = [*index, *(column for _, column in given.items())]
    texts, typed = zip(*map(_cells, columns), strict=True)
    rows = np.arange(len(given))
    widths = np.full(len(rows), len(names))
    flags = np.concatenate([*typed, [False]])
    grid = Grid(tidy(list(texts)), rows, widths, rows, typed=flags, stride=len(rows))
    dated = find_date_columns(grid, lambda column: [names[column]], date_column, account)
    if not dated and isinstance(given.index, pd.DatetimeIndex) and date_column is None:
        dated = (0,)
    dates = written_dates(grid, dated, account) if dated else None
    return Sheet(account, grid, rows, names, dated, dates, tickers)


def _headings(
    columns: "pd.Index[Any]", account: Account
) -> tuple[tuple[str, ...], tuple[str, ...] | None]:
    levels = [
        tuple(unguard(as_text(name).strip()) for name in columns.get_level_values(level))
        for level in range(columns.nlevels)
    ]
    if len(levels) == 1:
        return levels[0], None
    if len(levels) == 2 and (found := two_levels(*levels)):
        # `reset_index` leaves the date's name on the upper level, whichever that is.
        pairs = [
            (t, "") if not f and words.names_dates(t) else (f, t)
            for f, t in zip(*found, strict=True)
        ]
        return tuple(field for field, _ in pairs), tuple(ticker for _, ticker in pairs)
    raise InputError(
        f"{account.source} has a MultiIndex of columns in which no level names fields such as "
        "Close. Select one column per asset."
    )


def _offsets(stamps: pd.DatetimeIndex) -> NDArray[np.str_]:
    """Such as `-0500`."""
    ahead = stamps.tz_localize(None) - stamps.tz_convert(None)
    _, first, which = np.unique(ahead.to_numpy(), return_index=True, return_inverse=True)
    return np.array(stamps[first].strftime("%z").fillna("").tolist())[which]


def _cells(column: "pd.Series[Any] | pd.Index[Any]") -> tuple[Texts, Bools]:
    dtype = column.dtype
    if pd.api.types.is_float_dtype(dtype) or pd.api.types.is_integer_dtype(dtype):
        plain = isinstance(dtype, np.dtype) and dtype.isnative and dtype.itemsize <= 8
        numbers = column.to_numpy() if plain else column.to_numpy(np.float64, na_value=np.nan)
        return pa.array(numbers).cast(pa.large_string()), np.ones(len(column), bool)
    if isinstance(dtype, pd.DatetimeTZDtype | np.dtypes.DateTime64DType):
        local = pd.DatetimeIndex(column).tz_localize(None).to_numpy()
        days = local.astype("datetime64[D]")
        stamps = days if (days == local).all() else local.astype("datetime64[us]")
        written = np.datetime_as_string(stamps)
        if stamps is not days and isinstance(dtype, pd.DatetimeTZDtype):
            written = np.char.add(written, _offsets(pd.DatetimeIndex(column)))
        return as_texts(written.tolist()), np.zeros(len(column), bool)
    cells = [float(c) if isinstance(c, decimal.Decimal) else c for c in column.tolist()]
    gaps = np.asarray(column.isna())
    texts = ["" if gap else as_text(cell) for cell, gap in zip(cells, gaps, strict=True)]
    return as_texts(texts), np.array([is_typed(cell) for cell in cells])
