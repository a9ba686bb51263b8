"""The regression's pieces, against dense matrices and numerical derivatives."""

import numpy as np
import pytest

from xfrag._curves.data.curves import Curves
from xfrag._curves.effects import covariance_error as errors
from xfrag._curves.effects.persistence import _RHO, Persistence
from xfrag._curves.effects.scores import Basis, Scores, summed
from xfrag._curves.effects.shrunk import Covariate, fit_shrunk
from xfrag._curves.process import Process

GRID = np.linspace(0, 1, 8)
PHI = np.c_[np.ones(8), GRID - 0.5]


def process_of(root):
    return Process(GRID, 0 * GRID, root @ root.T, np.full(8, 0.04), np.ones((8, 8), bool))


def sample(n, seed=0):
    random = np.random.default_rng(seed)
    y = random.normal(size=(n, 2)) @ PHI.T + random.normal(0, 0.2, (n, 8))
    return np.where(random.random(y.shape) < 0.3, np.nan, y)


def scores_of(y):
    curves = Curves.from_padded(GRID, y)
    return Scores.of(Basis.of(process_of(PHI), curves), curves, robust=False)


def test_gradients_and_information():
    y = sample(5)
    scores = scores_of(y)
    for g, H, row in zip(scores.g, scores.H, y, strict=True):
        seen = ~np.isnan(row)
        B = scores.basis.b[seen]
        V = PHI[seen] @ PHI[seen].T + 0.04 * np.eye(seen.sum())
        np.testing.assert_allclose(H, B.T @ np.linalg.solve(V, B), atol=1e-8)
        np.testing.assert_allclose(g, B.T @ np.linalg.solve(V, row[seen]), atol=1e-8)
    x = np.c_[np.ones(5), [0, 1, 0, 2, -1]]
    expected = sum(np.kron(np.outer(each, each), H) for each, H in zip(x, scores.H, strict=True))
    np.testing.assert_allclose(summed(x, scores.H), expected, atol=1e-10)


def test_a_useless_effect_is_shrunk_away_and_a_real_one_is_not():
    x = np.random.default_rng(1).normal(size=(300, 2))
    scores = scores_of(sample(300) + x[:, :1] * np.sin(6 * GRID))
    shrunk = fit_shrunk(scores, [Covariate(each[:, None], False) for each in x.T])
    real, useless = shrunk.beta @ scores.basis.b.T
    np.testing.assert_allclose(real, np.sin(6 * GRID), atol=0.15)
    assert np.abs(useless).max() < 0.05


def test_an_error_of_the_covariance_moves_the_mean_as_a_refit_does():
    y = sample(40)
    x = np.ones((40, 1))
    scores = scores_of(y)
    M = np.linalg.inv(scores.H.sum(axis=0))
    beta = M @ scores.g.sum(axis=0)
    found = errors.covariance_error(scores.about(x, beta[None]), x, M, np.ones((2, 2)))
    Phi = scores.basis.b @ scores.basis.T
    for delta, change in zip(*found, strict=True):
        basis = scores.basis._replace(process=process_of(Phi @ (np.eye(2) + 1e-5 * delta / 2)))
        again = Scores.of(basis, Curves.from_padded(GRID, y), robust=False)
        refit = np.linalg.solve(again.H.sum(axis=0), again.g.sum(axis=0))
        np.testing.assert_allclose((refit - beta) / 1e-5, change, atol=1e-5)


def test_whole_curves_give_a_variance_the_error_of_wisharts_law():
    y = np.random.default_rng(0).normal(size=(500, 2)) @ PHI.T
    found = errors.covariance_error(
        scores_of(y), np.ones((500, 1)), np.zeros((8, 8)), np.ones((2, 2))
    )
    assert np.sum(found.delta[:, 0, 0] ** 2) == pytest.approx(2 / 500, rel=0.05)


def test_the_sum_over_pairs_of_curves():
    random = np.random.default_rng(0)
    time = np.cumsum(random.integers(0, 4, 20)).astype(float)
    c, loading = random.random((1, len(_RHO))), random.normal(size=(20, 3))
    covariance = _RHO ** np.abs(time - time[:, None])[:, :, None] @ c[0] * (1 - np.eye(20))
    found = Persistence(time, c).between_curves(0, loading)
    np.testing.assert_allclose(found, loading.T @ covariance @ loading)
