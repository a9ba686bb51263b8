"""Sums and differences of a lognormal curve, whose covariance is known in closed form."""

import numpy as np
import pytest

from xfrag._core.estimate import Estimate
from xfrag._core.linear import quotients, weighted_sums
from xfrag._core.transforms import TRANSFORMS

T = np.linspace(0.05, 1, 20)


def lognormal(deviation):
    """Return the exponential of Brownian motion with a trend, and its covariance."""
    C = deviation**2 * np.minimum.outer(T, T)
    gaussian = Estimate.from_nodes(T, np.sin(3 * T)[None], np.linalg.cholesky(C).T[None], T)
    mean = np.exp(np.sin(3 * T) + np.diag(C) / 2)
    return gaussian.mapped(TRANSFORMS["log"]), np.outer(mean, mean) * np.expm1(C)


@pytest.mark.parametrize("deviation", [0.01, 1, 2])
def test_the_variance_of_a_change_is_exact(deviation):
    estimate, V = lognormal(deviation)
    i, j = np.arange(17), np.arange(3, 20)
    found = quotients(estimate, i, j, np.full(17, 0.5))
    np.testing.assert_allclose(found.variance[0], 4 * (V[i, i] + V[j, j] - 2 * V[i, j]), 1e-3)


def test_the_error_of_a_sum_is_a_little_too_large():
    estimate, V = lognormal(1)
    assert 1 < np.sqrt(weighted_sums(estimate, np.ones((20, 1))).variance.item() / V.sum()) < 1.05
