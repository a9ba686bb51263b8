"""The reconstruction operators, as weights on a curve's centred values: (n, nodes, points)."""

import numpy as np

from ..._core.arrays import Array


def truncated(functions: Array, scores: Array, count: Array) -> Array:
    """Equations (17) and (19): sum each curve's first `count` scores times their functions."""
    kept = np.arange(max(1, count.max())) < count[:, None]
    return functions[:, :, : kept.shape[1]] @ (scores[:, : kept.shape[1]] * kept[:, :, None])


def aligned(change: Array, smoothed: Array, anchors: Array, blend: Array) -> Array:
    """Equations (18) and (20): the smoothed curve at its nearest end, plus the change."""
    return change + blend @ np.take_along_axis(smoothed, anchors[:, :, None], axis=1)


def join(reconstructed: Array, smoothed: Array, observed: Array) -> Array:
    """Equation (30): the smoothed curve on its observed set, and the reconstruction elsewhere."""
    return np.where(observed[:, :, None], smoothed, reconstructed)
