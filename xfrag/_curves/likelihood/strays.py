"""Stray points, such as spikes, which count for less when their curve is conditioned on."""

import numpy as np

from ..._core.arrays import Array, along_rows
from ..._core.linalg import apply
from ..rough import Chain, White
from .posterior import condition

#: A point loses weight beyond this many standard deviations, which Gaussian noise never reaches.
_STRAY = 5.0
#: A spike makes its neighbours look stray as well. They recover once it has lost its weight.
_PASSES = 3
#: The median of a squared standard normal number.
_MEDIAN_SQUARE = 0.45


def stray_noise(R: White, Phi: Array, residual: Array, xi: Array) -> Array | None:
    """Equation (L27): the noise with more of it at stray points, or None if there are none.

    `Phi` and `residual` are not whitened. The scores `xi` are their Gaussian solution.
    """
    unexplained = R.whiten_vector(residual - apply(Phi, xi))
    rows = np.flatnonzero(has_strays(R, unexplained))
    if not len(rows):
        return None
    noise = R.noise.copy()
    noise[rows] = _inflated(R.take(rows), Phi[rows], residual[rows], xi[rows])
    return noise


def has_strays(R: White, unexplained: Array) -> Array:
    """Tell which curves have a stray point, from their whitened, unexplained values."""
    # Under white noise, the other points add nothing to what the scores predict.
    z2 = _leave_one_out(R, R.noise, unexplained)[0] if isinstance(R, Chain) else unexplained**2
    return np.any(z2 > _STRAY**2, axis=1)


def _inflated(R: White, Phi: Array, residual: Array, xi: Array) -> Array:
    sigma2 = R.noise
    middle = R.valid.sum(axis=1, keepdims=True) // 2
    for step in range(_PASSES):
        if step:
            xi = condition(R.whiten(Phi), R.whiten_vector(residual)).scores
        unexplained = R.whiten_vector(residual - apply(Phi, xi))
        z2, v = _leave_one_out(R, sigma2, unexplained)
        # A curve that is noisy throughout is judged by its own noise.
        median = along_rows(np.sort(np.where(R.valid, z2, np.inf)), middle)
        limit = _STRAY**2 * np.maximum(median / _MEDIAN_SQUARE, 1)
        R = R.with_noise(sigma2 + v * np.maximum(z2 / limit - 1, 0))
    return R.noise


def _leave_one_out(R: White, sigma2: Array, unexplained: Array) -> tuple[Array, Array]:
    """Compare each point with what the scores and the other points predict.

    Returns the squared error over its variance v under the noise `sigma2`, and v.
    """
    precision = R.precision
    error = R.solve(unexplained[:, :, None])[:, :, 0] / precision
    v = np.maximum(1 / precision - R.noise, 0) + sigma2
    return error**2 / v, v
