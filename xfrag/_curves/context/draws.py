"""Draws of the leading scores that are correlated from curve to curve."""

from collections.abc import Iterator

import numpy as np

from ..._core.arrays import Array
from ..._core.estimate import Estimate
from ..._core.linalg import lower_inverse
from ..likelihood.posterior import Posterior
from .window import CACHED_ENTRIES, HUGE, lagged_covariance


def shared_errors(
    C: Array, A: Array, time: Array, neighbours: tuple[int, int], rows: Array, normals: Array
) -> Array:
    """Equation (C9): standardised errors e (rows, draws, Q) of z, correlated as neighbours' are.

    Each curve takes its rows T of the Cholesky root of its window's posterior, times the `normals`
    (curves, draws, Q) of that window, which overlapping windows share.
    """
    before, after = neighbours
    _, draws, Q = normals.shape
    # The latest curve comes first, and so does each curve's last score: see `_rows_of_root`.
    window = rows[:, None] + np.arange(after, -before - 1, -1)
    exists = (window >= 0) & (window < len(time))
    window = np.clip(window, 0, len(time) - 1)
    gained = (A.mT @ A)[:, ::-1, ::-1]
    lags = np.where(exists, time[window] - time[rows, None], np.inf)

    e = np.empty((len(rows), draws, Q))
    for part, prior in _priors(C[:, ::-1, ::-1], lags):
        T = _rows_of_root(prior, gained[window[part]], after)
        standardised = lower_inverse(np.linalg.cholesky(T @ T.mT)) @ T
        earlier = window[part, after:][:, ::-1]
        eta = normals[earlier].swapaxes(1, 2).reshape(len(part), draws, -1)
        e[part] = eta @ standardised.mT
    return e


def _priors(C: Array, lags: Array) -> Iterator[tuple[Array, Array]]:
    """Yield a few windows at a time, with their prior precisions. Equal `lags` share the work."""
    patterns, which = np.unique(lags, axis=0, return_inverse=True)
    step = max(1, CACHED_ENTRIES // (lags.shape[1] * C.shape[1]) ** 2)
    batch, place = np.divmod(which.ravel(), step)
    for number, first in enumerate(range(0, len(patterns), step)):
        precisions = _prior_precisions(C, patterns[first : first + step])
        windows = np.flatnonzero(batch == number)
        for part in np.split(windows, range(step, len(windows), step)):
            yield part, precisions[place[part]]


def _prior_precisions(C: Array, lags: Array) -> Array:
    """Return the lower triangles of the inverses of (C3). An infinite lag stands for no curve."""
    from scipy.linalg.lapack import dpotri  # Slow to import.

    n, width = lags.shape
    exists = np.isfinite(lags)
    time = np.where(exists, lags, 0)
    Gamma = lagged_covariance(C, time[:, :, None] - time[:, None])
    Gamma *= (exists[:, :, None] & exists[:, None])[..., None, None]
    Gamma[:, np.arange(width), np.arange(width)] = C.sum(axis=0)
    roots = np.linalg.cholesky(Gamma.swapaxes(2, 3).reshape(n, width * C.shape[1], -1))
    return np.stack([dpotri(root.T)[0].T for root in roots])


def _rows_of_root(prior: Array, gained: Array, own: int) -> Array:
    """Return T, for windows in reverse order whose messages add the precisions `gained`.

    Equation (C9): if the posterior precision in that order is R R', then R'^-1 is the Cholesky
    root of the covariance, reversed. With the rows E of the identity for the curve `own`,

        | R R'    |                     | R          |
        | E     * |   has the factor    | E R'^-1  * |

    Only lower triangles are read. The root is triangular, so later curves have no columns in T.
    """
    n, width, Q, _ = gained.shape
    end = width * Q
    bordered = np.zeros((n, width + 1, Q, width + 1, Q))
    matrices = bordered.reshape(n, end + Q, end + Q)
    matrices[:, :end, :end] = prior
    np.einsum("njajb->njab", bordered)[:, :-1] += gained
    bordered[:, -1, :, own] = np.eye(Q)
    bordered[:, -1, :, -1] = HUGE * np.eye(Q)
    return np.linalg.cholesky(matrices)[:, end:, own * Q : end][:, ::-1, ::-1].copy()


def with_shared_errors(estimate: Estimate, posterior: Posterior, e: Array) -> Estimate:
    """Let the errors `e` stand in for the normal numbers of the leading scores."""
    Q = e.shape[2]
    K = posterior.spread[:, -Q:, -Q:]
    root = np.linalg.cholesky(K.mT @ K)
    return estimate._replace(shared=e @ root.mT @ lower_inverse(K))
