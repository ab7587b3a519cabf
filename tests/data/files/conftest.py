import pandas as pd
import pytest

from corrrisk.data.files.read import read_table
from corrrisk.data.settings import DataSettings


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text or bytes as the file `KO.csv`."""
    path = tmp_path_factory.mktemp("files") / "KO.csv"

    def read(content, **settings):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(DataSettings(path=path, **settings))

    return read


@pytest.fixture(scope="session")
def held():
    """A table as {asset: {ISO date: value}}, without what is missing."""

    def held(table):
        frame = pd.DataFrame(table.values, table.dates.strftime("%Y-%m-%d"), table.columns)
        return {asset: frame[asset].dropna().to_dict() for asset in frame}

    return held
