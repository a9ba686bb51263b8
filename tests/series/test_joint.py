"""The autoregression and its gap solver, against dense matrices and known processes."""

import numpy as np
import pytest
from scipy.ndimage import convolve1d

from xfrag._series.alone.model import Alone
from xfrag._series.joint import gaps
from xfrag._series.joint.autoregression import Autoregression, Fitter
from xfrag._series.joint.drift import Drift, _others
from xfrag._series.joint.model import Guess, Joint
from xfrag._series.joint.phases import Phases
from xfrag._series.joint.roots import Roots
from xfrag._series.joint.volatility import Shocks, Volatility

from .records import blocks, clock_of, rms, wave

T, S = 20, 3


def any_model(random, n_bins):
    """A model with a lag beyond the band, its short version, and the phases."""
    model = Autoregression(
        np.array([1, 2, 3, 7]),
        0.25 * random.normal(size=(3, S, S)),
        0.25 * random.normal(size=(1, S)),
        0.1 * random.normal(size=(2, n_bins, S, S)) * (n_bins > 1),
        np.eye(S) + 0.3 * np.triu(random.normal(size=(n_bins, S, S))),
    )
    short = model._replace(lags=model.lags[:2], A=model.A[:2], a=model.a[:0])
    return model, short, Phases.of(clock_of(T, 6), n_bins)


def dense(model, phases, volatility):
    """The matrix that takes a flattened table to its standard shocks, written step by step."""
    slopes = [*model.A, *map(np.diag, model.a)]
    B = np.zeros((T, S, T, S))
    for t, phase in enumerate(phases.bin):
        B[t, :, t] = np.eye(S)
        for number, (lag, slope) in enumerate(zip(model.lags, slopes, strict=True)):
            if lag <= t:
                B[t, :, t - lag] = -(slope + (model.D[number, phase] if lag <= 2 else 0)).T
        B[t] = np.tensordot(model.W[phase].T / volatility[t], B[t], 1)
    return B.reshape(T * S, -1)


def problem(n_bins):
    """A call of the solver, and the exact mean and covariance of the missing values."""
    random = np.random.default_rng(n_bins)
    model, short, phases = any_model(random, n_bins)
    missing = random.random((T, S)) < 0.3
    missing[8:11] = missing[-1] = missing[0, 0] = True
    volatility, tether = random.uniform(0.5, 2, (2, T, S))
    anchor = random.normal(size=(T, S))
    anchor[0] = 0  # The dense matrix has zeros before the record.
    B = dense(model, phases, volatility)
    m = missing.ravel()
    covariance = np.linalg.inv(B[:, m].T @ B[:, m] + np.diag(tether[missing]))
    mean = covariance @ ((tether * anchor)[missing] - B[:, m].T @ B[:, ~m] @ anchor[~missing])
    solver = gaps.Gaps(model, short, phases, missing, tether)

    def solve(*options):
        x = solver.solve(anchor, anchor + missing, volatility, *options)
        assert (x == anchor)[~missing].all()
        return x[missing]

    return solve, mean, covariance


@pytest.mark.parametrize("n_bins", [1, 3, 6])
def test_the_solver_finds_the_conditional_mean(n_bins):
    solve, mean, _ = problem(n_bins)
    np.testing.assert_allclose(solve(1e-10), mean, atol=1e-8)


def test_the_solver_draws_from_the_conditional_distribution():
    solve, mean, covariance = problem(3)
    random = np.random.default_rng(0)
    draws = np.array([solve(0.02, random) for _ in range(1000)])
    z = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    np.testing.assert_allclose(z.mean(axis=1), 0, atol=0.12)
    np.testing.assert_allclose(np.cov(z), np.eye(len(z)), atol=0.16)
    assert rms(z) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("n_bins", [1, 3, 6])
def test_the_band_is_the_precision_of_the_short_model(n_bins):
    random = np.random.default_rng(0)
    _, short, phases = any_model(random, n_bins)
    missing = random.random((T, S)) < 0.5
    missing[-2:] = True
    B = dense(short, phases, np.ones((T, S)))[:, missing.ravel()]
    band = gaps._band(short, phases, missing)
    lower = sum(np.diag(row[: len(row) - k], -k) for k, row in enumerate(band))
    np.testing.assert_allclose(lower, np.tril(B.T @ B), atol=1e-12)


def simulated(random, slopes, covariances):
    """A first-order process, with a matrix of each kind for each step."""
    x = (np.linalg.cholesky(covariances) @ random.normal(size=(*slopes.shape[:2], 1)))[..., 0]
    for t in range(1, len(x)):
        x[t] += x[t - 1] @ slopes[t]
    return x


def refitted(x, phases):
    fitter = Fitter(np.array([1, 2, 3, 5]), x.shape[1])
    return [fitter.fit(x, np.ones(len(x)), phases) for _ in range(4)][-1]


def covariance_of(model):
    return np.linalg.inv(model.W @ model.W.mT)


A = np.array([[0.7, 0.3], [-0.1, 0.5]])
SIGMA = np.array([[1.0, 0.6], [0.6, 2.0]])


def test_the_autoregression_finds_known_coefficients():
    x = simulated(np.random.default_rng(0), *(np.tile(each, (6000, 1, 1)) for each in (A, SIGMA)))
    model = refitted(x, Phases.of(clock_of(6000), 1))
    np.testing.assert_allclose(model.A, [A, 0 * A, 0 * A, 0 * A], atol=0.04)
    np.testing.assert_allclose(covariance_of(model)[0], SIGMA, atol=0.08)


def test_the_autoregression_follows_the_phase():
    slope = 0.4 + 0.4 * wave(12_000, 12)[:, None, None]
    variance = np.exp(wave(12_000, 12, 0.25))[:, None, None]
    x = simulated(np.random.default_rng(0), slope, variance)
    model = refitted(x, Phases.of(clock_of(12_000, 12), 12))
    np.testing.assert_allclose(model.A[0] + model.D[0], slope[:12], atol=0.15)
    np.testing.assert_allclose(covariance_of(model), variance[:12], 0.2)


def joint_of(x, missing):
    """Fit and condition, starting from each series alone."""
    clock = clock_of(len(x))
    value, variance, errors = np.empty((3, *x.shape))
    for k, y in enumerate(np.where(missing, np.nan, x).T):
        alone = Alone.fit(y, clock, with_mean=False)
        value[:, k], variance[:, k] = alone.condition(y)
        errors[:, k] = alone.errors(missing[:, k], 1, np.random.default_rng(k))[:, 0]
    guess = Guess(value, np.sqrt(variance), 0 * x, missing)
    joint = Joint.fit(guess, value + errors, clock, scaled=False)
    return joint, joint.condition(guess, clock)


@pytest.mark.parametrize("share", [0.1, 0.25])
def test_refitting_on_draws_finds_the_process_behind_scattered_gaps(share):
    random = np.random.default_rng(0)
    x = simulated(random, *(np.tile(each, (4000, 1, 1)) for each in (A, SIGMA)))
    missing = random.random(x.shape) < share
    joint, conditioned = joint_of(x, missing)
    spread = conditioned.spread[0]
    np.testing.assert_allclose(joint.dynamics.A[0] * spread / spread[:, None], A, atol=0.06)
    covariance = covariance_of(joint.dynamics)[0] * np.outer(spread, spread)
    np.testing.assert_allclose(covariance, SIGMA, 0.15)


@pytest.mark.parametrize("kind", ["walk", "smooth", "growth", "twins"])
def test_a_process_near_a_unit_root_does_not_explode_in_long_gaps(kind):
    random = np.random.default_rng(0)
    walk = random.normal(size=(800, 2)).cumsum(axis=0)
    x = {
        "walk": walk,
        "smooth": walk.cumsum(axis=0),
        "growth": np.exp(np.arange(800) / 150)[:, None] + 0.01 * walk,
        "twins": walk[:, [0, 0]],
    }[kind]
    missing = np.zeros(x.shape, bool)
    missing[:60] = missing[300:450] = missing[-100:] = True
    conditioned = joint_of(x, missing)[1]
    for table in (conditioned.value, conditioned.value + conditioned.error(random)):
        assert (np.abs(table - x) < 2 * np.ptp(x, axis=0)).all()


def volatility_of(shocks):
    shocks = Shocks(np.abs(shocks)[:, None], np.ones((len(shocks), 1), bool))
    return Volatility.fit(shocks).at(shocks)[:, 0]


def test_volatility_follows_spells_but_not_lone_spikes():
    random = np.random.default_rng(0)
    size = np.exp(wave(4000, 200))
    factor = volatility_of(size * random.normal(size=4000))
    assert np.corrcoef(factor, size)[0, 1] > 0.85
    assert factor.std() > 0.4
    assert volatility_of(random.standard_t(3, 4000)).std() < 0.05


def test_a_shock_carries_over_to_another_series_in_proportion_to_their_volatilities():
    random = np.random.default_rng(0)
    size = np.exp(wave(3000, 300))
    x = random.normal(size=(3000, 1)) * np.c_[size, 1 / size]
    x *= 1 + 0.1 * random.normal(size=x.shape)
    missing = random.random(x.shape) < [0.05, 0]
    y, helper = x[missing[:, 0]].T
    line = helper * (helper @ y) / (helper @ helper)
    assert rms(joint_of(x, missing)[1].value[missing] - y) < 0.95 * rms(line - y)


def test_the_drift_follows_a_changing_cycle_and_its_spread():
    random = np.random.default_rng(0)
    mean = np.linspace(-2, 2, 4800) * wave(4800, 24) + np.linspace(0, 1, 4800)
    spread = 0.5 * np.exp(0.7 * wave(4800, 24, 0.25))
    x = (mean + spread * random.normal(size=4800))[:, None]
    seen = ~blocks(random, 4800, 10, 30)[:, None]
    table = x * seen, seen, seen, clock_of(4800, 24)
    found = Drift.fit(*table, scaled=True).at(*table)
    assert rms(found[0][:, 0] - mean) < 0.2
    assert rms(np.log(found[1][:, 0] / spread)) < 0.2


def test_the_drift_does_not_fit_a_reading_to_itself():
    x = np.random.default_rng(0).normal(size=(2400, 1))
    seen = np.ones(x.shape, bool)
    table = x, seen, seen, clock_of(2400, 24)
    assert rms(Drift.fit(*table, scaled=False).at(*table)[0]) < 0.06


def test_only_skewed_series_are_rooted_and_any_value_comes_back():
    z = np.random.default_rng(0).normal(size=(1000, 1))
    roots = Roots.fit(np.hstack([z, z**2, -(z**2)]))
    assert roots.is_rooted.tolist() == [False, True, False]
    x = np.tile(np.linspace(-9, 9, 200)[:, None], 3)
    np.testing.assert_allclose(roots.back(roots.forward(x)), x, atol=1e-12)


@pytest.mark.parametrize("periods", [1, 30, 130])
@pytest.mark.parametrize("drift", [4.0, 16.0])
def test_the_sums_over_other_periods_are_a_convolution(periods, drift):
    table = np.random.default_rng(0).normal(size=(periods, 5, 2))
    apart = np.arange(-3 * drift, 3 * drift + 1)
    kernel = np.exp(-0.5 * (apart / drift) ** 2) * (apart != 0)
    expected = convolve1d(table, kernel, axis=0, mode="constant")
    np.testing.assert_allclose(_others(table, drift), expected, atol=1e-12)
