"""The mean and the spread of series, by time of day, weekday and season."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, divide

#: How fast a cycle may drift: the standard deviations of the weights, in cycles.
_DRIFTS = (4.0, 16.0)
#: Far cycles keep this weight, so that a long outage falls back on all of the record.
_FAR = 1e-3
#: No time of day is taken to vary by less than this share of the usual variance.
_LEAST_VARIANCE = 1e-3


class Cycle(NamedTuple):
    """A period in steps, and each step's place on a clock that counts such steps."""

    length: int
    clock: Array

    def table(self, values: Array) -> Array:
        """Add up values (T, S) by cycle and phase: (cycles, length, S)."""
        cell = self.cell
        size = (cell.max() // self.length + 1) * self.length
        sums = [np.bincount(cell, each, size) for each in values.T]
        return np.stack(sums, axis=1).reshape(-1, self.length, len(sums))

    @property
    def cell(self) -> Array:
        return self.clock - self.clock.min() // self.length * self.length

    def at_steps(self, table: Array) -> Array:
        return table.reshape(-1, table.shape[2])[self.cell]


def blurred(values: Array, width: float, mode: str = "constant") -> Array:
    """Smooth along the first axis by a bell with the standard deviation `width`, in linear time."""
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    if width < 4:
        return gaussian_filter1d(values, max(width, 1e-3), axis=0, mode=mode)
    for _ in range(3):
        values = uniform_filter1d(values, 2 * round(width) + 1, axis=0, mode=mode)
    return values


def _others(cycle: Cycle, tables: Array, drift: float, blur: float) -> Array:
    """Average sums and weights (cycles, length, 2 S) at each phase of the other cycles nearby."""
    from scipy.ndimage import convolve1d

    kernel = np.exp(-0.5 * (np.arange(-int(3 * drift), int(3 * drift) + 1) / drift) ** 2)
    near = convolve1d(tables, kernel, axis=0, mode="constant") - tables
    near += _FAR * (tables.sum(axis=0) - tables)
    near = blurred(near.reshape(-1, near.shape[2]), blur * cycle.length).reshape(near.shape)
    total, weight = np.split(cycle.at_steps(near), 2, axis=1)
    return divide(total, weight * (weight > 1e-9))


def mean_of(values: Array, weight: Array, cycles: Sequence[Cycle]) -> Array:
    """Return the mean (T, S), from values without gaps, of which made-up ones have a low `weight`.

    The mean is a slow level, plus a regression on the shapes of other days and weeks. A value
    never enters its own shape, so a cycle that is only noise gets no weight.
    """
    overall = (weight * values).sum(axis=0) / weight.sum(axis=0)
    if not cycles:
        return overall + 0 * values
    slow = _DRIFTS[-1] * cycles[0].length
    mean = overall + blurred(weight * (values - overall), slow) / (blurred(weight, slow) + _FAR)
    for cycle in cycles:
        tables = cycle.table(np.hstack([weight * (values - mean), weight]))
        widths = [(_DRIFTS[0], 1 / 200), (_DRIFTS[1], 1 / 200), (_DRIFTS[1], 1 / 24)]
        shapes = np.stack([_others(cycle, tables, *each).T for each in widths], axis=2)
        # Only the shape within a cycle counts. The autoregression sees to the level.
        fast = shapes - blurred(shapes.swapaxes(0, 1), cycle.length / 2, "nearest").swapaxes(0, 1)
        for k, own in enumerate(fast):
            mean[:, k] += own @ nonnegative(own, values[:, k] - mean[:, k], weight[:, k])
    return mean


def spread_of(anomalies: Array, weight: Array, first: Cycle | None) -> Array:
    """Return the standard deviation (T, S): by phase and season, if `first` is given."""
    squares = anomalies**2
    usual = (weight * squares).sum(axis=0) / weight.sum(axis=0)
    if first is None:
        return np.broadcast_to(np.sqrt(np.where(usual > 0, usual, 1.0)), squares.shape)
    tables = first.table(np.hstack([weight * squares, weight]))
    local = _others(first, tables, _DRIFTS[1], 1 / 100)
    # The variance of few cycles is mostly noise.
    trust = len(tables) / (len(tables) + 10)
    variance = np.maximum(local, _LEAST_VARIANCE * usual) ** trust * usual ** (1 - trust)
    return np.sqrt(np.where(usual > 0, variance, 1.0))


def nonnegative(design: Array, target: Array, weight: Array) -> Array:
    """Weighted least squares with coefficients that are not negative."""
    from scipy.optimize import nnls

    weighted = design.T * weight
    normal = weighted @ design
    if not (size := np.trace(normal)):
        return np.zeros(len(normal))
    root = np.linalg.cholesky(normal / size + 1e-9 * np.eye(len(normal)))
    return nnls(root.T, np.linalg.solve(root, weighted @ target / size), maxiter=100)[0]
