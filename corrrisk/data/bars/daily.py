"""All that bars come to: what is stored, and what a panel is made from."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from corrrisk.data.bars.association import Track
from corrrisk.data.bars.paths import DayPaths
from corrrisk.data.files.sheet import as_index
from corrrisk.data.findings import Finding
from corrrisk.data.measures import Measures
from corrrisk.data.table import Reading, Table
from corrrisk.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Daily:
    source: str
    assets: tuple[str, ...]
    days: Ints
    """Since 1970."""
    opens: Floats
    """(days, assets); the first bar's close if it has no open, and NaN on a day without bars."""
    closes: Floats
    features: Floats
    pairs: Floats
    tracks: tuple[Track, ...]
    findings: tuple[Finding, ...]
    reading: tuple[Reading, ...]
    warnings: tuple[str, ...]

    def table(self) -> Table:
        """The closes, to be checked like any daily prices."""
        return Table(
            source=self.source,
            dates=as_index(self.days.astype("datetime64[D]")),
            columns=self.assets,
            values=self.closes,
            locate=lambda row, column: self.source,
            reading=self.reading,
            warnings=self.warnings,
        )

    def measures(self, rows: Ints, eves: Floats, overnight: bool) -> Measures:
        """`eves` is (rows, assets): the close before each, or NaN where there is no return."""
        features, pairs, absent = self.features[rows], self.pairs[rows], np.isnan(eves)
        one, other = np.triu_indices(len(self.assets), 1)
        features[absent] = np.nan
        pairs[absent[:, one] | absent[:, other]] = np.nan
        return Measures(features, pairs, np.log(self.opens[rows] / eves), overnight)

    def paths(self, rows: Ints, eves: Floats, overnight: bool) -> DayPaths:
        starts = np.where(overnight | np.isnan(eves), eves, self.opens[rows])
        return DayPaths(partial(_path, self.tracks, rows, np.log(starts)))


def _path(tracks: tuple[Track, ...], rows: Ints, starts: Floats, row: int) -> Floats:
    spans = [slice(*track.spans[rows[row]]) for track in tracks]
    own = [track.instants[span] for track, span in zip(tracks, spans, strict=True)]
    instants = np.unique(np.concatenate(own))
    path = np.ones((len(instants), len(tracks)))
    for asset in np.flatnonzero(~np.isnan(starts[row])).tolist():
        growth = np.exp(tracks[asset].closes[spans[asset]] - starts[row, asset])
        path[:, asset] = np.append(1.0, growth)[np.searchsorted(own[asset], instants, "right")]
    return path
