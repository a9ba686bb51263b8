"""The posterior of a curve's scores xi, from whitened residuals e = Z xi + unit noise."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import apply, whitener

#: Below this pivot, a solve has lost half of its digits. So many refinements win them back.
ILL_CONDITIONED = 1e-3
REFINEMENTS = 3
#: The degrees of freedom of the prior on a curve's scales, so that a few points move them little.
_SCALE_FREEDOM = 10
#: Below this many times the usual leftover variance, a second solve would change too little.
ROUGHER = 1.5


class Posterior(NamedTuple):
    """Standard normal scores given the points: their mean, and C with covariance C'C."""

    scores: Array
    spread: Array

    def take(self, rows: Array) -> "Posterior":
        return Posterior(self.scores[rows], self.spread[rows])


class Scales(NamedTuple):
    """By how much each curve varies more than the others, as factors on two variances."""

    smooth: Array
    rough: Array


def condition(Z: Array, e: Array) -> Posterior:
    """Equation (L22), which is the paper's (7) and (14): C'C = (I + Z'Z)^-1 and xi = C'C Z'e.

    Z is (n, m, k), and e is (n, m).
    """
    C = whitener(Z)
    xi = apply(C.mT, apply(C, apply(Z.mT, e)))
    if np.diagonal(C, axis1=1, axis2=2).min() < ILL_CONDITIONED:
        for _ in range(REFINEMENTS):
            gradient = apply(Z.mT, e - apply(Z, xi)) - xi
            xi += apply(C.mT, apply(C, gradient))
    return Posterior(xi, C)


def curve_scales(Z: Array, e: Array, m: Array, posterior: Posterior) -> Scales:
    """Equation (L24), for curves of m points each."""
    xi, C = posterior
    size = np.einsum("nk,nk->n", xi, xi)
    resolved = xi.shape[1] - np.einsum("nij,nij->n", C, C)
    squares = ((e - apply(Z, xi)) ** 2).sum(axis=1)
    return scales_from_sums(size, resolved, squares, m)


def scales_from_sums(size: Array, resolved: Array, squares: Array, m: Array) -> Scales:
    """Finish (L24) from |xi|^2, the number of scores that are `resolved`, and |e - Z xi|^2."""
    smooth = (_SCALE_FREEDOM + size) / (_SCALE_FREEDOM + resolved)
    rough = (_SCALE_FREEDOM + squares) / (_SCALE_FREEDOM + np.maximum(m - resolved, 0))
    return Scales(smooth, rough)


def discount_rough_curves(Z: Array, e: Array, m: Array, posterior: Posterior) -> Posterior:
    """Equation (L25): condition again, with less trust, the curves much rougher than the others.

    Otherwise their wiggles would pass for components, and be carried far into the missing part.
    """
    kappa = curve_scales(Z, e, m, posterior).rough
    rows = np.flatnonzero(kappa > ROUGHER)
    if not len(rows):
        return posterior
    kappa = kappa[rows, None]
    # The second term lets the trust fall from one without a jump.
    tau = np.maximum(kappa**-0.5, ROUGHER / kappa)
    again = condition(Z[rows] * tau[:, :, None], e[rows] * tau)
    scores = posterior.scores.copy()
    spread = posterior.spread.copy()
    scores[rows] = again.scores
    spread[rows] = again.spread
    return Posterior(scores, spread)
