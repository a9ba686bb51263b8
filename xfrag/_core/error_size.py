"""Regress the size of errors on what foretells it, and allow for their tails."""

import numpy as np

from .arrays import Array
from .calibration import COVERAGE, Z95

#: The penalty on the coefficients counts as this many errors.
RIDGE = 20.0
_NEWTON_STEPS = 15
#: A share of the mean error, which keeps exact fills from driving a logarithm to minus infinity.
_FLOOR = 1e-3
#: A tail that is known beforehand counts as this many errors.
_PRIOR_ERRORS = 50.0
#: A size that rests on n errors is itself uncertain by about 1 / sqrt(n). Intervals that ignore
#: this cover too little, so they are widened by this share of it.
DOUBT = 0.5


def gamma_regression(X: Array, size: Array, weight: Array, b0: Array) -> Array:
    """Fit E size = exp(X b), by damped Newton steps.

    Minimises sum(weight (size exp(-X b) + X b)) + RIDGE |b - b0|^2 / 2.
    """
    size = size + _FLOOR * (size.mean() or 1)
    b = b0.copy()
    for _ in range(_NEWTON_STEPS):
        ratio = size / np.exp(X @ b)
        gradient = X.T @ (weight * (1 - ratio)) + RIDGE * (b - b0)
        hessian = (X.T * weight * np.maximum(ratio, 1)) @ X + RIDGE * np.eye(len(b))
        b -= np.linalg.solve(hessian, gradient)
    return b


def tail_factor(z: Array, weight: Array, prior: float) -> float:
    """Return the factor at which 95% intervals hold 95% of `z`, shrunk toward `prior`."""
    if not len(z):
        return prior
    trust = weight.sum() / (weight.sum() + _PRIOR_ERRORS)
    level = min(COVERAGE * (1 + 1 / len(z)), 1)
    return float(trust * np.quantile(np.abs(z), level) / Z95 + (1 - trust) * prior)
