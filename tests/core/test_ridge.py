"""MacKay's updates, against the evidence written out in full."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from xfrag._core.ridge import NormalEquations, fit_ridge, log_bayes_factor

GROUP = np.array([0, 0, 0, 1, 1, 1, 1])


@pytest.mark.parametrize("noise_is_known", [True, False])
def test_the_updates_reach_the_greatest_evidence(noise_is_known):
    random = np.random.default_rng(0)
    X = random.normal(size=(30, 7))
    y = X @ (random.normal(size=7) * np.array([3, 0.7])[GROUP]) + 1.5 * random.normal(size=30)

    def covariance(logs):
        sigma2 = 1 if noise_is_known else np.exp(logs[2])
        return X * np.exp(logs[GROUP]) @ X.T + sigma2 * np.eye(30)

    best = minimize(lambda logs: -multivariate_normal.logpdf(y, cov=covariance(logs)), np.zeros(3))
    sums = NormalEquations(X.T @ X, X.T @ y, *(() if noise_is_known else (y @ y, 30)))
    ridge = fit_ridge(sums, GROUP)
    tau2 = np.exp(best.x[GROUP])
    np.testing.assert_allclose(ridge.tau2, tau2, 1e-3)
    np.testing.assert_allclose(ridge.sigma2, np.exp(best.x[2]), 1e-3)
    np.testing.assert_allclose(ridge.b, tau2 * (X.T @ np.linalg.solve(covariance(best.x), y)), 1e-3)
    null = multivariate_normal.logpdf(y, cov=ridge.sigma2 * np.eye(30))
    assert log_bayes_factor(sums, ridge) == pytest.approx(-best.fun - null)


@pytest.mark.parametrize("b", [np.zeros(7), np.array([1.0, 2, 3, 0, 0, 0, 0])])
def test_an_exact_fit_stays_finite(b):
    X = np.random.default_rng(0).normal(size=(30, 7))
    y = X @ b
    ridge = fit_ridge(NormalEquations(X.T @ X, X.T @ y, y @ y, 30), GROUP)
    np.testing.assert_allclose(ridge.b, b, atol=1e-8)
