"""Draws of the leading scores that are correlated from curve to curve."""

import numpy as np

from ..._core.arrays import Array
from ..._core.estimate import Estimate
from ..._core.linalg import lower_inverse, whitener
from ..likelihood.posterior import Posterior
from .window import CACHED_ENTRIES, lagged_covariance


def shared_errors(
    C: Array, A: Array, time: Array, neighbours: tuple[int, int], rows: Array, normals: Array
) -> Array:
    """Equation (C9): standardised errors e (rows, draws, Q) of z, correlated as neighbours' are.

    Each curve takes its rows T of the Cholesky root of its window's posterior, times the `normals`
    (curves, draws, Q) of that window, which overlapping windows share.
    """
    before, after = neighbours
    _, draws, Q = normals.shape
    offsets = np.arange(-before, after + 1)
    step = max(1, CACHED_ENTRIES // (len(offsets) * Q) ** 2)
    e = np.empty((len(rows), draws, Q))
    for first in range(0, len(rows), step):
        window = rows[first : first + step, None] + offsets
        exists = (window >= 0) & (window < len(time))
        window = np.clip(window, 0, len(time) - 1)
        # The root is lower triangular, so the later curves' numbers play no part.
        factor = _posterior_factor(C, A[window], time[window], exists)[:, : (before + 1) * Q]
        T = np.linalg.cholesky(factor @ factor.mT)[:, -Q:]
        standardised = lower_inverse(np.linalg.cholesky(T @ T.mT)) @ T
        eta = normals[window[:, : before + 1]].swapaxes(1, 2).reshape(len(window), draws, -1)
        e[first : first + step] = eta @ standardised.mT
    return e


def _posterior_factor(C: Array, A: Array, time: Array, exists: Array) -> Array:
    """Return a factor of the covariance of all z in each window, given all its messages."""
    n, width, Q, _ = A.shape
    Gamma = lagged_covariance(C, time[:, :, None] - time[:, None])
    Gamma *= (exists[:, :, None] & exists[:, None])[..., None, None]
    Gamma[:, np.arange(width), np.arange(width)] += C[0]
    prior_root = np.linalg.cholesky(Gamma.swapaxes(2, 3).reshape(n, width * Q, -1))
    design = (A * exists[:, :, None, None]) @ prior_root.reshape(n, width, Q, -1)
    return prior_root @ whitener(design.reshape(prior_root.shape)).mT


def with_shared_errors(estimate: Estimate, posterior: Posterior, e: Array) -> Estimate:
    """Let the errors `e` stand in for the normal numbers of the leading scores."""
    Q = e.shape[2]
    K = posterior.spread[:, -Q:, -Q:]
    root = np.linalg.cholesky(K.mT @ K)
    return estimate._replace(shared=e @ root.mT @ lower_inverse(K))
