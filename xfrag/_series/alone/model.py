"""The model of a series alone, which serves any record, however short."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..clock import Clock
from .kriging import krige
from .mean import NO_MEAN, Mean, fit_mean, refit_mean
from .terms import Terms
from .variances import fit_terms


class Alone(NamedTuple):
    """Equation (S1): a mean, and Markov terms about it."""

    mean: Mean
    terms: Terms
    #: The average and the variance of the readings less the mean. They serve where a record has
    #: no reading.
    level: float
    variance: float

    @classmethod
    def fit(
        cls, y: Array, clock: Clock, with_mean: bool = True, start: "Alone | None" = None
    ) -> "Alone":
        """Fit to a series (T,) with two readings or more.

        A `start`, fitted to much the same readings, shortens the searches.
        """
        t = np.flatnonzero(~np.isnan(y))
        if start is not None:
            mean = refit_mean(t, y[t], clock, start.mean)
        else:
            mean = fit_mean(t, y[t], clock) if with_mean else NO_MEAN
        residual = y[t] - mean.at(clock)[t]
        period = clock.cycles[0].length if clock.cycles else None
        terms = fit_terms(t, residual, period, start.terms if start else None)
        return cls(mean, terms, residual.mean(), residual.var())

    def condition(self, residual: Array) -> tuple[Array, Array]:
        """Fill a series less its mean (T,), and return it with its variance."""
        missing = np.isnan(residual)
        if missing.all():
            return np.full(len(missing), self.level), np.full(len(missing), self.variance)
        if not missing.any():
            return residual, np.zeros(len(missing))
        filled, variance = krige(self.terms.variogram(len(missing)), missing, residual[:, None])
        return filled[:, 0], variance

    def errors(self, missing: Array, count: int, random: np.random.Generator) -> Array:
        """Equation (S9): draw errors (T, count) of `condition`, by kriging simulated series."""
        if not missing.any():
            return np.zeros((len(missing), count))
        simulated = self.terms.simulate(len(missing), count, random)
        if missing.all():
            simulated -= simulated.mean()
            return simulated * np.sqrt(self.variance / (simulated.var() or 1))
        return simulated - krige(self.terms.variogram(len(missing)), missing, simulated)[0]
