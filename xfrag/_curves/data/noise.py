"""The noise variance along the argument, from differences of neighbouring points."""

import numpy as np

from ..._core.arrays import Array, divide
from .curves import Curves


def local_average(
    points: Array, values: Array, weights: Array, grid: Array, steadying: float = 5
) -> Array:
    """Smooth non-negative values onto `grid`, toward their overall mean where data is thin."""
    span = grid[-1] - grid[0]
    bins = np.minimum(((points - grid[0]) / span * 64 + 1e-6).astype(int), 63)
    centres = grid[0] + span * (np.arange(64) + 0.5) / 64
    kernel = np.exp(-0.5 * ((grid[:, None] - centres) / (0.06 * span)) ** 2)
    total, count = np.bincount(bins, weights * values, 64), np.bincount(bins, weights, 64)
    prior = steadying * weights.mean()
    return (kernel @ total + prior * total.sum() / count.sum()) / (kernel @ count + prior)


def noise_variance(residuals: Curves, grid: Array) -> Array:
    """Estimate the noise variance on `grid` from curves less their mean.

    Each point is compared with the line through its two neighbours (Gasser, Sroka and
    Jennen-Steinmetz, 1986). Close neighbours count most, since less of the curve's own
    shape comes between them. Where few curves have three points, pairs are used.
    """
    points, value = residuals.argument, residuals.value
    pairs = np.flatnonzero(residuals.joined)
    middle = np.flatnonzero(residuals.joined[1:] & residuals.joined[:-1]) + 1
    if len(middle) >= min(20, len(pairs) / 4):
        width = points[middle + 1] - points[middle - 1]
        share = divide(points[middle] - points[middle - 1], width, 0.5)
        off_line = value[middle] - (1 - share) * value[middle - 1] - share * value[middle + 1]
        squares = off_line**2 / (1 + share**2 + (1 - share) ** 2)
    else:
        middle, width = pairs, np.diff(points)[pairs]
        squares = np.diff(value)[pairs] ** 2 / 2
    weights = 1 / (1 + divide(width, 2 * np.median(width)) ** 4)
    return local_average(points[middle], squares, weights, grid)
