"""Known limits of a quantity, and its direction."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, divide
from .transforms import Transform

#: A share of a curve's largest variance, which keeps the weight of an exact value finite.
LEAST_VARIANCE = 1e-9
#: The weight of padding and of missing values, since the regression takes no zero.
NO_WEIGHT = 1e-20


class Bounds(NamedTuple):
    low: float = -np.inf
    high: float = np.inf

    def __bool__(self) -> bool:
        return bool(np.isfinite(self).any())

    def broken_by(self, values: Array) -> int:
        return int(np.count_nonzero((values < self.low) | (values > self.high)))


class Constraints(NamedTuple):
    bounds: Bounds = Bounds()
    #: 1 if curves never fall, -1 if they never rise, else 0.
    direction: int = 0

    def __bool__(self) -> bool:
        return bool(self.bounds or self.direction)

    def on_scale(self, transform: Transform) -> "Constraints":
        """Return the same on the scale of a transform. A bound that it keeps by itself is gone."""
        low, high = self.bounds
        least = float(transform.inverse(np.array(-np.inf)))
        if high <= least:
            raise ValueError(
                f"The upper bound {high:g} leaves no room under a transform that takes only values "
                f"{transform.domain}. Change bounds=, or use 'asinh'."
            )
        low = float(transform.forward(np.array(low))) if low > least else -np.inf
        return self._replace(bounds=Bounds(low, float(transform.forward(np.array(high)))))

    def obeyed(self, values: Array, variance: Array) -> Array:
        """Equation (K7): the nearest values along ascending points (..., T) that obey, counting
        distance in standard errors, so that what is well known moves least."""
        if self.direction:
            values = self.direction * _isotonic(self.direction * values, variance)
        return np.clip(values, *self.bounds) if self.bounds else values

    def tightened(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Equation (K9): a limit (n, T) that holds at one point holds on one side of it."""
        if self.direction:
            rising = np.s_[:, :: self.direction]
            lower = _with_gaps(_largest_so_far(lower[rising])[rising], lower)
            upper = _with_gaps(_least_to_come(upper[rising])[rising], upper)
        return np.clip(lower, *self.bounds), np.clip(upper, *self.bounds)

    def joined(self, values: Array, measured: Array) -> Array:
        """Keep values between the `measured` ones around them, where those are monotone."""
        if not self.direction:
            return values
        rising = self.direction * np.clip(measured, *self.bounds)
        floor = _largest_so_far(rising)
        ceiling = _least_to_come(rising)
        between = self.direction * np.fmin(np.fmax(self.direction * values, floor), ceiling)
        contradictory = (floor > ceiling).any(axis=-1, keepdims=True)
        return np.where(contradictory, values, _with_gaps(between, values))


def _largest_so_far(values: Array) -> Array:
    return np.fmax.accumulate(values, axis=-1)


def _least_to_come(values: Array) -> Array:
    return np.fmin.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def _with_gaps(values: Array, like: Array) -> Array:
    """Put NaN where `like` is not finite."""
    return values + 0 * like


def _isotonic(values: Array, variance: Array) -> Array:
    """Isotonic regression of each row that falls somewhere, weighted by precision.

    Without the weights, a wild draw in a gap would drag the measured part along.
    """
    from scipy.optimize import isotonic_regression

    out = values.copy()
    falls = (np.diff(values) < 0).any(axis=-1)
    if not falls.any():
        return out
    x = values[falls]
    v = np.broadcast_to(variance, values.shape)[falls]
    weights = 1 / (divide(v, np.fmax.reduce(v, axis=1, keepdims=True)) + LEAST_VARIANCE)
    # Padding repeats a point. If it counted, a result would depend on the other curves.
    is_padding = (np.diff(x) == 0) & (np.diff(v) == 0)
    weights[:, 1:][is_padding] = NO_WEIGHT
    weights[np.isnan(x + weights)] = NO_WEIGHT

    # Each row is scaled to [0, 1] and lifted clear of the last, so that one call serves all.
    low = np.fmin.reduce(x, axis=1, keepdims=True)
    span = np.fmax.reduce(x, axis=1, keepdims=True) - low
    stairs = np.nan_to_num((x - low) / span) + 2.0 * np.arange(len(x))[:, None]
    fitted = isotonic_regression(stairs.ravel(), weights=weights.ravel()).x.reshape(x.shape)
    # Scaling back rounds, which may leave tiny falls.
    out[falls] = _with_gaps(_largest_so_far(x + (fitted - stairs) * span), x)
    return out
