"""The regression of a curve on its helpers at the same point, with slopes that vary smoothly.

It carries over fine detail, which the leading scores miss.
"""

import numpy as np

from ..._core.arrays import Array, divide, interpolate
from ..._core.ridge import NormalEquations, fit_ridge, log_bayes_factor
from ..data.curves import Curves
from ..effects.remainder import at_points
from ..likelihood.conditional import ConditionalMean
from .joint import expected_scores

#: A slope is a constant plus so many bumps, since a helper may matter more in some parts.
_BUMPS = 8
#: The regressors of a batch have about this many entries, which fit the cache.
_ENTRIES = 2**18
#: The log evidence that slopes or effects must gain, since they cost another fit.
WORTHWHILE = 10.0


def helper_values(predictor: ConditionalMean, helper: Curves, curves: Curves) -> Array:
    """Return w, the helper's expected distance from its mean at each point of `curves`."""
    on_grid = expected_scores(predictor, helper) @ predictor.root.T
    return at_points(predictor.process.grid, on_grid, curves)


def fit_slopes(alone: ConditionalMean, curves: Curves, w: Array) -> Array | None:
    """Equation (C12): the slopes beta (helpers, G) on w, or None if they explain little."""
    G = len(alone.process.grid)
    position = np.linspace(0, _BUMPS - 1, G)[:, None]
    psi = np.hstack([np.ones((G, 1)), np.exp(-((position - np.arange(_BUMPS)) ** 2))])
    # In these units a slope of one explains the variable's whole smooth variance.
    deviation = np.linalg.norm(alone.root) / np.sqrt(G)
    unit = divide(np.asarray(deviation), w.std(axis=1))
    sums = _generalised_sums(alone, curves, w.T * unit, psi)
    # Each helper has one group for its constant, and one for its bumps.
    group = np.repeat(np.arange(2 * len(w)), [1, _BUMPS] * len(w))
    ridge = fit_ridge(sums, group)
    if log_bayes_factor(sums, ridge) <= WORTHWHILE:
        return None
    b = unit[:, None] * ridge.b.reshape(len(w), -1)
    return b @ psi.T


def _generalised_sums(
    alone: ConditionalMean, curves: Curves, w: Array, psi: Array
) -> NormalEquations:
    """Sum the normal equations over the curves, for the products of w (points, helpers) and psi.

    After whitening, a curve's covariance I + Z Z' has the inverse I - U U', with U = Z `spread`'.
    """
    size = w.shape[1] * psi.shape[1]
    XtX = np.zeros((size, size))
    Xty = np.zeros(size)
    for rows, batch in curves.batches(_ENTRIES // max(size, alone.root.shape[1])):
        rest, Z, y, (_, spread), _ = alone.solve(batch)
        places, _ = curves.places(rows)
        basis = interpolate(alone.process.grid, psi, batch.argument)
        products = w[places][..., None] * basis[:, :, None]
        X = rest.whiten(products.reshape(*y.shape, size))
        U = Z @ spread.mT
        weighted = (X - U @ (U.mT @ X)).reshape(-1, size)
        XtX += weighted.T @ X.reshape(-1, size)
        Xty += weighted.T @ y.ravel()
    return NormalEquations(XtX, Xty)
