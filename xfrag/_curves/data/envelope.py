"""The range of the measured values near each argument, against which results are checked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import ROUNDING, Array, Range
from .curves import Curves

#: The domain has this many equal parts.
_BINS = 20
#: The range of few curves says little about the next one: it is widened below the second of
#: these numbers, and not used below the first.
_FEWEST = 5
_ENOUGH = 20


class Envelope(NamedTuple):
    """For equal parts of the domain, each with its neighbours: the extremes, and how many curves
    were measured there. Where few curves reach, more neighbours are taken in."""

    low: Array
    high: Array
    n_curves: Array

    @classmethod
    def of(cls, curves: Curves, grid: Array) -> Envelope:
        part = _part(curves.argument, grid)
        low = np.full(_BINS, np.inf)
        high = np.full(_BINS, -np.inf)
        np.minimum.at(low, part, curves.value)
        np.maximum.at(high, part, curves.value)
        first = np.diff(part + _BINS * curves.owner, prepend=-1) != 0
        count = np.bincount(part[first], minlength=_BINS)
        apart = np.abs(np.arange(_BINS) - np.arange(_BINS)[:, None])
        reach = apart[count >= min(_ENOUGH, count.max() / 2)].min(axis=0)
        near = apart <= np.maximum(reach, 1)
        return cls(
            np.where(near, low[:, None], np.inf).min(axis=0),
            np.where(near, high[:, None], -np.inf).max(axis=0),
            (near * count[:, None]).max(axis=0),
        )

    def merge(self, other: Envelope) -> Envelope:
        low = np.minimum(self.low, other.low)
        high = np.maximum(self.high, other.high)
        return Envelope(low, high, np.maximum(self.n_curves, other.n_curves))

    def absurd(self, grid: Array, points: Array, value: Array, stderr: Array) -> Array:
        """Tell which values lie outside by more than the range's width and their 95% interval."""
        known = self.n_curves >= _FEWEST
        low = np.where(known, self.low, np.nan)
        high = np.where(known, self.high, np.nan)
        width = high - low + ROUNDING * (np.abs(low) + np.abs(high))
        width *= _ENOUGH / np.clip(self.n_curves, _FEWEST, _ENOUGH)
        part = _part(points, grid)
        out = (value < (low - width)[part]) | (value > (high + width)[part])
        if out.any():
            out &= np.maximum(low[part] - value, value - high[part]) > 2 * stderr
        return out

    def absurd_on_average(self, grid: Array, between: Range, level: Array, stderr: Array) -> Array:
        """Tell the same of the mean levels of curves `between` two points."""
        parts = _part(np.linspace(*between, _BINS), grid)
        low = np.full(_BINS, self.low[parts].mean())
        high = np.full(_BINS, self.high[parts].mean())
        n_curves = np.full(_BINS, self.n_curves[parts].min())
        return Envelope(low, high, n_curves).absurd(grid, grid[:1], level, stderr)


def _part(points: Array, grid: Array) -> Array:
    share = (points - grid[0]) / (grid[-1] - grid[0])
    return np.clip(share * _BINS + ROUNDING, 0, _BINS - 1).astype(int)
