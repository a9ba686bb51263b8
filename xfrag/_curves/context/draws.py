"""Draws of the leading scores that are correlated from curve to curve."""

import numpy as np

from ..._core.arrays import Array
from ..._core.estimate import Estimate
from ..._core.linalg import inverse_root, lower_inverse
from ..likelihood.posterior import Posterior
from .record import RHO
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
    step = max(1, CACHED_ENTRIES // ((before + 1) * Q) ** 2)
    many = max(1, CACHED_ENTRIES // (len(RHO) * Q) ** 2)
    e = np.empty((len(rows), draws, Q))
    for first in range(0, len(rows), many):
        own = rows[first : first + many, None]
        later, exists = _within(own + np.arange(after + 1), len(time))
        K = _learned_from_later(C, A, time, later, exists)
        for start in range(0, len(own), step):
            part = slice(start, start + step)
            earlier, exists = _within(own[part] + np.arange(-before, 1), len(time))
            L = _prior_root(C, K[part], time[earlier], exists)
            T = _last_rows_of_root(L, A[earlier])
            standardised = lower_inverse(np.linalg.cholesky(T @ T.mT)) @ T
            eta = normals[earlier].swapaxes(1, 2).reshape(len(T), draws, -1)
            e[first : first + many][part] = eta @ standardised.mT
    return e


def _within(places: Array, n: int) -> tuple[Array, Array]:
    """Return the nearest of n curves to some `places`, and which of those hold one."""
    return np.clip(places, 0, n - 1), (places >= 0) & (places < n)


def _learned_from_later(C: Array, A: Array, time: Array, later: Array, exists: Array) -> Array:
    """Equation (C21): K, for the first curve in each row of `later`, from the others' messages."""
    terms, Q, _ = C[1:].shape
    H = np.tile(np.eye(Q), terms)
    K = np.zeros((len(later), terms * Q, terms * Q))
    for j in range(later.shape[1] - 1, 0, -1):
        At = A[later[:, j]].mT * exists[:, j, None, None]
        F = C[1:].reshape(-1, Q) - K @ H.T
        information = At.mT @ (H @ F + C[0]) @ At
        gain = F @ (At @ inverse_root(information).mT)
        K += gain @ gain.mT.copy()
        lag = time[later[:, j]] - time[later[:, j - 1]]
        rho = np.repeat(RHO[1:] ** lag[:, None], Q, axis=1)
        K *= rho[:, :, None] * rho[:, None]
    return K


def _prior_root(C: Array, K: Array, time: Array, exists: Array) -> Array:
    """Equation (C22): L, for the curves up to each window's own. Absent ones are independent."""
    n, width = time.shape
    Q = C.shape[1]
    Gamma = lagged_covariance(C, time[:, :, None] - time[:, None])
    Gamma[~(exists[:, :, None] & exists[:, None])] = 0
    Gamma[:, np.arange(width), np.arange(width)] = C.sum(axis=0)
    rho = RHO[1:] ** (time[:, -1:] - time)[..., None] * exists[..., None]
    G = np.kron(rho, np.eye(Q))
    covariance = Gamma.swapaxes(2, 3).reshape(n, width * Q, -1)
    covariance -= G @ K @ G.mT
    return np.linalg.cholesky(covariance)


def _last_rows_of_root(L: Array, A: Array) -> Array:
    """Equation (C22): T, the last rows E of L times U^-1, where U'U = I + D'D and D = A L.

    With all columns in reverse order, U' is the Cholesky factor, and

        | I + D'D   |                     | U'       |
        | E       * |   has the factor    | E U^-1 * |
    """
    n, width, Q, _ = A.shape
    end = width * Q
    L = L[:, :, ::-1].copy()
    D = (A @ L.reshape(n, width, Q, end)).reshape(L.shape)
    bordered = np.zeros((n, end + Q, end + Q))
    bordered[:, :end, :end] = D.mT @ D
    bordered[:, end:, :end] = L[:, -Q:]
    np.einsum("nkk->nk", bordered)[:] += np.repeat([1, HUGE], [end, Q])
    return np.linalg.cholesky(bordered)[:, end:, :end][:, :, ::-1].copy()


def with_shared_errors(estimate: Estimate, posterior: Posterior, e: Array) -> Estimate:
    """Let the errors `e` stand in for the normal numbers of the leading scores."""
    Q = e.shape[2]
    K = posterior.spread[:, -Q:, -Q:]
    root = np.linalg.cholesky(K.mT @ K)
    return estimate._replace(shared=e @ root.mT @ lower_inverse(K))
