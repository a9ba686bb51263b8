"""The local linear smoother of single curves, and the choice of its bandwidth."""

import numpy as np

from ..._core.arrays import ROUNDING, TOLERANCE, Array, divide, flanked, interpolate
from ..._core.linalg import apply, square_root
from ..data.curves import Batch, Curves
from ..data.observed import Intervals
from .local_linear import SLOPE_RIDGE

#: `smooth` works with at most this many points of a curve, and at this many targets.
RESOLUTION = 1024
#: A window reaches this multiple of the distance to the further of its target's neighbours,
_REACH = 1.1
#: or of that to the nearer, so that it shrinks smoothly as the target nears a point.
_REACH_OF_NEARER = 1e3
#: Candidate bandwidths, as shares of the range. The narrowest within `_TIE` of the best is taken.
_CANDIDATES = np.geomspace(0.004, 0.5, 12)
_TIE = 1.001
#: The choice is made on curves with so many pairs of points in all, and a few curves more.
_PAIRS = 100_000
_EXTRA_CURVES = 8
#: The rule of thumb is for curves of this length; its factor is the Epanechnikov kernel's.
_USUAL_POINTS = 30
_KERNEL_FACTOR = 15


def smoother_weights(
    batch: Batch, targets: Array, bandwidth: float, joined: Array, span: float
) -> Array:
    """Equation (21): the weights (n, targets, m) that smooth each curve at its `targets`.

    A window always reaches the points on both sides of its target, so a small bandwidth
    interpolates. A target outside the observed intervals moves to the nearest end of one;
    `joined` (n, m - 1) tells which neighbouring points share an interval.
    """
    points = batch.argument
    above = np.count_nonzero(points[:, None, :] <= targets[:, :, None], axis=2)
    left = np.take_along_axis(points, np.maximum(above - 1, 0), axis=1)
    right = np.take_along_axis(points, np.minimum(above, points.shape[1] - 1), axis=1)
    inside = np.take_along_axis(flanked(joined), above, axis=1)
    below_by = targets - left
    above_by = right - targets
    targets = np.where(inside, targets, np.where(below_by <= above_by, left, right))
    further = np.maximum(below_by, above_by)
    nearer = np.minimum(below_by, above_by)
    needed = np.minimum(_REACH * further, _REACH_OF_NEARER * nearer)
    window = np.maximum(needed * inside, max(bandwidth, TOLERANCE * span))

    distance = (points[:, None, :] - targets[:, :, None]) / window[:, :, None]
    weight = np.maximum(batch.valid[:, None, :] - distance * distance, 0)
    s0 = weight.sum(axis=2)
    moment = weight * distance
    s1 = moment.sum(axis=2)
    tilt = s1 / (np.einsum("ntm,ntm->nt", moment, distance) + SLOPE_RIDGE * s0)
    moment *= tilt[:, :, None]
    weight -= moment
    weight /= (s0 - tilt * s1)[:, :, None]
    return weight


def _smooth(batch: Batch, targets: Array, bandwidth: float, max_gap: float, span: float) -> Array:
    joined = np.diff(batch.argument) <= max_gap * (1 + ROUNDING)
    first = batch.value[:, :1]
    weights = smoother_weights(batch, targets, bandwidth, joined, span)
    return first + apply(weights, batch.value - first)


def smooth_curves(
    curves: Curves, points: Array, bandwidth: float, max_gap: float, span: float
) -> Array:
    """Smooth each curve at ascending `points`, with NaN outside its observed part."""
    few = len(points) <= RESOLUTION
    nodes = points if few else np.linspace(points[0], points[-1], RESOLUTION)
    out = np.empty((len(curves), len(nodes)))
    out[curves.counts == 0] = np.nan
    for rows, batch in curves.condensed(RESOLUTION).batches(2**18 // len(nodes)):
        targets = np.broadcast_to(nodes, (len(rows), len(nodes)))
        out[rows] = _smooth(batch, targets, bandwidth, max_gap, span)
    out = out if few else interpolate(nodes, out, points, axis=1)
    out[~Intervals.of(curves, max_gap).contain(points)] = np.nan
    return out


def smooth_at(
    curves: Curves, wanted: Curves, bandwidth: float, max_gap: float, span: float
) -> Array:
    """The same at each curve's own `wanted` points."""
    out = np.full(len(wanted.value), np.nan)
    used = curves.keep(wanted.counts[curves.owner] > 0)
    for rows, batch in used.condensed(RESOLUTION).batches(2**12, outputs=wanted.counts):
        places, _ = wanted.places(rows)
        for part in np.array_split(places, -(-places.shape[1] // RESOLUTION), axis=1):
            out[part] = _smooth(batch, wanted.argument[part], bandwidth, max_gap, span)
    return np.where(Intervals.of(curves, max_gap).hold(wanted), out, np.nan)


def choose_bandwidth(sample: Curves, span: float) -> float:
    """Return the bandwidth that best predicts every third point from the others."""
    sample = sample.take(sample.counts >= 3).thinned()
    sample = sample.head(int(np.searchsorted(np.cumsum(sample.counts**2), _PAIRS)) + _EXTRA_CURVES)
    if not len(sample):
        return span / 10
    held = (sample.rank % 3 == 1) & (sample.rank < sample.counts[sample.owner] - 1)
    known = sample.keep(~held).padded()
    test = sample.keep(held).padded()
    bandwidths = span * _CANDIDATES
    error = np.array(
        [
            np.sum(test.valid * (_smooth(known, test.argument, each, span, span) - test.value) ** 2)
            for each in bandwidths
        ]
    )
    return float(bandwidths[np.argmax(error <= error.min() * _TIE)])


def bandwidth_from_moments(grid: Array, covariance: Array, noise: float) -> float:
    """Return the asymptotically best bandwidth for curves of thirty points."""
    if len(grid) < 3:
        return 0.0
    second_derivative = np.gradient(np.gradient(np.eye(len(grid)), grid, axis=0), grid, axis=0)
    # Only the positive part counts: a smoothed covariance may give a negative variance.
    curvature = np.sum((second_derivative @ square_root(covariance)) ** 2) / len(grid)
    span = grid[-1] - grid[0]
    variance = np.array(_KERNEL_FACTOR * noise * span / _USUAL_POINTS)
    fifth_power = divide(variance, curvature, np.inf if noise else 0.0)
    return float(min(fifth_power**0.2, span))
