"""The gap solver and the autoregression, against dense matrices and known coefficients."""

import numpy as np
import pytest
from scipy.signal import lfilter

from xfrag._series import gaps
from xfrag._series.autoregression import Autoregression, Fitter

T, S, PERIOD = 24, 2, 4


def dense(model, scale):
    """Return the matrix from all values to all standardised shocks, written out step by step."""
    matrix = np.zeros((T, S, T, S))
    for t in range(T):
        matrix[t, :, t] = np.eye(S)
        for lag, slope in zip(model.lags, model.slopes, strict=True):
            if t >= lag:
                matrix[t - lag, :, t] = -slope - (
                    model.by_phase[lag - 1, t % PERIOD] if lag < 3 else 0
                )
        matrix[:, :, t] = matrix[:, :, t] / scale[t] @ model.whiten[t % PERIOD]
    return matrix.reshape(T * S, -1).T


@pytest.mark.parametrize("unrest", [0, 0.5])
def test_the_conditional_mean_and_the_covariance_of_draws(unrest):
    random = np.random.default_rng(0)
    slopes, by_phase = (
        0.3 * random.normal(size=(3, S, S)),
        0.2 * random.normal(size=(2, PERIOD, S, S)),
    )
    model = Autoregression(
        (1, 2, 5), slopes, by_phase, np.eye(S) + 0.3 * random.normal(size=(PERIOD, S, S))
    )
    values, missing = random.normal(size=(T, S)), random.random((T, S)) < 0.4
    solver = gaps.Gaps(model, model._replace(lags=(1, 2), slopes=slopes[:2]), missing)
    scale = np.exp(unrest * random.normal(size=(T, S)))
    precision, m = dense(model, scale).T @ dense(model, scale), missing.ravel()
    covariance = np.linalg.inv(precision[m][:, m])
    mean = solver.solve(values, tolerance=1e-12, scale=scale)
    np.testing.assert_allclose(
        mean[missing], -covariance @ precision[m][:, ~m] @ values[~missing], atol=1e-9
    )
    factor = np.array(
        [
            (solver.solve(values, each, 1e-12, scale) - mean)[missing]
            for each in np.eye(T * S).reshape(-1, T, S)
        ]
    )
    np.testing.assert_allclose(factor.T @ factor, covariance, atol=1e-8)


def test_coefficients_and_a_variance_by_phase_are_recovered():
    deviation = np.tile([1.0, 1, 3, 3], 5000)
    values = lfilter([1], [1, -0.5, 0.2], deviation * np.random.default_rng(0).normal(size=20_000))
    model = Fitter((1, 2, 5), 1, PERIOD).fit(values[:, None], np.ones(20_000))
    np.testing.assert_allclose(model.slopes.ravel(), [0.5, -0.2, 0], atol=0.03)
    np.testing.assert_allclose(1 / model.whiten.ravel() ** 2, [1.85, 1.85, 8.15, 8.15], rtol=0.08)
