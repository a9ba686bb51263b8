"""The free covariance of the coefficients, shrunk toward the prior."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import power
from ..data.curves import Curves
from .mixed.evidence import Evidence
from .mixed.model import State
from .mixed.step import measure, update
from .prior.weights import Prior

#: Stopping early leaves to the prior what the data barely determines, such as the far ends.
_FINAL_STEPS = 6
#: No variance changes by more than this factor in a step, so that A stays invertible.
_MOST_CHANGE = 100


class FreeFactor(NamedTuple):
    """L = [L_0 A, fixed], where [L_0, fixed] is the factor of the prior's covariance."""

    L_0: Array
    A: Array
    fixed: Array

    @classmethod
    def of(cls, prior: Prior, n_free: int) -> "FreeFactor":
        """Start at the prior, with its `n_free` leading components free."""
        L_0, fixed = np.hsplit(prior.state.L, [n_free])
        return cls(L_0, np.eye(n_free), fixed)

    @property
    def L(self) -> Array:
        return np.hstack([self.L_0 @ self.A, self.fixed])

    def stepped(self, evidence: Evidence, shrinkage: float) -> "FreeFactor":
        return self._replace(A=toward_mode(self.L_0, self.A, evidence.S, evidence.H, shrinkage))


def toward_mode(L_0: Array, A: Array, S: Array, H: Array, shrinkage: float) -> Array:
    """Equation (L10): the next A, toward the least of (L9) for the factor L = L_0 A.

    There the scatter of the scores, with that of the prior's `shrinkage` curves, is as expected.
    `shrinkage` is lambda, and `expected` is J.
    """
    L = L_0 @ A
    A_inverse = np.linalg.inv(A)
    found = L.mT @ S @ L + shrinkage * A_inverse @ A_inverse.mT
    expected = L.mT @ H @ L + shrinkage * np.eye(A.shape[-1])
    unit = power(expected, -0.5, shrinkage, np.inf)
    return A @ power(unit @ found @ unit, 0.5, 1 / _MOST_CHANGE, _MOST_CHANGE)


def fit_free(prior: Prior, curves: Curves, shrinkage: float, n_free: int) -> State:
    """Lower (L9) from the prior's state, moving the covariance, the mean and the variances."""
    model = prior.model
    data = [points for _, points in model.batches(curves)]
    state = prior.state
    factor = FreeFactor.of(prior, n_free)
    for _ in range(_FINAL_STEPS):
        evidence, squares = measure(model, data, state)
        factor = factor.stepped(evidence, shrinkage)
        state = update(model, state, evidence, squares, factor.L)
    return state
