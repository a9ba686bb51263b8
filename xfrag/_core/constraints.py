"""Known limits of a quantity, and its direction."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, divide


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

    def obeyed(self, values: Array, variance: Array) -> Array:
        """Return the nearest values along ascending points (..., T) that obey, counting distance
        in standard errors, so that what is well known moves least."""
        if self.direction:
            values = self.direction * _rising(self.direction * values, variance)
        return np.clip(values, *self.bounds) if self.bounds else values

    def tightened(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Narrow the limits of curves (n, T): what holds at one point holds on one side of it."""
        if self.direction:
            along = slice(None, None, self.direction)
            lower = np.fmax.accumulate(lower[:, along], 1)[:, along] + 0 * lower
            upper = np.fmin.accumulate(upper[:, along][:, ::-1], 1)[:, ::-1][:, along] + 0 * upper
        return np.clip(lower, *self.bounds), np.clip(upper, *self.bounds)

    def joined(self, values: Array, measured: Array) -> Array:
        """Keep values between the `measured` ones around them, where those are monotone."""
        if not self.direction:
            return values
        rising = self.direction * np.clip(measured, *self.bounds)
        before, after = (
            np.fmax.accumulate(rising, -1),
            np.fmin.accumulate(rising[..., ::-1], -1)[..., ::-1],
        )
        between = np.fmin(np.fmax(self.direction * values, before), after) + 0 * values
        return np.where(
            (before > after).any(axis=-1, keepdims=True), values, self.direction * between
        )


def _rising(values: Array, variance: Array) -> Array:
    """Weighted isotonic regression of each row that needs it."""
    from scipy.optimize import isotonic_regression

    out, wrong = values.copy(), (np.diff(values) < 0).any(axis=-1)
    if not wrong.any():
        return out
    rows, variance = values[wrong], np.broadcast_to(variance, values.shape)[wrong]
    low, high = (each.reduce(rows, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
    weights = 1 / (divide(variance, np.fmax.reduce(variance, axis=1, keepdims=True)) + 1e-9)
    # Padding repeats a point, and must not count.
    weights[:, 1:][(np.diff(rows) == 0) & (np.diff(variance) == 0)] = 1e-20
    weights[np.isnan(rows + weights)] = 1e-20
    # Each row is put on a step of its own, so that one call serves all.
    steps = 2.0 * np.arange(len(rows))[:, None]
    unit = np.nan_to_num((rows - low) / (high - low)) + steps
    fitted = isotonic_regression(unit.ravel(), weights=weights.ravel()).x.reshape(unit.shape)
    out[wrong] = np.fmax.accumulate(rows + (fitted - unit) * (high - low), axis=1) + 0 * rows
    return out
