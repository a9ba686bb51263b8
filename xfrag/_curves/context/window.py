"""What the covariates, and the curves in a window around a curve, say about its leading scores."""

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import apply, product
from .messages import Messages, ScorePrior
from .record import RHO, Dependence, Panel

#: The windows solved at a time have about this many matrix entries, which fit the cache.
CACHED_ENTRIES = 2**18
#: Writing windows takes a call for each neighbour, which so many share at least.
_FEWEST_WINDOWS = 4
#: A matrix with more entries leaves the cache no room for copies of it.
_LARGE = CACHED_ENTRIES // 4
#: The last pivot of a bordered matrix. It is not used, and need only keep the matrix positive.
HUGE = 1e200


def lagged_covariance(C: Array, lag: Array) -> Array:
    """Equation (C3): the covariance Gamma of z in two different curves, `lag` steps apart.

    This leaves out the term C_0, which the callers add for a curve with itself.
    """
    weights = RHO[1:] ** np.abs(lag)[..., None]
    Gamma = product(weights, C[1:].reshape(len(C) - 1, -1))
    return Gamma.reshape(*lag.shape, *C.shape[1:])


def prior_from_others(
    dependence: Dependence, messages: Messages, panel: Panel, neighbours: tuple[int, int]
) -> ScorePrior:
    """Equation (C7): each curve's z given its covariates and its neighbours, but not its points."""
    C, B, E = dependence
    nu = panel.features() @ B
    Omega = np.broadcast_to(C.sum(axis=0), messages.A.shape)
    if any(neighbours) and C[1:].any():
        d, Omega = condition_on_neighbours(C, messages.about(nu), panel.time, neighbours)
        nu += d
    for x, explained in zip(panel.covariates, E, strict=True):
        is_missing = np.isnan(x[:, :1, None])
        Omega = Omega + is_missing * explained
    return ScorePrior(nu, np.linalg.cholesky(Omega))


def condition_on_neighbours(
    C: Array, messages: Messages, time: Array, neighbours: tuple[int, int]
) -> tuple[Array, Array]:
    """Equation (C6): return d = F S^-1 v and D = Gamma_ii - F S^-1 F', for centred messages.

    Both come from one Cholesky factorisation for each window. With S = R R',

        | S              |                     | R                   |
        | F   Gamma_ii   |   has the factor    | F R'^-1   D^(1/2)   |
        | v'  0        * |                     | v'R'^-1   *       * |
    """
    n, Q = messages.v.shape
    A = np.pad(messages.A, [neighbours, (0, 0), (0, 0)])
    v = np.pad(messages.v, [neighbours, (0, 0)])
    band, F = _covariances(C, A, np.pad(time, neighbours, "edge"), neighbours)
    end = sum(neighbours) * Q
    step = max(_FEWEST_WINDOWS, CACHED_ENTRIES // (end + Q) ** 2)
    buffer = np.zeros((step, end + Q + 1, end + Q + 1))
    buffer[:, end:-1, end:-1] = C.sum(axis=0)
    buffer[:, -1, -1] = HUGE

    d = np.empty((n, Q))
    D = np.empty((n, Q, Q))
    for first in range(0, n, step):
        rows = slice(first, min(first + step, n))
        bordered = buffer[: rows.stop - first]
        _write_neighbours(bordered, band[first:], v[first:], neighbours)
        bordered[:, end:-1, :end] = F[rows]
        factor = _cholesky(bordered)
        D_root = factor[:, end:-1, end:-1]
        d[rows] = apply(factor[:, end:-1, :end], factor[:, -1, :end])
        D[rows] = D_root @ D_root.mT
    return d, D


def _cholesky(stack: Array) -> Array:
    """Factorise lower triangles. On large ones, numpy's copies take longer than the work."""
    from scipy.linalg import cholesky  # Slow to import.

    if stack[0].size <= _LARGE:
        return np.linalg.cholesky(stack)
    return np.stack([cholesky(each.T, check_finite=False).T for each in stack])


def _covariances(
    C: Array, A: Array, time: Array, neighbours: tuple[int, int]
) -> tuple[Array, Array]:
    """Return the blocks of S as a band, and each curve's F, from padded `A` and `time`.

    Windows overlap, so each pair of curves is worked out once: block k of row i of the band is
    the covariance of the messages i and i - reach + k.
    """
    before, after = neighbours
    reach = before + after
    n = len(time) - reach
    Q = C.shape[1]
    At = A.mT.copy()
    band: Array = np.zeros((len(time), Q, reach + 1, Q))
    band[:, :, reach] = A @ C.sum(axis=0) @ At + np.eye(Q)
    F: Array = np.empty((n, Q, reach, Q))
    for lag in range(1, reach + 1):
        Gamma = lagged_covariance(C, time[lag:] - time[:-lag])
        with_earlier = Gamma @ At[:-lag]
        band[lag:, :, reach - lag] = A[lag:] @ with_earlier
        if lag <= before:
            F[:, :, before - lag] = with_earlier[before - lag :][:n]
        if lag <= after:
            F[:, :, before + lag - 1] = Gamma[before:][:n] @ At[before + lag :][:n]
    return band.reshape(len(time), Q, -1), F.reshape(n, Q, -1)


def _write_neighbours(bordered: Array, band: Array, v: Array, neighbours: tuple[int, int]) -> None:
    """Write the lower triangle of S, and v', for the first windows of `band` and `v`.

    The curve that a window belongs to is skipped.
    """
    before, after = neighbours
    reach = before + after
    Q = v.shape[1]
    for k, place in enumerate(np.delete(np.arange(reach + 1), before)):
        curves = slice(place, place + len(bordered))
        rows = slice(k * Q, (k + 1) * Q)
        blocks = band[curves, :, (reach - place) * Q :]
        skipped = min(k + 1, before) * Q
        bordered[:, rows, :skipped] = blocks[:, :, :skipped]
        bordered[:, rows, skipped : rows.stop] = blocks[:, :, skipped + Q :]
        bordered[:, -1, rows] = v[curves]
