"""Scaling, tuning and stacking, with every split made by date.

Series move together, so a fold that shared a day with its training set would be half known.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from corrrisk.errors import FitError
from corrrisk.marginals.pooled.estimators import Estimator, train
from corrrisk.marginals.pooled.settings import Member, PooledLearner
from corrrisk.numerics.arrays import Bools, Floats

GAP = 5
"""The days on either side of a fold that are not learned from: they resemble it too much."""
_FEWEST_EXAMPLES = 10
_FLAT = 1e-9
_STEPS_PER_UNIT = 2.0**12


def date_folds(days: int, count: int) -> Iterator[tuple[slice, Bools]]:
    """Each fold's days, and the mask of those from which it is predicted."""
    for fold in range(count):
        start, stop = days * fold // count, days * (fold + 1) // count
        others = np.ones(days, bool)
        others[max(start - GAP, 0) : stop + GAP] = False
        yield slice(start, stop), others


def _rounded(values: Floats) -> Floats:
    """Trees break ties on the last bit, which the unit of the returns would otherwise decide."""
    return np.asarray(np.round(values * _STEPS_PER_UNIT) / _STEPS_PER_UNIT)


@dataclass(frozen=True, eq=False)
class Scaler:
    """Centres on the median and tames the tails. What is missing becomes the median."""

    kept: Bools
    centres: Floats
    spreads: Floats

    @staticmethod
    def of(features: Floats) -> "Scaler":
        centres, spreads = np.zeros((2, features.shape[-1]))
        for index, column in enumerate(np.moveaxis(features, -1, 0)):
            if len(known := column[np.isfinite(column)]):
                centres[index] = np.median(known)
                spreads[index] = np.mean(np.abs(known - centres[index]))
        if not (kept := spreads > _FLAT).any():
            raise FitError("no realized measure varies in the window")
        return Scaler(kept, centres[kept], spreads[kept])

    def __call__(self, features: Floats) -> Floats:
        scaled = (features[..., self.kept] - self.centres) / self.spreads
        return _rounded(np.arcsinh(np.where(np.isfinite(scaled), scaled, 0.0)))


@dataclass(frozen=True, eq=False)
class _Candidate:
    """One learner with one choice of settings, on scaled examples."""

    member: Member
    settings: PooledLearner
    features: Floats
    targets: Floats
    seed: int

    def trained(self, days: Bools) -> Estimator:
        places = np.flatnonzero(days[:, None] & np.isfinite(self.targets))
        if len(places) < _FEWEST_EXAMPLES:
            raise FitError("too few days have realized measures to learn from")
        if len(places) > (most := self.settings.max_examples):
            places = np.sort(np.random.default_rng(self.seed).choice(places, most, replace=False))
        features = self.features.reshape(self.targets.size, -1)[places]
        return train(self.member, self.settings, features, self.targets.ravel()[places], self.seed)

    @cached_property
    def out_of_fold(self) -> Floats:
        folds = date_folds(len(self.targets), self.settings.folds)
        return np.vstack([self.trained(others)(self.features[own]) for own, others in folds])

    def error(self) -> float:
        return float(np.nanmean((self.out_of_fold - self.targets) ** 2))


class PooledFit:
    """Learns (days, series) targets, NaN if unknown, from (days, series, features).

    Features and targets must be free of the returns' unit.
    """

    def __init__(self, settings: PooledLearner, features: Floats, targets: Floats, seed: int):
        if not len(known := targets[np.isfinite(targets)]):
            raise FitError("too few days have realized measures to learn from")
        self._settings, self._scaler = settings, Scaler.of(features)
        self._centre, self._spread = float(known.mean()), max(float(known.std()), _FLAT)
        self._targets = _rounded((targets - self._centre) / self._spread)
        scaled, all_days = np.ascontiguousarray(self._scaler(features)), np.ones(len(targets), bool)
        self._chosen = [self._tuned(member, scaled, seed) for member in settings.members]
        self._estimators = [candidate.trained(all_days) for candidate in self._chosen]
        self._weights = self._stacking_weights(all_days)

    def predict(self, features: Floats) -> Floats:
        """For days after those it learned from: (days, series, features) to (days, series)."""
        scaled = self._scaler(features)
        members = np.stack([estimator(scaled) for estimator in self._estimators], axis=-1)
        return self._centre + self._spread * (members @ self._weights)

    @cached_property
    def out_of_fold(self) -> Floats:
        """(days, series): the days it learned from, each predicted without its fold."""
        folds = date_folds(len(self._targets), self._settings.folds)
        parts = [self._members[own] @ self._stacking_weights(others) for own, others in folds]
        return self._centre + self._spread * np.vstack(parts)

    @property
    def parameters(self) -> Mapping[str, float]:
        """What the search and the stack chose."""
        found = {
            f"{each.member}_{key}": getattr(each.settings, key)
            for each in self._chosen
            for key in self._settings.searched(each.member)
        }
        if len(self._chosen) > 1:
            names = (f"{each.member}_weight" for each in self._chosen)
            found |= zip(names, self._weights.tolist(), strict=True)
        return found

    def _tuned(self, member: Member, features: Floats, seed: int) -> _Candidate:
        candidates = (
            _Candidate(member, settings, features, self._targets, seed)
            for settings in self._settings.candidates(member)
        )
        if self._settings.searched(member):
            return min(candidates, key=_Candidate.error)
        return next(candidates)

    @cached_property
    def _members(self) -> Floats:
        return np.stack([candidate.out_of_fold for candidate in self._chosen], axis=-1)

    def _stacking_weights(self, days: Bools) -> Floats:
        if len(self._chosen) == 1:
            return np.ones(1)
        known = days[:, None] & np.isfinite(self._targets)
        return np.asarray(nnls(self._members[known], self._targets[known])[0])
