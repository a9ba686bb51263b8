"""The model of a series alone, against dense formulas and known processes."""

from unittest import mock

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from xfrag._core.ridge import NormalEquations, fit_ridge
from xfrag._series.alone import kriging, regression, variances
from xfrag._series.alone.mean import fit_mean, refit_mean
from xfrag._series.alone.model import Alone
from xfrag._series.alone.regression import Whitening, regress
from xfrag._series.alone.spectral_lines import find_lines
from xfrag._series.alone.terms import Terms

from .records import blocks, clock_of, red, rms, wave

#: Noise, a rough term, a smooth one and a cycle.
TERMS = Terms(
    np.array([0, 1, 2, 1]),
    np.array([1.0, 6.0, 3.0, 20.0]),
    np.array([0, 0, 0, 1 / 7]),
    np.array([0.1, 1.0, 2.0, 0.5]),
)


def ordinary_kriging(gamma, missing, y):
    """The textbook system, with a Lagrange multiplier."""
    G = toeplitz(gamma)
    ones = np.ones((np.sum(~missing), 1))
    left = np.block([[G[~missing][:, ~missing], ones], [ones.T, 0]])
    right = np.vstack([G[~missing][:, missing], np.ones(missing.sum())])
    solution = np.linalg.solve(left, right)
    return solution[:-1].T @ y[~missing], (solution * right).sum(axis=0)


@pytest.mark.parametrize("at_a_time", [4, 2048])
@pytest.mark.parametrize("n_readings", [1, 2, 6, 14])
def test_kriging_of_few_readings_is_exact(n_readings, at_a_time, monkeypatch):
    monkeypatch.setattr(kriging, "_STEPS_AT_A_TIME", at_a_time)
    random = np.random.default_rng(n_readings)
    gamma = TERMS.variogram(50)
    for _ in range(5):
        missing = random.permutation(50) >= n_readings
        y = np.where(missing[:, None], np.nan, 100 + random.normal(size=(50, 2)))
        value, variance = kriging.krige(gamma, missing, y)
        exact = ordinary_kriging(gamma, missing, y)
        np.testing.assert_allclose(value[missing], exact[0], atol=1e-6)
        np.testing.assert_allclose(variance[missing], exact[1], 1e-6)
        np.testing.assert_array_equal(value[~missing], y[~missing])
        assert not variance[~missing].any()


def test_kriging_from_some_of_many_readings_loses_little():
    missing = blocks(np.random.default_rng(0), 500, 8, 15)
    missing[:5] = missing[-9:] = True
    gamma = TERMS.variogram(500)
    variance = kriging.krige(gamma, missing, np.zeros((500, 1)))[1]
    ratio = variance[missing] / ordinary_kriging(gamma, missing, np.zeros(500))[1]
    assert 1 - 1e-9 < ratio.min() < ratio.max() < 1.08


def test_kriging_of_a_random_walk_is_a_brownian_bridge():
    random = np.random.default_rng(0)
    y = random.normal(size=900).cumsum()
    missing = np.zeros(900, bool)
    missing[400:419] = True
    value, variance = kriging.krige(np.arange(900) / 2, missing, y[:, None])
    share = np.arange(21) / 20
    np.testing.assert_allclose(value[399:420, 0], y[399] + share * (y[419] - y[399]), atol=1e-6)
    np.testing.assert_allclose(variance[399:420], 20 * share * (1 - share), atol=1e-6)


@pytest.mark.parametrize("k", range(4))
def test_simulated_terms_have_their_variogram_from_the_first_step(k):
    term = Terms(*(each[[k]] for each in TERMS))
    series = term.simulate(16, 20_000, np.random.default_rng(k))
    covariance = term.theta - toeplitz(term.variogram(16))
    np.testing.assert_allclose(np.cov(series), covariance, atol=0.04 * term.theta[0])


def test_errors_are_drawn_with_the_covariance_of_kriging():
    missing = np.ones(24, bool)
    missing[[3, 4, 9, 15, 16, 20]] = False
    weights = ordinary_kriging(TERMS.variogram(24), missing, np.eye(24))[0]
    contrasts = np.eye(24)[missing] - weights
    exact = -contrasts @ toeplitz(TERMS.variogram(24)) @ contrasts.T
    errors = Alone(None, TERMS, 0.0, 1.0).errors(missing, 20_000, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(errors[missing]), exact, atol=0.04 * exact.max())
    assert not errors[~missing].any()


@pytest.mark.parametrize(("noise", "phi"), [(1.0, 0.0), (0.0, 0.9), (0.5, 0.9)])
def test_the_fit_finds_a_known_variogram(noise, phi):
    random = np.random.default_rng(0)
    y = 50 + red(random, 3000, phi) + np.sqrt(noise) * random.normal(size=3000)
    t = np.flatnonzero(random.random(3000) < 0.7)
    h = np.array([1, 3, 10, 40])
    fitted = variances.fit_terms(t, y[t], None).variogram(41)[h]
    np.testing.assert_allclose(fitted, noise + 1 - phi**h, 0.25)


def test_the_variances_of_a_short_series_have_the_greatest_posterior(monkeypatch):
    monkeypatch.setattr(variances, "_SETTLED", 1e-6)
    random = np.random.default_rng(1)
    t = np.sort(random.choice(40, 25, replace=False))
    y = red(random, 40, 0.8)[t]
    terms = variances.fit_terms(t, y, None)
    gammas = terms.variograms(np.arange(40))[:, np.abs(t - t[:, None])]
    differences = np.diff(np.eye(25), axis=0)
    centre = variances._prior_centre(terms, t, y)

    def cost(eta):
        covariance = -differences @ np.tensordot(np.exp(eta), gammas, 1) @ differences.T
        prior = np.sum((eta - centre) ** 2) / variances._PRIOR_SD**2 / 2
        return prior - multivariate_normal.logpdf(np.diff(y), cov=covariance)

    best = minimize(cost, centre)
    np.testing.assert_allclose(np.log(terms.theta), best.x, atol=0.03)


@pytest.mark.parametrize("factor", [1, 1e-8, 1e8, 0])
def test_a_start_does_not_move_the_greatest_posterior(monkeypatch, factor):
    monkeypatch.setattr(variances, "_SETTLED", 1e-6)
    random = np.random.default_rng(2)
    y = red(random, 300, 0.8) + 0.5 * random.normal(size=300)
    whole = variances.fit_terms(np.arange(300), y, 24)
    t = np.r_[0:100, 140:300]
    cold = variances.fit_terms(t, y[t], 24)
    warm = variances.fit_terms(t, y[t], 24, whole._replace(theta=factor * whole.theta))
    assert np.abs(np.log(whole.theta / cold.theta)).max() > 0.2
    np.testing.assert_allclose(warm.theta, cold.theta, 0.02)


def test_a_good_start_shortens_the_search():
    y = red(np.random.default_rng(2), 300, 0.8)
    whole = variances.fit_terms(np.arange(300), y, 24)
    t = np.r_[0:100, 130:300]
    counts = []
    for start in (None, whole):
        with mock.patch.object(variances, "_newton_step", wraps=variances._newton_step) as steps:
            variances.fit_terms(t, y[t], 24, start)
        counts.append(steps.call_count)
    assert counts[1] < counts[0]


def test_a_start_that_rounding_makes_singular_is_passed_over():
    t = np.arange(300)
    terms = Terms(np.array([0, 2]), np.array([1, 1e15]), np.zeros(2), np.array([1e-300, 1]))
    blocks = variances._Blocks.of(terms, t[None, :40], 1.0 * t[None, :40])
    assert variances._log_posterior(blocks, np.log(terms.theta), np.zeros(2))[0] == -np.inf
    assert np.all(variances.fit_terms(t, 1.0 * t, None, terms).theta > 0)


def test_whitening_inverts_the_covariance_of_uneven_readings():
    t = np.array([0, 1, 2, 5, 6, 14, 15])
    whiten = Whitening(np.exp(-np.diff(t) / 4))
    root = np.linalg.cholesky(np.exp(-np.abs(t - t[:, None]) / 4))
    np.testing.assert_allclose(whiten(np.eye(7)), np.linalg.inv(root)[1:], atol=1e-12)


@pytest.mark.parametrize("length", [1, 4, 16])
def test_whitening_finds_how_long_errors_last(length):
    random = np.random.default_rng(0)
    t = np.flatnonzero(random.random(3000) < 0.5)
    whiten = Whitening.likeliest(t, red(random, 3000, np.exp(-1 / length))[t])
    np.testing.assert_allclose(whiten.phi, np.exp(-np.diff(t) / length))


def test_the_regression_is_generalised_least_squares_with_a_free_line(monkeypatch):
    monkeypatch.setattr(regression, "_ROWS", 64)
    random = np.random.default_rng(0)
    t = np.flatnonzero(random.random(300) < 0.7)
    X = random.normal(size=(300, 4)).cumsum(axis=0) / 5
    y = (1e3 + 0.1 * np.arange(300) + X @ [3, -2, 1, 0.5] + red(random, 300, np.exp(-1 / 5)))[t]
    group = np.array([0, 0, 1, 1])
    b = regress(X.__getitem__, group, t, y, Whitening(np.exp(-np.diff(t) / 5)))

    # The first reading is conditioned on, as if it had a coefficient of its own.
    covariance = np.exp(-np.abs(t - t[:, None]) / 5)
    free = np.c_[np.ones(len(t)), t, covariance[0]]
    P = np.linalg.inv(covariance)
    P -= P @ free @ np.linalg.solve(free.T @ P @ free, free.T @ P)
    z = y / y.std()
    sums = NormalEquations(X[t].T @ P @ X[t], X[t].T @ P @ z, z @ P @ z, len(t) - 3)
    np.testing.assert_allclose(b, y.std() * fit_ridge(sums, group).b, 1e-4)


def lines_of(y, t):
    return find_lines(t, y[t], Whitening.likeliest(t, y[t]), 10)


def test_the_lines_of_a_tide_are_found():
    random = np.random.default_rng(0)
    periods = np.array([25.8193, 12.6583, 12.4206])
    y = 0.1 * red(random, 2500, 0.9)
    y += sum(a * wave(2500, p, a) for a, p in zip([0.3, 0.2, 1], periods, strict=True))
    lines = lines_of(y, np.flatnonzero(~blocks(random, 2500, 8, 40)))
    # Each keeps its phase to a fiftieth of a turn, over the whole record.
    np.testing.assert_allclose(np.sort(lines), 1 / periods, atol=0.02 / 2500)


def test_readings_that_alternate_give_a_line():
    y = (-1) ** np.arange(400) + red(np.random.default_rng(0), 400, 0.5)
    np.testing.assert_allclose(lines_of(y, np.arange(400)), [0.5], atol=1e-3)


@pytest.mark.parametrize("phi", [0.0, 0.9, 0.995])
def test_red_noise_has_no_lines(phi):
    random = np.random.default_rng(0)
    t = np.flatnonzero(~blocks(random, 1500, 8, 30))
    assert sum(len(lines_of(red(random, 1500, phi), t)) for _ in range(30)) <= 1


def test_the_mean_follows_cycles_and_lines_but_not_the_trend():
    random = np.random.default_rng(0)
    mean = 2 * wave(2000, 24) + 0.7 * wave(2000, 8, 0.3) + wave(2000, 168) + wave(2000, 12.42)
    y = mean + 0.02 * np.arange(2000) + 0.3 * red(random, 2000, 0.7)
    t = np.flatnonzero(~blocks(random, 2000, 8, 40))
    clock = clock_of(2000, 24, 168)
    assert rms(fit_mean(t, y[t], clock).at(clock) - mean) < 0.1


def test_a_refit_takes_its_waves_from_its_own_readings():
    """Otherwise the readings that a cut hides would reach its fit through the start."""
    random = np.random.default_rng(0)
    t = np.arange(2000)
    clock = clock_of(2000, 24)
    noise = 0.2 * random.normal(size=2000)
    start = fit_mean(t, wave(2000, 24) + wave(2000, 12.42) + noise, clock)
    mean = 1.2 * wave(2000, 24) + 0.8 * wave(2000, 12.43)
    assert rms(refit_mean(t, mean + noise, clock, start).at(clock) - mean) < 0.04


def test_noise_gets_hardly_any_mean():
    y = np.random.default_rng(0).normal(size=1000)
    clock = clock_of(1000, 24, 168)
    # Least squares with its 48 columns would give 0.22.
    assert rms(fit_mean(np.arange(1000), y, clock).at(clock)) < 0.12
