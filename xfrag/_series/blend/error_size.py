"""The standard error of the blend, as a multiple of that of the series alone."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.calibration import MEAN_SIZE
from ..._core.error_size import DOUBT, RIDGE, gamma_regression, tail_factor
from .trials import Trials


class ErrorSize(NamedTuple):
    """Each array has a row for each series."""

    #: The range of each signal in the trials, beyond which it is not followed, and its mean.
    low: Array
    high: Array
    centre: Array
    #: The constant comes first.
    b: Array
    #: How much further the errors' tails reach than those of a normal distribution.
    tail: Array

    @classmethod
    def fit(cls, trials: Trials, errors: Array, n_series: int) -> "ErrorSize":
        """Equation (S19): fit to the blend's `errors`. The tails are found on unseen halves."""
        z = np.zeros(len(errors))
        for half in (0, 1):
            unseen = trials.half == half
            model = cls._regressed(trials.take(~unseen), errors[~unseen], n_series)
            tried = trials.take(unseen)
            z[unseen] = errors[unseen] / model.stderr(tried.series, tried.stderr, tried.signals)
        doubt = DOUBT / np.sqrt(trials.weight.sum() + RIDGE)
        shared = (1 + doubt) * tail_factor(z, trials.weight, 1.0)
        members = (trials.series == k for k in range(n_series))
        tail = [tail_factor(z[each], trials.weight[each], shared) for each in members]
        return cls._regressed(trials, errors, n_series)._replace(tail=np.array(tail))

    def stderr(self, series: Array, alone: Array, signals: Array) -> Array:
        X = self._design(series, signals)
        return alone * self.tail[series] * np.exp(np.einsum("ij,ij->i", X, self.b[series]))

    def _design(self, series: Array, signals: Array) -> Array:
        followed = np.clip(signals, self.low[series], self.high[series])
        return np.c_[np.ones(len(series)), followed - self.centre[series]]

    @classmethod
    def _regressed(cls, trials: Trials, errors: Array, n_series: int) -> "ErrorSize":
        """Fit all series together, and then each with that fit as its prior."""
        low, high, centre = np.zeros((3, n_series, trials.signals.shape[1]))
        tried = np.unique(trials.series)
        for k in tried:
            signals = trials.signals[trials.series == k]
            low[k], high[k], centre[k] = signals.min(axis=0), signals.max(axis=0), signals.mean(0)
        b = np.zeros((n_series, 1 + low.shape[1]))
        model = cls(low, high, centre, b, np.ones(n_series))
        X = model._design(trials.series, trials.signals)
        size = np.abs(errors) / (MEAN_SIZE * trials.stderr)
        if len(tried) > 1:
            b[tried] = gamma_regression(X, size, trials.weight / len(tried), b[0])
        for k in tried:
            chosen = trials.series == k
            b[k] = gamma_regression(X[chosen], size[chosen], trials.weight[chosen], b[k])
        return model
