"""Ridge regression whose penalties maximise the evidence, by MacKay's fixed-point updates.

The model is y = X b + e. The errors have the variance sigma2, and the coefficients of group g are
independent with the prior variance tau2[g]. The evidence is the likelihood with b integrated out.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, divide

#: A useless group's variance tends to zero. It stops here, so that its penalty stays finite. This
#: suits columns that are scaled to give coefficients of about one.
_LEAST_VARIANCE = 1e-9
#: An exact fit keeps this share of y'y as its residual sum of squares. With much less, the
#: penalties are rounded away beside X'X / sigma2, which equal columns then make singular.
_LEAST_RESIDUAL = 1e-8
#: Useful groups settle in about ten updates. Useless ones go on shrinking, to no effect.
_STEPS = 30


class NormalEquations(NamedTuple):
    """X'X and X'y; and y'y and the number of rows, unless sigma2 is known."""

    XtX: Array
    Xty: Array
    yty: float | None = None
    n: float = 0


class Ridge(NamedTuple):
    """Coefficients, the prior variance of each, and the variance of the errors."""

    b: Array
    tau2: Array
    sigma2: float


def mackay_update(sums: NormalEquations, group: Array, tau2: Array, sigma2: float = 1.0) -> Ridge:
    """Equation (C10): solve for b under the given variances, and return it with better ones.

    `group` numbers each coefficient's group from 0. With S = (X'X / sigma2 + diag(1 / tau2))^-1,
    b = S X'y / sigma2, and a coefficient uses gamma = 1 - diag(S) / tau2 degrees of freedom.
    A group's variance is its sum of b^2 over its sum of gamma.
    """
    XtX, Xty, yty, n = sums
    S = np.linalg.inv(XtX / sigma2 + np.diag(1 / tau2))
    b = S @ Xty / sigma2
    gamma = 1 - np.diag(S) / tau2
    by_group = divide(np.bincount(group, b**2), np.bincount(group, gamma))
    tau2 = np.maximum(by_group, _LEAST_VARIANCE)[group]
    if yty:
        residual = max(yty - 2 * b @ Xty + b @ XtX @ b, _LEAST_RESIDUAL * yty)
        sigma2 = float(residual / max(n - gamma.sum(), 1))
    return Ridge(b, tau2, sigma2)


def fit_ridge(sums: NormalEquations, group: Array, steps: int = _STEPS) -> Ridge:
    """Maximise the evidence, starting from tau2 = 1. Without y'y, sigma2 is 1."""
    sigma2 = sums.yty / sums.n if sums.yty else 1.0
    ridge = Ridge(np.zeros(len(group)), np.ones(len(group)), sigma2)
    for _ in range(steps):
        ridge = mackay_update(sums, group, ridge.tau2, ridge.sigma2)
    return ridge


def log_bayes_factor(sums: NormalEquations, ridge: Ridge) -> float:
    """Return the log evidence of a fit, less that of b = 0 with the same sigma2."""
    b, tau2, sigma2 = ridge
    _, log_determinant = np.linalg.slogdet(np.eye(len(b)) + sums.XtX * tau2 / sigma2)
    return float(b @ sums.Xty / sigma2 - log_determinant) / 2
