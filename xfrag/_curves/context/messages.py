"""What one curve's points say about its leading scores, and what they learn from other curves.

The leading scores z come last among a curve's scores. A posterior's `spread` is the inverse
Cholesky factor of their precision, so its last corner K gives the covariance K'K of z.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import apply, inverse_root, lower_inverse
from ..likelihood.posterior import Posterior

#: A curve without points gains no precision. It is given this much, so that a root exists.
_JITTER = 1e-12


class Messages(NamedTuple):
    """Each curve's points as one observation of its leading scores: v = A z + unit noise."""

    A: Array
    v: Array

    def about(self, mean: Array) -> Messages:
        """Return the messages about z - mean."""
        return Messages(self.A, self.v - apply(self.A, mean))

    def only(self, kept: Array) -> Messages:
        """Silence the curves that are not `kept`."""
        return Messages(self.A * kept[:, None, None], self.v * kept[:, None])


class ScorePrior(NamedTuple):
    """The distribution N(nu, L L') of each curve's leading scores, before its points are seen."""

    nu: Array
    L: Array

    def take(self, rows: Array) -> ScorePrior:
        return ScorePrior(self.nu[rows], self.L[rows])


def messages_from(m: Array, K: Array) -> Messages:
    """Equation (C5): divide the posterior N(m, V) of z, with V = K'K, by its prior N(0, I).

    With R R' = I - K K', the matrix A = (K^-1 R)' has A'A = V^-1 - I, and v solves A'v = V^-1 m.
    """
    K_inverse = lower_inverse(K)
    gained = np.eye(m.shape[1]) * (1 + _JITTER) - K @ K.mT.copy()
    R, R_inverse = _root_and_inverse(gained)
    A = (K_inverse @ R).mT
    v = apply(R_inverse, apply(K_inverse.mT, m))
    return Messages(A, v)


def _root_and_inverse(matrix: Array) -> tuple[Array, Array]:
    try:
        R = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:  # Rounding, where there is next to no noise.
        values, vectors = np.linalg.eigh(matrix)
        sizes = np.sqrt(np.maximum(values, _JITTER))[:, None]
        return vectors * sizes, (vectors / sizes).mT
    return R, lower_inverse(R)


def with_prior(posterior: Posterior, prior: ScorePrior) -> Posterior:
    """Equation (C8): replace the prior N(0, I) of z by N(nu, Omega), where Omega = L L'.

    The precision of z grows by Omega^-1 - I, and the gradient of its log density at the old mean m
    is Omega^-1 (nu - m) + m. Both are taken to the coordinates in which the old posterior is white.
    """
    scores, spread = posterior
    nu, L = prior
    Q = nu.shape[1]
    m = scores[:, -Q:]
    K = spread[:, -Q:, -Q:]
    L_inverse = lower_inverse(L)
    scaled = K @ L_inverse.mT
    added_precision = scaled @ scaled.mT.copy() - K @ K.mT.copy()
    gradient = apply(scaled, apply(L_inverse, nu - m)) + apply(K, m)
    shrink = inverse_root(added_precision)
    last_rows = shrink @ spread[:, -Q:]
    shift = apply(last_rows.mT, apply(shrink, gradient))
    return Posterior(scores + shift, np.concatenate([spread[:, :-Q], last_rows], axis=1))
