"""The error of a fitted covariance, and what it does to the effects.

In the coordinates of the k leading components, the true covariance is exp(delta).
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import power
from .scores import LEADING, Scores

#: Where no curve tells of the covariance, it is as uncertain as one from so many whole curves.
_PRIOR_CURVES = 8.0
#: Not knowing the mean leaves at least this share of the information on the covariance. What it
#: takes away is estimated with noise, and could otherwise exceed all.
_LEAST_LEFT = 0.2


class CovarianceError(NamedTuple):
    """For each of r standard normal numbers: its delta (r, k, k), and its change in beta."""

    delta: Array
    beta: Array


def covariance_error(scores: Scores, x: Array, M: Array, inflation: Array) -> CovarianceError:
    """Equation (A9), for `scores` about the effects, whose posterior covariance is M.

    `inflation` (k, k) multiplies the variance of each entry of delta.
    """
    T = scores.basis.T[:, :LEADING]
    n = len(x)
    k = T.shape[1]
    E = _symmetric_basis(k)
    flat = E.reshape(len(E), k * k)
    HT = scores.H @ T
    A = (T.T @ HT).reshape(n, k * k)
    products = (A.T @ A).reshape(k, k, k, k).swapaxes(1, 2).reshape(k * k, k * k)
    J = (flat @ products @ flat.T + _PRIOR_CURVES * np.eye(len(E))) / 2

    z = scores.g @ T
    by_feature = [HT.reshape(n, -1).T @ (feature[:, None] * z) for feature in x.T]
    D = np.reshape(by_feature, (-1, k * k)) @ flat.T

    whitener = power(J, -1 / 2, _PRIOR_CURVES / 2, np.inf)
    left = np.eye(len(E)) - whitener @ D.T @ M @ D @ whitener
    root = power(left, -1 / 2, _LEAST_LEFT, 1) @ whitener
    root *= np.sqrt(flat**2 @ inflation.ravel())
    return CovarianceError(np.tensordot(root, E, 1), -root @ D.T @ M)


def _symmetric_basis(k: int) -> Array:
    """Return an orthonormal basis of the symmetric matrices: (k (k + 1) / 2, k, k)."""
    a, b = np.triu_indices(k)
    E = np.zeros((len(a), k, k))
    E[np.arange(len(a)), a, b] = 1
    E += E.mT
    return E / np.linalg.norm(E, axis=(1, 2), keepdims=True)
