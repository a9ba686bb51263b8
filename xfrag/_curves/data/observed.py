"""Observed sets: the intervals that a curve covers, and the pairs that curves cover."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import ROUNDING, TOLERANCE, Array, nearest
from .curves import Curves

#: A usual step is at most so many medians and so many interquartile ranges.
_MEDIANS = 1.5
_QUARTILE_RANGES = 12
#: A curve covers what lies within this share of the range of its intervals.
_COVERAGE_SLACK = 0.015
#: A pair is estimable if so many curves cover it, or one in `_ONE_IN` of a small sample.
_ENOUGH_CURVES = 5
_ONE_IN = 8


class Intervals(NamedTuple):
    """The observed intervals of `size` curves: one entry an interval."""

    owner: Array
    low: Array
    high: Array
    size: int

    @classmethod
    def of(cls, curves: Curves, max_gap: float) -> "Intervals":
        """Split each curve wherever two points lie more than `max_gap` apart."""
        points = curves.argument
        ends = ~curves.joined | (np.diff(points) > max_gap * (1 + ROUNDING))
        last = np.flatnonzero(np.r_[ends, True][: len(points)])
        first = np.r_[0, last + 1][:-1]
        owner = np.searchsorted(curves.starts, first, side="right") - 1
        return cls(owner, points[first], points[last], len(curves))

    def contain(self, points: Array) -> Array:
        """Tell which ascending `points` lie inside each curve's intervals: (size, points)."""
        slack = TOLERANCE * (points[-1] - points[0])
        start = np.searchsorted(points, self.low - slack)
        stop = np.searchsorted(points, self.high + slack, side="right")
        return self._fill(start, stop, len(points))

    def hold(self, points: Curves) -> Array:
        """Tell which of each curve's own `points` lie inside its intervals."""
        # Complex numbers are ordered by their real part first: here, by curve.
        keys = points.owner + 1j * points.argument
        begun = np.searchsorted(self.owner + 1j * self.low, keys, side="right")
        return begun > np.searchsorted(self.owner + 1j * self.high, keys)

    def on_grid(self, grid: Array, slack: float = 0.0) -> Array:
        """Snap the intervals to the nearest nodes, so that none is lost: (size, nodes)."""
        start = nearest(grid, self.low - slack)
        last = nearest(grid, self.high + slack)
        return self._fill(start, last + 1, len(grid))

    def _fill(self, start: Array, stop: Array, width: int) -> Array:
        # Runs of False and True in turn, through the flattened result.
        edges = (np.stack([start, stop], axis=1) + width * self.owner[:, None]).ravel()
        edges = np.maximum.accumulate(np.r_[0, edges, self.size * width])
        runs = np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))
        return runs.reshape(self.size, width)


def usual_gap(curves: Curves, span: float) -> float:
    """Return the widest step between points that the sampling design alone explains.

    Twelve interquartile ranges are beyond the steps of uniformly random points, and are
    nothing for a regular design.
    """
    steps = np.diff(curves.argument)[curves.joined]
    steps = steps[steps > 0]
    if not len(steps):
        return span
    lower, median, upper = np.quantile(steps, [0.25, 0.5, 0.75])
    return float(_MEDIANS * median + _QUARTILE_RANGES * (upper - lower))


def pair_coverage(curves: Curves, grid: Array, max_gap: float) -> Array:
    """Count the curves that cover each pair of nodes, give or take 1.5% of the range."""
    intervals = Intervals.of(curves.keep(curves.counts[curves.owner] > 1), max_gap)
    covered = intervals.on_grid(grid, _COVERAGE_SLACK * (grid[-1] - grid[0])).astype(np.float32)
    return (covered.T @ covered).astype(float)


def estimable_pairs(coverage: Array) -> Array:
    """Tell which pairs enough distinct curves cover: five, or fewer in a small sample."""
    most = coverage.max()
    fewest = min(2, max(1, most))
    return coverage >= np.clip(most // _ONE_IN, fewest, _ENOUGH_CURVES)


def within_reach(observed: Array, estimable: Array) -> Array:
    """Tell which nodes have an estimable covariance with all of each observed set."""
    if estimable.all():
        return np.broadcast_to(observed.any(axis=1, keepdims=True), observed.shape)
    blocked = observed.astype(np.float32) @ (~estimable).astype(np.float32)
    return observed | ((blocked == 0) & observed.any(axis=1, keepdims=True))
