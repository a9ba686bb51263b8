"""Impose bounds and a direction on the curves of any method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._core.arrays import TOLERANCE, Array, divide
from .._core.constraints import Constraints
from .._core.estimate import Estimate, Estimates
from .._core.restriction import Sites, inequalities, restrict
from .._core.transforms import Transform
from .data.curves import Curves
from .process import Process

#: Closer knots would repeat each other, which expectation propagation counts as more evidence.
KNOTS = 13
#: Curves stay clear of a limit that lies this many standard deviations from their mean.
CLEAR = 2.0
#: A direction is checked over steps so long that noise does not count as movement.
CHECKED_NODES = 9
#: Beyond this many standard deviations the normal density is as good as zero.
LARGEST_SCORE = 30.0
#: Keeps constant curves from dividing by zero.
TINY = 1e-100


def restricted(
    estimates_at: Callable[[Array | Curves], Estimates],
    points: Array | Curves,
    constraints: Constraints,
    process: Process,
) -> Estimates:
    """Return what `estimates_at(points)` does, under the constraints."""
    if not constraints:
        return estimates_at(points)
    nodes = np.unique(np.linspace(0, len(process.grid) - 1, KNOTS).round().astype(int))
    knots = process.grid[nodes]
    A, c = inequalities(constraints, len(nodes))
    rests = resting(process, nodes, A, c)
    sites = Sites(A[~rests], c[~rests], bool(rests.any()))
    if not isinstance(points, Curves):
        both = np.union1d(points, knots)
        at_points = np.searchsorted(both, points)
        at_knots = np.searchsorted(both, knots)
        return (
            (rows, restrict(each, at_points, at_knots, sites, constraints))
            for rows, each in estimates_at(both)
        )
    merged, at_points, at_knots = _with_knots(points, knots)
    return (
        (
            rows,
            restrict(each, at_points[points.places(rows)[0]], at_knots[rows], sites, constraints),
        )
        for rows, each in estimates_at(merged)
    )


def mapped_back(estimate: Estimate, transform: Transform, constraints: Constraints) -> Estimate:
    """Equation (D4): an estimate on the scale of the data, where the `constraints` are given."""
    if not constraints:
        return estimate.mapped(transform)
    gaussian = estimate.gaussian or estimate
    if np.isfinite(constraints.bounds.high):
        # The inverse would magnify the tail beyond the bound. Only `estimate` knows a direction.
        normal = estimate if constraints.direction else gaussian
        limits = constraints.on_scale(transform).bounds
        value, variance = transform.clipped_moments(normal.value, normal.variance, *limits)
    else:
        # These moments, unlike those of `gaussian`, know what rests on a limit.
        value, variance = transform.moments(estimate.value, estimate.variance)
    return estimate._replace(
        value=constraints.obeyed(value, variance),
        variance=variance,
        gaussian=gaussian,
        link=transform.inverse,
    )


def _with_knots(points: Curves, knots: Array) -> tuple[Curves, Array, Array]:
    """Add the knots to each curve that has points. Also return the place in its merged curve of
    each point, and of each knot (n, knots)."""
    knot_owner = np.flatnonzero(points.counts).repeat(len(knots))
    owner = np.r_[points.owner, knot_owner]
    argument = np.r_[points.argument, np.resize(knots, len(knot_owner))]
    is_knot = np.r_[np.zeros(len(points.value)), np.ones(len(knot_owner))]
    merged = Curves.from_points(owner, argument, is_knot, len(points))
    at_knots = np.zeros((len(points), len(knots)), int)
    at_knots[points.counts > 0] = merged.rank[merged.value == 1].reshape(-1, len(knots))
    return merged, merged.rank[merged.value == 0], at_knots


def _deviation(A: Array, covariance: Array) -> Array:
    """Return the standard deviation of each entry of A x."""
    return np.sqrt(np.abs(np.einsum("ij,ij->i", A @ covariance, A)))


def resting(process: Process, nodes: Array, A: Array, c: Array) -> Array:
    """Equation (K2): tell on which constraints many curves rest.

    Moments fitted to curves that obey put them close to a limit only if many rest on it, as
    counts do on zero and heights on their final value. Cutting off all that lies beyond would
    push those curves away. So it is kept, to be moved onto the limit afterwards.
    """
    if process.settings.n_curves is None:  # Known moments are taken at their word.
        return np.zeros(len(c), bool)
    covariance = process.without_rough().completed[np.ix_(nodes, nodes)]
    distance = divide(A @ process.mean[nodes] - c, _deviation(A, covariance), np.inf)
    return distance < CLEAR


def contradicted(direction: int, process: Process) -> bool:
    """Equation (K10): whether curves move against the direction over half as far as with it."""
    from scipy.special import ndtr

    nodes = np.unique(np.linspace(0, len(process.grid) - 1, CHECKED_NODES).astype(int))
    steps = direction * np.diff(np.eye(len(process.grid))[nodes], axis=0)
    mean = steps @ process.mean
    deviation = _deviation(steps, process.completed) + TINY
    score = np.clip(mean / deviation, -LARGEST_SCORE, LARGEST_SCORE)
    density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    forward = np.sum(mean * ndtr(score) + deviation * density)
    backward = forward - mean.sum()
    rounding = TOLERANCE * np.abs(process.mean).max() + (CHECKED_NODES + 1) * TINY
    return bool(backward > forward / 2 + rounding)
