"""Draws that keep to a limit and are still centred on the fill, as dry days are."""

from functools import cache

import numpy as np

from ..._core.arrays import Array
from ..._core.constraints import Bounds
from ..._core.transforms import censored_moments

#: A series rests on zero if that is its least reading, and this share of them.
_RESTING = 0.05
#: Above its lower limit a series with more skewness than this is a squared normal number.
_SKEWED = 1.0
#: The latent mean, in its standard deviations, runs from where 99.9% of draws rest on the limit
#: to where the limit has no effect.
_LEAST_SHIFT, _MOST_SHIFT, _NODES = -3.0, 1e4, 2000


def rests_on_zero(y: Array) -> bool:
    """Tell whether zero is the least reading and a common one, as for rain and solar power."""
    y = y[~np.isnan(y)]
    return bool(np.sum(y == 0) > max(_RESTING * len(y), 1) and y.min() == 0)


def with_floor(bounds: Bounds, floor: float, y: Array) -> Bounds:
    """Add the `floor` of a fit to the `bounds`, unless the readings `y` go below it."""
    is_kept = bounds.low < floor < bounds.high and not (y < floor).any()
    return bounds._replace(low=floor) if is_kept else bounds


def power_of(y: Array) -> int:
    y = y[~np.isnan(y)]
    return 2 if len(y) and np.mean((y - y.mean()) ** 3) > _SKEWED * y.std() ** 3 else 1


def errors_within(bounds: Bounds, power: int, value: Array, stderr: Array, z: Array) -> Array:
    """Equation (S22): turn standard normal `z` (draws, n) into errors with the mean 0.

    Added to the `value` (n,), they keep to the nearer of the bounds.
    """
    if not bounds:
        return stderr * z
    errors = np.zeros(z.shape)
    is_low = value - bounds.low <= bounds.high - value
    for side, limit, p, near in ((1, bounds.low, power, is_low), (-1, bounds.high, 1, ~is_low)):
        room = side * (value - limit)
        moved = near & (room > 0) & (stderr > 0)
        errors[:, moved] = side * _above_zero(room[moved], stderr[moved], side * z[:, moved], p)
    return errors


def _above_zero(mean: Array, stderr: Array, z: Array, p: int) -> Array:
    """Return sigma max(u + z, 0)^p - mean, with the u and sigma that give this mean and error."""
    shifts, variation = _variation(p)
    u = np.interp(np.log(mean / stderr), -np.log(variation), shifts)
    errors = mean * (np.maximum(u + z, 0) ** p / censored_moments(u, p)[p] - 1)
    return np.where(u < _MOST_SHIFT, errors, stderr * z)


@cache
def _variation(p: int) -> tuple[Array, Array]:
    """Return shifts u, and the standard deviation of max(u + z, 0)^p over its mean."""
    shifts = np.sinh(np.linspace(np.arcsinh(_LEAST_SHIFT), np.arcsinh(_MOST_SHIFT), _NODES))
    shifts[-1] = _MOST_SHIFT
    M = censored_moments(shifts, 2 * p)
    return shifts, np.sqrt(M[2 * p] / M[p] ** 2 - 1)
