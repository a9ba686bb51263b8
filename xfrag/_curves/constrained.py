"""Impose bounds and a direction on the curves of any method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._core.arrays import Array, divide
from .._core.constraints import Constraints
from .._core.estimate import Estimates
from .._core.restriction import (
    Sites,
    inequalities,
    restrict,
)
from .data.curves import Curves
from .process import Process

#: Closer knots would repeat each other, which expectation propagation counts as more evidence.
_KNOTS = 13
#: Curves stay clear of a limit that lies this many standard deviations from their mean.
_CLEAR = 2.0


def restricted(
    estimates_at: Callable[[Array | Curves], Estimates],
    points: Array | Curves,
    constraints: Constraints,
    process: Process,
) -> Estimates:
    """Return what `estimates_at(points)` does, under the constraints."""
    if not constraints:
        return estimates_at(points)
    nodes = np.unique(np.linspace(0, len(process.grid) - 1, _KNOTS).round().astype(int))
    knots, signs, limits = process.grid[nodes], *inequalities(constraints, len(nodes))
    sites = Sites(signs, limits, _slack(process, nodes, signs, limits))
    if not isinstance(points, Curves):
        both = np.union1d(points, knots)
        index = np.searchsorted(both, points), np.searchsorted(both, knots)
        return (
            (rows, restrict(each, *index, sites, constraints)) for rows, each in estimates_at(both)
        )

    owners = np.flatnonzero(points.counts).repeat(len(knots))
    is_knot = np.r_[np.zeros(len(points.value)), np.ones(len(owners))]
    merged = Curves.from_points(
        np.r_[points.owner, owners],
        np.r_[points.argument, np.resize(knots, len(owners))],
        is_knot,
        len(points),
    )
    own, at_knots = merged.rank[merged.value == 0], np.zeros((len(points), len(knots)), int)
    at_knots[points.counts > 0] = merged.rank[merged.value == 1].reshape(-1, len(knots))
    return (
        (rows, restrict(each, own[points.places(rows)[0]], at_knots[rows], sites, constraints))
        for rows, each in estimates_at(merged)
    )


def _slack(process: Process, nodes: Array, signs: Array, limits: Array) -> Array:
    """Return how far each constraint is relaxed, because the fitted moments already hold it.

    Moments fitted to curves that obey put them close to a limit only if many rest on it, as
    counts do on zero and heights on their final value. Cutting off all that lies beyond would
    push those curves away. So part of it is kept, to be moved onto the limit afterwards.
    """
    if process.settings.n_curves is None:  # Known moments are taken at their word.
        return np.zeros(len(limits))
    covariance = process.without_rough().completed[np.ix_(nodes, nodes)]
    spread = np.sqrt(np.abs(np.einsum("ij,ij->i", signs @ covariance, signs)))
    return _CLEAR * np.clip(
        _CLEAR - divide(signs @ process.mean[nodes] - limits, spread, np.inf), 0, _CLEAR
    )


def contradicted(direction: int, process: Process) -> bool:
    """Tell whether curves move against the direction at least half as far as with it."""
    from scipy.special import ndtr

    nodes = np.unique(np.linspace(0, len(process.grid) - 1, 9).astype(int))
    steps = direction * np.diff(np.eye(len(process.grid))[nodes], axis=0)
    mean = steps @ process.mean
    spread = np.sqrt(np.abs(np.einsum("ij,ij->i", steps @ process.completed, steps))) + 1e-100
    score = np.clip(mean / spread, -30, 30)
    onward = (mean * ndtr(score) + spread * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)).sum()
    return bool(onward - mean.sum() > onward / 2 + 1e-9 * np.abs(process.mean).max() + 1e-99)
