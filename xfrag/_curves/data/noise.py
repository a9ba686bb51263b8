"""The noise variance along the argument, from differences of neighbouring points."""

import numpy as np

from ..._core.arrays import ROUNDING, Array, divide
from .curves import Curves

#: Values are binned before they are smoothed, by a Gaussian kernel of this share of the range.
_BINS = 64
_BANDWIDTH = 0.06
#: The overall mean counts as this many points everywhere.
_STEADYING = 5.0
#: So many triples of points are enough, and so is one for every four pairs.
_ENOUGH_TRIPLES = 20


def local_average(
    points: Array, values: Array, weights: Array, grid: Array, steadying: float = _STEADYING
) -> Array:
    """Smooth non-negative values onto `grid`, toward their overall mean where data is thin."""
    span = grid[-1] - grid[0]
    bins = np.minimum(((points - grid[0]) / span * _BINS + ROUNDING).astype(int), _BINS - 1)
    centres = grid[0] + span * (np.arange(_BINS) + 0.5) / _BINS
    kernel = np.exp(-0.5 * ((grid[:, None] - centres) / (_BANDWIDTH * span)) ** 2)
    total = np.bincount(bins, weights * values, _BINS)
    count = np.bincount(bins, weights, _BINS)
    prior = steadying * weights.mean()
    return (kernel @ total + prior * total.sum() / count.sum()) / (kernel @ count + prior)


def noise_variance(residuals: Curves, grid: Array) -> Array:
    """Estimate the noise variance on `grid` from curves less their mean.

    Each point is compared with the line through its two neighbours (Gasser, Sroka and
    Jennen-Steinmetz, 1986). Close neighbours count most, since less of the curve's own
    shape comes between them. Where few curves have three points, pairs are used.
    """
    points = residuals.argument
    value = residuals.value
    pairs = np.flatnonzero(residuals.joined)
    middle = np.flatnonzero(residuals.joined[1:] & residuals.joined[:-1]) + 1
    if len(middle) >= min(_ENOUGH_TRIPLES, len(pairs) / 4):
        width = points[middle + 1] - points[middle - 1]
        share = divide(points[middle] - points[middle - 1], width, 0.5)
        off_line = value[middle] - (1 - share) * value[middle - 1] - share * value[middle + 1]
        squares = off_line**2 / (1 + share**2 + (1 - share) ** 2)
    else:
        middle = pairs
        width = np.diff(points)[pairs]
        squares = np.diff(value)[pairs] ** 2 / 2
    weights = 1 / (1 + divide(width, 2 * np.median(width)) ** 4)
    return local_average(points[middle], squares, weights, grid)
