"""The cuts, the weights and the size of the errors, against optimisers and known answers."""

import numpy as np
import pytest
from scipy.optimize import minimize

from xfrag._core.error_size import RIDGE, gamma_regression
from xfrag._series.blend import weights
from xfrag._series.blend.analogues import from_analogues
from xfrag._series.blend.cuts import SHARE, cut_like, made_up_gaps
from xfrag._series.blend.error_size import ErrorSize
from xfrag._series.blend.trials import Trials
from xfrag._series.runs import runs

from .records import clock_of, rms


def trials_of(errors, **fields):
    ones = np.ones(len(errors), int)
    plain = Trials(*[ones] * len(Trials._fields))
    plain = plain._replace(series=0 * ones, errors=errors, half=np.arange(len(errors)) % 2)
    return plain._replace(**fields)


def test_a_cut_copies_the_lengths_the_phases_and_the_company_of_gaps():
    random = np.random.default_rng(0)
    gaps = np.zeros((200, 24, 3), bool)
    gaps[random.choice(200, 15, replace=False), 6:14, :2] = True
    gaps = gaps.reshape(-1, 3)
    cut = cut_like(gaps, ~gaps, 24, random)
    starts, stops = runs(cut[:, 0])
    assert set(starts % 24) == {6}
    assert set(stops - starts) == {8}
    np.testing.assert_array_equal(cut[:, 0], cut[:, 1])
    assert not (cut & gaps).any()
    assert not cut[:, 2].any()
    assert cut[:, 0].mean() == pytest.approx(SHARE, rel=0.3)


def test_gaps_that_recur_each_period_still_give_a_cut():
    gaps = (np.arange(2400) % 24 < 2)[:, None]
    assert cut_like(gaps, ~gaps, 24, np.random.default_rng(0)).mean() > SHARE / 2


def test_a_cut_leaves_most_readings_of_any_record():
    random = np.random.default_rng(0)
    for size in random.integers(3, 80, 60):
        gaps = random.random((size, 2)) < random.random()
        gaps[: random.integers(size // 2 + 1)] = True
        count = np.sum(~gaps, axis=0)
        left = np.sum(~gaps & ~cut_like(gaps, ~gaps, 7, random), axis=0)
        assert (left >= np.minimum(count, 3)).all()
        assert (left >= count // 2).all()


def test_made_up_gaps_are_short_and_long_and_some_are_shared():
    gaps = made_up_gaps((20_000, 4), 24, np.random.default_rng(0))
    starts, stops = runs(gaps[:, 0])
    assert set(weights.gap_class(stops - starts, 24)) == {0, 1, 2}
    assert 0.01 < gaps.all(axis=1).mean() < gaps.mean() / 2 < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_the_weights_minimise_their_penalised_error_on_the_simplex(seed):
    random = np.random.default_rng(seed)
    errors = random.normal(size=(300, 4)) + random.normal(size=(300, 1)) * [1, 1.5, 2, 6]
    sums = errors.T @ errors
    prior = random.dirichlet(np.ones(4))
    best = minimize(
        lambda w: w @ sums @ w / weights._PRIOR_READINGS + np.sum((w - prior) ** 2),
        prior,
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert best.x.min() < 1e-9
    np.testing.assert_allclose(weights._moved(prior, sums, 300), best.x, atol=1e-4)


def test_independent_errors_are_weighted_by_their_precision_in_each_class_and_series():
    random = np.random.default_rng(0)
    sizes = np.array([[[1, 2, 2, 4], [3, 1, 1, 2]], [[2, 4, 1, 2], [1, 1, 1, 1]]])
    series, is_long = random.integers(2, size=(2, 40_000))
    errors = sizes[series, is_long] * random.normal(size=(40_000, 4))
    trials = trials_of(errors, series=series, length=1 + 30 * is_long)
    found = weights.fit_weights(trials, np.full((2, 4), 0.25), 24)
    exact = sizes**-2.0 / np.sum(sizes**-2.0, axis=2, keepdims=True)
    np.testing.assert_allclose(found[:, [0, 2]], exact, atol=0.02)


def test_one_exact_fill_of_the_series_alone_does_not_take_over_the_weights():
    prior = np.array([[0.5, 0, 0, 0.5]])
    found = weights.fit_weights(trials_of(np.array([[0, 0, 0, 1.0]])), prior, 24)
    np.testing.assert_allclose(found[0, :, 3], 0.5, atol=0.02)


def test_without_trials_a_short_series_leans_on_its_own_model():
    available = np.array([[1, 0, 0, 0], [1, 0, 0, 1], [1, 1, 1, 1]], bool)
    prior = weights.prior_weights(available, np.array([1000, 10, 100_000]))
    found = weights.fit_weights(trials_of(np.empty((0, 4))), prior, 24)
    expected = [[1, 0, 0, 0], [1, 0, 0, 0], [0, 1 / 3, 1 / 3, 1 / 3]]
    np.testing.assert_allclose(found[:, 1], expected, atol=0.04)


@pytest.mark.parametrize("scale", [0.05, 1, 30])
def test_the_gamma_regression_reaches_its_minimum(scale):
    random = np.random.default_rng(0)
    X = np.c_[np.ones(500), random.normal(size=(500, 2))]
    size = scale * np.exp(X @ [0, 0.6, -0.3]) * random.exponential(size=500)
    weight = random.uniform(0.2, 1, 500)
    b0 = np.array([0.1, 0, 0.2])

    def cost(b):
        misfit = weight @ (size * np.exp(-X @ b) + X @ b)
        return (misfit + RIDGE * np.sum((b - b0) ** 2) / 2) / 500

    best = minimize(cost, b0).x
    np.testing.assert_allclose(gamma_regression(X, size, weight, b0), best, atol=0.01)


@pytest.mark.parametrize("freedom", [3, 1000])
def test_intervals_cover_whatever_the_signal_the_series_and_the_tails(freedom):
    random = np.random.default_rng(0)
    series = random.integers(2, size=16_000)
    signals = random.normal(size=(16_000, 2))
    alone = random.uniform(0.5, 2, 16_000)
    size = alone * np.exp(0.6 * signals[:, 0] - series)
    errors = size * random.standard_t(freedom, 16_000)
    trials = trials_of(errors, series=series, stderr=alone, signals=signals)
    model = ErrorSize.fit(trials, errors, 2)
    inside = np.abs(errors) < 1.96 * model.stderr(series, alone, signals)
    for part in (series == 0, series == 1, signals[:, 0] > 0.5, signals[:, 0] < -0.5):
        assert inside[part].mean() == pytest.approx(0.95, abs=0.012)
    # A signal is not followed beyond the range that was tried.
    far = model.stderr(series[:2] * 0, np.ones(2), np.array([[10.0, 0], [1e3, 0]]))
    assert far[0] == far[1]


def test_gaps_of_one_length_only_teach_the_other_classes_too():
    random = np.random.default_rng(0)
    errors = random.normal(size=(5000, 4)) * [5, 5, 1, 5]
    trials = trials_of(errors)
    assert (weights.fit_weights(trials, np.full((1, 4), 0.25), 24)[0, :, 2] > 0.85).all()


@pytest.mark.parametrize("size", [12 * 10, 12 * 45 - 5])
def test_analogues_restore_periods_that_mix_a_few_patterns(size):
    random = np.random.default_rng(0)
    x = np.tensordot(random.exponential(size=(45, 2)), random.random((2, 12, 20)), 1)
    x = x.reshape(-1, 20)[:size]
    x[::12] = 0
    x -= x.mean(axis=0)
    missing = np.repeat(random.random((45, 20)) < 0.15, 12, axis=0)[:size]
    cycle = clock_of(size, 12).cycles[0]
    found = from_analogues(np.where(missing, 0, x), missing, x.min(axis=0), cycle)
    np.testing.assert_array_equal(found[~missing], x[~missing])
    assert rms((found - x)[missing]) < 0.3 * rms(x)
