"""The weights of the candidates, for each series and each class of gap."""

import numpy as np

from ..._core.arrays import Array, divide
from .candidates import ALONE
from .trials import Trials

#: Short gaps have up to so many steps; middling ones have fewer than half a period, or than the
#: second number if that is more.
_SHORT, _MIDDLING = 3, 12
N_CLASSES = 3
#: A priori, the series alone has half of the weight in a record of so many readings.
_HALF_TRUST = 300
#: The weights that are known beforehand count as so many held-out readings.
_PRIOR_READINGS = 100
#: A row of this weight makes the weights add up to one.
_HEAVY = 1e3
#: Candidates that repeat each other stay apart by this share of their squared error.
_JITTER = 1e-10


def gap_class(length: Array, period: int) -> Array:
    return np.digitize(length, [_SHORT + 1, max(period // 2, _MIDDLING)])


def prior_weights(available: Array, n_readings: Array) -> Array:
    """Return (S, candidates): the more readings, the more weight the larger models share."""
    larger = 1.0 * available
    larger[:, ALONE] = 0
    trust = n_readings / (n_readings + _HALF_TRUST)
    weights = trust[:, None] * divide(larger, larger.sum(axis=1, keepdims=True))
    weights[:, ALONE] = 1 - weights.sum(axis=1)
    return weights


def fit_weights(trials: Trials, prior: Array, period: int) -> Array:
    """Equation (S17): return (S, classes, candidates).

    The `prior` (S, candidates) is moved by the other classes in all series, then by the same class
    in the other series, and last by that class in the series itself.
    """
    if np.all(prior[:, ALONE] == 1):  # The other candidates only repeat it.
        return np.repeat(prior[:, None], N_CLASSES, axis=1)
    classes = gap_class(trials.length, period)
    products = np.zeros((len(prior), N_CLASSES, prior.shape[1], prior.shape[1]))
    counts = np.zeros((len(prior), N_CLASSES))
    for k, j in np.ndindex(counts.shape):
        chosen = (trials.series == k) & (classes == j)
        counts[k, j] = trials.weight[chosen].sum()
        products[k, j] = _relative_products(trials.errors[chosen], prior[k] > 0)
    Q = products * counts[:, :, None, None]

    weights = np.empty((*counts.shape, prior.shape[1]))
    for k, j in np.ndindex(counts.shape):
        other_classes = Q.sum(axis=(0, 1)) - Q[:, j].sum(axis=0)
        other_series = Q[:, j].sum(axis=0) - Q[k, j]
        w = _moved(prior[k], other_classes, counts.sum() - counts[:, j].sum())
        w = _moved(w, other_series, counts[:, j].sum() - counts[k, j])
        weights[k, j] = _moved(w, Q[k, j], float(counts[k, j]))
    return weights


def _relative_products(errors: Array, applies: Array) -> Array:
    """Return the products of the candidates' errors, over the squared error of the best.

    A few errors of the best may vanish by chance, so one error of the median candidate is added.
    Those that do not apply repeat the series alone, and would draw the median to it.
    """
    products = errors.T @ errors
    squares = np.diag(products)
    one_error = np.median(squares[applies]) / max(len(errors), 1)
    return divide(products, squares.min() + one_error + _JITTER * squares.max())


def _moved(prior: Array, Q: Array, count: float) -> Array:
    """Minimise w' Q w + ridge |w - prior|^2 over weights that are not negative and add to 1."""
    from scipy.optimize import nnls

    if count < _JITTER:
        return prior
    identity = np.eye(len(prior))
    root = np.linalg.cholesky(Q * (1 + _JITTER * identity) / _PRIOR_READINGS + identity)
    heavy = _HEAVY * root.max()
    design = np.vstack([root.T, np.full(len(prior), heavy)])
    w = nnls(design, np.r_[np.linalg.solve(root, prior), heavy], maxiter=100)[0]
    return w / w.sum()
