"""The files of a spec, or a frame, to one table."""

import pandas as pd

from corrrisk.data.settings import DataSettings
from corrrisk.data.sources import read_file, read_frame
from corrrisk.data.table import Reading, Table
from corrrisk.errors import InputError


def read_table(settings: DataSettings, frame: pd.DataFrame | None = None) -> Table:
    """Read `frame`, or else `settings.path`."""
    if frame is not None:
        raw = read_frame(frame).select(settings)
    elif settings.path is None:
        raise InputError("data.path is missing. Set it to a file of prices or returns.")
    else:
        raw = read_file(settings.path).select(settings)

    def locate(row: int, _: int | None) -> str:
        return raw.source + ("" if raw.lines is None else f", line {raw.lines[row]}")

    reading = Reading(raw.source, (("layout", "wide"),))
    return Table(raw.source, raw.dates, raw.columns, raw.numbers(), locate, reading=(reading,))
