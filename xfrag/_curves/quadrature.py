"""The integral of a curve from its estimate at nodes. See docs/maths/summaries.md."""

import numpy as np

from .._core.arrays import TOLERANCE, Array, nearest, trapezoid_weights
from .._core.estimate import Estimate
from .._core.linear import remainder_of, stretch, weighted_sums
from .data.curves import Curves
from .process import Process

#: Over this lag of the rough part's clock, the trapezoid rule is within 2% of its integral.
_LONGEST_LAG = 0.5
#: A bound on the pieces of a cell. Where the clock runs faster, the readings are nodes enough.
_MOST_PIECES = 8
#: Below this lag the first term of a series is exact to 0.001%, and the formula loses digits.
_SHORT_LAG = 0.01


def nodes_for(process: Process, curves: Curves, low: float, high: float) -> Array | Curves:
    """Return the points between which the reconstructed curves are as good as straight.

    Those are the nodes of the model. A rough part also bends each curve at its own readings.
    """
    grid = process.grid
    nodes = np.r_[low, grid[(grid > low) & (grid < high)], high]
    if process.rough is None:
        return nodes
    lag = np.diff(process.rough.at(grid, nodes).clock)
    pieces = np.clip(np.ceil(lag / _LONGEST_LAG), 1, _MOST_PIECES)
    steps = np.r_[0, np.cumsum(pieces)]
    nodes = np.interp(np.arange(steps[-1] + 1), steps, nodes)

    t = curves.argument
    is_new = np.abs(t - nodes[nearest(nodes, t)]) > TOLERANCE * process.span
    is_new &= (t > low) & (t < high)
    if not is_new.any():
        return nodes
    owner = np.r_[np.arange(len(curves)).repeat(len(nodes)), curves.owner[is_new]]
    points = np.r_[np.tile(nodes, len(curves)), t[is_new]]
    return Curves.from_points(owner, points, points, len(curves))


def integrated(estimate: Estimate, nodes: Array, process: Process) -> Estimate:
    """Equation (M6): the integrals (n, 1) of an estimate at `nodes`, (T,) or (n, T)."""
    total = weighted_sums(estimate, trapezoid_weights(nodes)[..., None])
    remainder = remainder_of(estimate)
    if remainder is None or process.rough is None:
        return total
    s = remainder.deviation * (1.0 if estimate.gaussian is None else stretch(estimate))
    lag = np.diff(process.rough.at(process.grid, nodes).clock)
    unseen = np.diff(nodes) ** 2 * s[..., 1:] * s[..., :-1] * between_nodes(lag)
    return total._replace(variance=total.variance + unseen.sum(axis=-1, keepdims=True))


def between_nodes(lag: Array) -> Array:
    """Equation (M7): the variance of the mean of a standard rough part, given both its ends."""
    long = np.maximum(lag, _SHORT_LAG)
    return np.where(lag < _SHORT_LAG, lag / 6, 2 * (long - 2 * np.tanh(long / 2)) / long**2)
