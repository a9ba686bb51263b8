"""The second pass over the data: binned sums of values and of pairs, which add over chunks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, locate
from .curves import Curves
from .observed import pair_coverage
from .survey import N_FOLDS, Survey, fold_of

#: So many curves are binned at a time, which bounds the memory.
_SLAB = 2048


class Sums(NamedTuple):
    """Sums over linearly binned points; each array may have a leading axis of folds."""

    count: Array  # type: ignore[assignment]
    total: Array
    squares: Array
    #: Over pairs j != l within a curve: the sums of 1, of y_j, and of y_j y_l.
    pair_count: Array
    pair_total: Array
    pair_product: Array
    #: How many curves cover each pair of grid nodes.
    coverage: Array

    def merge(self, other: Sums) -> Sums:
        return Sums(*(a + b for a, b in zip(self, other, strict=True)))

    def fold(self, number: int) -> Sums:
        return Sums(*(each[number] for each in self))

    def without(self, other: Sums) -> Sums:
        return Sums(*(a - b for a, b in zip(self, other, strict=True)))

    def pooled(self) -> Sums:
        return Sums(*(each.sum(axis=0) for each in self))

    def centred_squares(self, mean: Array) -> Array:
        """Return the sums of squared deviations, given the mean at the bins."""
        return self.squares - 2 * mean * self.total + mean**2 * self.count

    def centred_products(self, mean: Array) -> Array:
        """Return the sums of raw covariances, given the mean at the bins."""
        cross = self.pair_total * mean
        return self.pair_product - cross - cross.mT + self.pair_count * np.outer(mean, mean)


class Binning(NamedTuple):
    """How to turn curves into sums. `shift` keeps a large offset from cancelling digits."""

    bins: Array
    grid: Array
    shift: float
    max_gap: float
    most_points: float

    @classmethod
    def of(cls, survey: Survey, bins: Array, grid: Array) -> Binning:
        shift = float(np.median(survey.sample.value))
        return cls(bins, grid, shift, survey.max_gap, survey.most_points)

    def sums(self, curves: Curves, start: int = 0) -> Sums:
        """Return the sums of each fold, for curves that begin at position `start`."""
        return self.sums_at(curves, start + np.arange(len(curves)))

    def sums_at(self, curves: Curves, position: Array) -> Sums:
        """Return the sums of each fold, for curves at any positions."""
        fold = fold_of(position)
        folds = []
        for number in range(N_FOLDS):
            rows = np.flatnonzero(fold == number)
            total = self._slab(curves.take(rows[:_SLAB]))
            for first in range(_SLAB, len(rows), _SLAB):
                total = total.merge(self._slab(curves.take(rows[first : first + _SLAB])))
            folds.append(total)
        return Sums(*map(np.stack, zip(*folds, strict=True)))

    def _slab(self, curves: Curves) -> Sums:
        size = len(self.bins)
        cell, fraction = locate(self.bins, curves.argument)
        value = curves.value - self.shift
        weight = (self.most_points / np.maximum(curves.counts, self.most_points))[curves.owner]
        left = weight * (1 - fraction)
        right = weight * fraction

        def binned(index: Array, length: int, of: Array | float) -> Array:
            to_left = np.bincount(index, left * of, length)
            to_right = np.bincount(index + 1, right * of, length)
            return (to_left + to_right).astype(float)

        def same_point(of: Array | float) -> Array:
            middle = np.bincount(cell, left * left * of, size)
            middle = middle + np.bincount(cell + 1, right * right * of, size)
            beside = np.bincount(cell, left * right * of, size - 1)
            return np.diag(middle) + np.diag(beside, 1) + np.diag(beside, -1)

        flat = curves.owner * size + cell
        ones = binned(flat, len(curves) * size, 1.0).reshape(-1, size)
        values = binned(flat, len(curves) * size, value).reshape(-1, size)
        return Sums(
            ones.sum(axis=0),
            values.sum(axis=0),
            binned(cell, size, value**2),
            ones.T @ ones - same_point(1.0),
            values.T @ ones - same_point(value),
            values.T @ values - same_point(value**2),
            pair_coverage(curves, self.grid, self.max_gap),
        )
