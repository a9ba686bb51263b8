"""Fill in a covariance where no pairs of observations support it."""

import numpy as np

from .._core.arrays import Array, divide
from .._core.linalg import square_root

#: So many projections bring the filled entries into line with the known ones.
_ROUNDS = 10


def complete(covariance: Array) -> Array:
    """Replace the NaN entries of a covariance, leaving the others as they are.

    A missing correlation starts as the product of the two that meet half way, as for a
    Markov process. Projections onto the positive semi-definite matrices then make the new
    entries agree with the known ones. A node without a variance copies the nearest with one.
    """
    if not np.isnan(covariance).any():
        return covariance
    nodes = np.flatnonzero(~np.isnan(np.diag(covariance)))
    known = covariance[np.ix_(nodes, nodes)]
    missing = np.isnan(known)
    deviation = np.sqrt(np.maximum(np.diag(known), 0))
    scale = np.outer(deviation, deviation)
    correlation = np.clip(divide(np.nan_to_num(known), scale), -1, 1)
    for lag in range(1, len(nodes)):
        i = np.flatnonzero(np.diagonal(missing, lag))
        j = i + lag
        middle = i + lag // 2
        product = correlation[i, middle] * correlation[middle, j] if lag > 1 else 1.0
        correlation[i, j] = correlation[j, i] = product
    filled = np.where(missing, correlation * scale, known)
    for _ in range(_ROUNDS):
        F = square_root(filled)
        filled = np.where(missing, F @ F.T, known)
    source = np.abs(np.arange(len(covariance))[:, None] - nodes).argmin(axis=1)
    return np.where(np.isnan(covariance), filled[np.ix_(source, source)], covariance)


def wandering(grid: Array, covariance: Array) -> Array:
    """Return the covariance of how far curves stray at the nodes that have no variance.

    `complete` holds a curve level there. The error of that is taken as Brownian motion from
    the nearest node with a variance, at the rate at which curves change elsewhere.
    """
    variance = np.diag(covariance)
    nodes = np.flatnonzero(~np.isnan(variance))
    if len(nodes) == len(grid):
        return np.zeros_like(covariance)
    lag = np.abs(grid - grid[:, None]) * ~np.isnan(covariance)
    change = np.nansum(np.maximum(variance + variance[:, None] - 2 * covariance, 0))
    source = nodes[np.abs(np.arange(len(grid))[:, None] - nodes).argmin(axis=1)]
    away = grid - grid[source]
    together = (source == source[:, None]) & (np.sign(away) == np.sign(away)[:, None])
    rate = divide(change, lag.sum())
    return rate * together * np.minimum.outer(abs(away), abs(away))
