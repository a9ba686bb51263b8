"""The standard error of the blend, as a multiple of that of the series alone."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.calibration import COVERAGE, MEAN_SIZE, Z95
from .trials import Trials

#: The penalty on the coefficients counts as this many errors.
_RIDGE = 20.0
_NEWTON_STEPS = 15
#: A share of the mean error, which keeps exact fills from driving a logarithm to minus infinity.
_FLOOR = 1e-3
#: A tail that is known beforehand counts as this many errors.
_PRIOR_ERRORS = 50.0
#: A size that rests on n errors is itself uncertain by about 1 / sqrt(n). Intervals that ignore
#: this cover too little, so they are widened by this share of it.
_DOUBT = 0.5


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
        doubt = _DOUBT / np.sqrt(trials.weight.sum() + _RIDGE)
        shared = (1 + doubt) * _tail(z, trials.weight, 1.0)
        members = (trials.series == k for k in range(n_series))
        tail = [_tail(z[each], trials.weight[each], shared) for each in members]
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


def gamma_regression(X: Array, size: Array, weight: Array, b0: Array) -> Array:
    """Fit E size = exp(X b), by damped Newton steps.

    Minimises sum(weight (size exp(-X b) + X b)) + RIDGE |b - b0|^2 / 2.
    """
    size = size + _FLOOR * (size.mean() or 1)
    b = b0.copy()
    for _ in range(_NEWTON_STEPS):
        ratio = size / np.exp(X @ b)
        gradient = X.T @ (weight * (1 - ratio)) + _RIDGE * (b - b0)
        hessian = (X.T * weight * np.maximum(ratio, 1)) @ X + _RIDGE * np.eye(len(b))
        b -= np.linalg.solve(hessian, gradient)
    return b


def _tail(z: Array, weight: Array, prior: float) -> float:
    """Return the factor at which 95% intervals hold 95% of `z`, shrunk toward `prior`."""
    if not len(z):
        return prior
    trust = weight.sum() / (weight.sum() + _PRIOR_ERRORS)
    level = min(COVERAGE * (1 + 1 / len(z)), 1)
    return float(trust * np.quantile(np.abs(z), level) / Z95 + (1 - trust) * prior)
