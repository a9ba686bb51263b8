"""Errors on held-out values, and the factor that makes standard errors fit them."""

from typing import NamedTuple

import numpy as np

from .arrays import Array

#: The 97.5% point of the standard normal distribution.
Z95 = 1.959963984540054
#: In standard errors over curves. A gain on a single curve, however large, amounts to one.
_CLEAR = 1.2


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

    def scaled(self, factor: float) -> "Errors":
        error, variance, noise, row = self
        return Errors(factor * error, factor**2 * variance, factor**2 * noise, row)


NO_ERRORS = Errors(np.empty(0), np.empty(0), np.empty(0), np.empty(0, int))


def error_scale(errors: Errors, least: float) -> float:
    """Return the factor on standard errors at which 95% intervals cover 95% of the points."""
    usable = errors.variance > 0
    if not usable.any():
        return 1.0
    needed = (errors.error**2 / Z95**2 - errors.noise)[usable] / errors.variance[usable]
    # With few points the sample's quantile falls short of a new point's, as in conformal
    # prediction.
    level = min(0.95 * (1 + 1 / len(needed)), 1)
    return float(np.sqrt(max(np.quantile(needed, level), least**2)))


def clearly_better(first: Errors, second: Errors) -> bool:
    """Tell whether the first has less squared error, by more than any one curve can explain."""
    own, other = (np.bincount(each.row, each.error**2) for each in (first, second))
    gain = other - own
    return bool(gain.sum() > max(1e-6 * other.sum(), _CLEAR * np.sqrt(len(gain)) * gain.std()))
