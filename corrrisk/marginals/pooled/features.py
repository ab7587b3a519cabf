"""Each asset's features in its own units, so that all assets can teach one learner."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrrisk.data.measures import FEATURES, Measures
from corrrisk.errors import Note
from corrrisk.numerics.arrays import Bools, Floats
from corrrisk.numerics.averages import known_mean


@dataclass(frozen=True, eq=False)
class OwnUnits:
    """Made from the fitted window. The arrays are (assets, features), but for `deviations`."""

    columns: list[int]
    deviations: Floats
    """(assets,): the root of the mean realized variance."""
    shifts: Floats
    divisors: Floats
    present: Bools
    """What the window ever had. A file without volume is no news on each day."""

    @staticmethod
    def of(measures: Measures, names: Sequence[str]) -> "OwnUnits":
        def usual(name: str) -> Floats:
            mean = known_mean(measures.asset(name))
            return np.where(mean > 0, mean, np.nan)

        deviations = np.sqrt(usual("rv"))
        shifts, divisors = np.zeros((2, len(deviations), len(names)))
        for column, feature in enumerate(FEATURES[name] for name in names):
            unit = deviations**feature.dimension
            if power := feature.volume_dimension:
                unit = usual(f"{feature.name.rpartition('_')[0]}_mean") ** power
            shifts[:, column] = np.log(unit) if feature.logarithmic else 0.0
            divisors[:, column] = 1.0 if feature.logarithmic else unit
        columns = [measures.asset_features.index(name) for name in names]
        present = np.asarray(np.isfinite(measures.assets[:, :, columns] / divisors).any(axis=0))
        return OwnUnits(columns, deviations, shifts, divisors, present)

    def __call__(self, measures: Measures) -> Floats:
        """(days, assets, features)."""
        return np.asarray((measures.assets[:, :, self.columns] - self.shifts) / self.divisors)

    def gaps(self, measures: Measures, assets: Sequence[str]) -> tuple[Note, ...]:
        """A repair for each asset that lacks on the last day what it has on others."""
        lacking = (self.present & ~np.isfinite(self(measures.rows(-1))[0])).any(axis=1)
        return tuple(
            Note("repair", "some of the eve's features are missing", "their medians", assets[i])
            for i in np.flatnonzero(lacking).tolist()
        )
