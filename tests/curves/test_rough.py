"""The rough part's fast algebra against dense matrices."""

import numpy as np
import pytest

from tests import helpers
from xfrag._curves.data.curves import Curves
from xfrag._curves.likelihood.conditional import ConditionalMean
from xfrag._curves.predictor import Options
from xfrag._curves.process import Process
from xfrag._curves.rough import Chain, Rough

GRID = np.array([0.0, 1.0])
ROUGH = Rough(np.array([0.5, 1.5]), np.array([0.0, 7.0]))


def dense(a, b):
    first, second = ROUGH.at(GRID, a), ROUGH.at(GRID, b)
    return np.outer(first.deviation, second.deviation) * np.exp(
        -abs(first.clock[:, None] - second.clock)
    )


@pytest.fixture
def curves():
    random = np.random.default_rng(0)
    points = np.sort(random.uniform(0.1, 0.9, (3, 12)))
    points[0, 4] = points[0, 3]
    return Curves.from_padded(
        points, np.where(np.arange(12) < [[12], [7], [1]], random.normal(size=(3, 12)), np.nan)
    )


def test_inverse_and_determinant(curves):
    batch = curves.padded()
    chain = Chain(0.01 + batch.argument, batch.valid, ROUGH.at(GRID, batch.argument))
    inverse = chain.solve(chain.whiten(np.tile(np.eye(12), (3, 1, 1))))
    for k, size in enumerate(curves.counts):
        u = batch.argument[k, :size]
        covariance = dense(u, u) + np.diag(0.01 + u)
        np.testing.assert_allclose(inverse[k, :size, :size], np.linalg.inv(covariance), atol=1e-10)
        np.testing.assert_allclose(chain.precision[k, :size], np.diag(np.linalg.inv(covariance)))
        assert chain.log_determinant[k] == pytest.approx(np.linalg.slogdet(covariance)[1])


@pytest.mark.parametrize("own_points", [False, True])
def test_mean_variance_and_draws_are_the_dense_conditional(curves, own_points):
    smooth = np.array([[1.0, 0.3], [0.3, 2.0]])
    process = Process(GRID, np.zeros(2), smooth, np.full(2, 0.05), smooth > 0, rough=ROUGH)
    t = np.sort(np.r_[helpers.T, curves.argument[[3, 14]]])
    points = np.tile(t, (3, 1)) if own_points else t
    estimate = ConditionalMean(process, Options()).estimate(curves.padded(), None, points)
    factor = estimate.errors(np.tile(np.eye(estimate.n_normals), (3, 1, 1)))

    def covariance(a, b):
        return np.c_[1 - a, a] @ smooth @ np.c_[1 - b, b].T + dense(a, b)

    for k in range(3):
        one = curves.take([k])
        u = one.argument
        gain = np.linalg.solve(covariance(u, u) + 0.05 * np.eye(len(u)), covariance(u, t))
        expected = covariance(t, t) - covariance(t, u) @ gain
        np.testing.assert_allclose(estimate.value[k], one.value @ gain, atol=1e-9)
        np.testing.assert_allclose(estimate.variance[k], np.diag(expected), atol=1e-9)
        np.testing.assert_allclose(factor[k].T @ factor[k], expected, atol=1e-8)
