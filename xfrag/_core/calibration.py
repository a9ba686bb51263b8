"""Errors on held-out values, and the factor that makes standard errors fit them."""

from typing import NamedTuple

import numpy as np

from .arrays import Array

#: Standard errors are scaled so that intervals of this probability hold.
COVERAGE = 0.95
#: The 97.5% point of the standard normal distribution.
Z95 = 1.959963984540054
#: The mean absolute value of a standard normal number.
MEAN_SIZE = np.sqrt(2 / np.pi)
#: In standard errors over curves. A gain on a single curve, however large, amounts to one.
CLEAR = 1.2
#: A gain below this share of the squared error is rounding.
LEAST_GAIN = 1e-6


class Errors(NamedTuple):
    """For each held-out point: its error, the variances claimed for it, and its curve."""

    error: Array
    variance: Array
    noise: Array
    row: Array

    @classmethod
    def concatenate(cls, parts: "list[Errors]") -> "Errors":
        return cls(*map(np.concatenate, zip(*parts, strict=True))) if parts else NO_ERRORS

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.error**2)))

    def take(self, chosen: Array) -> "Errors":
        return Errors(*(each[chosen] for each in self))

    def scaled(self, factor: float) -> "Errors":
        error, variance, noise, row = self
        return Errors(factor * error, factor**2 * variance, factor**2 * noise, row)


NO_ERRORS = Errors(np.empty(0), np.empty(0), np.empty(0), np.empty(0, int))


def error_scale(errors: Errors, least: float) -> float:
    """Equation (E3): the factor on standard errors at which 95% intervals cover 95% of points."""
    e, v, noise, _ = errors.take(errors.variance > 0)
    if not len(e):
        return 1.0
    q = (e**2 / Z95**2 - noise) / v
    # With few points the sample's quantile falls short of a new point's, as in conformal
    # prediction.
    level = min(COVERAGE * (1 + 1 / len(q)), 1)
    return float(np.sqrt(max(np.quantile(q, level), least**2)))


def clearly_better(first: Errors, second: Errors) -> bool:
    """Equation (E4): whether the first has less squared error, by more than one curve explains."""
    S1 = np.bincount(first.row, first.error**2)
    S2 = np.bincount(second.row, second.error**2)
    d = S2 - S1
    stderr = np.sqrt(len(d)) * d.std()
    return bool(d.sum() > max(CLEAR * stderr, LEAST_GAIN * S2.sum()))
