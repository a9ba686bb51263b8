"""For each part of the blend, a record that is filled clearly worse without it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from .records import blocks, filled, red, rms, wave


@pytest.fixture
def random():
    return np.random.default_rng(1)


def errors(y, hidden, *helpers):
    """The errors of the hidden readings, and their standard errors."""
    out = filled(np.where(hidden, np.nan, y), *helpers)
    return (out.y.values - y)[hidden], out.y_stderr.values[hidden]


def test_the_autoregressions_use_a_helper_that_lags_behind(random):
    x = random.normal(size=1003)
    y = x[3:] + 0.2 * random.normal(size=1000)
    assert rms(errors(y, blocks(random, 1000, 6, 20), x[:-3])[0]) < 0.3


def test_a_helper_may_act_slowly(random):
    x = random.normal(size=3000)
    y = lfilter([0.1], [1, -0.995], x) + 0.3 * random.normal(size=3000)
    assert rms(errors(y, np.arange(3000) % 1000 >= 700, x)[0]) < 0.35


def test_a_helper_may_act_through_a_bend(random):
    x = red(random, 2000, 0.8)
    y = np.abs(x) + 0.05 * random.normal(size=2000)
    assert rms(errors(y, blocks(random, 2000, 8, 30), x)[0]) < 0.3


def test_a_skewed_series_is_filled_through_its_root(random):
    slow = red(random, 3000, 0.995)
    fast = red(random, 3000, 0.3)
    y = (4 + 1.2 * slow + 0.5 * fast) ** 2
    assert rms(errors(y, blocks(random, 3000, 60, 4), fast)[0]) < 1.12


def test_anomalies_grow_with_the_spread_of_their_phase(random):
    y = np.exp(1.5 * wave(3000, 24)) * red(random, 3000, 0.97)
    assert rms(errors(y, blocks(random, 3000, 40, 10))[0]) < 1.21


def test_the_week_is_known_without_being_named(random):
    day = np.arange(5 * 168) // 24
    y = (day % 7 < 5) + 0.3 * random.normal(size=len(day))
    assert rms(errors(y, np.isin(day, [12, 13, 23]))[0]) < 0.38


def test_a_network_shows_which_days_resemble_a_missing_one(random):
    x = np.tensordot(random.exponential(size=(14, 2)), random.random((2, 24, 12)), 1)
    x = x.reshape(-1, 12) + 0.02 * random.normal(size=(14 * 24, 12))
    hidden = np.repeat(random.random((14, 12)) < 0.15, 24, axis=0)
    hidden[:, 0] = np.isin(np.arange(14 * 24) // 24, [4, 9])
    assert rms(errors(x[:, 0], hidden[:, 0], *np.where(hidden, np.nan, x).T[1:])[0]) < 0.1


def test_standard_errors_follow_calm_and_stormy_spells(random):
    size = np.exp(wave(4000, 500))
    y = lfilter([1], [1, -0.8], size * random.normal(size=4000))
    hidden = blocks(random, 4000, 200, 3)
    error, stderr = errors(y, hidden)
    calm = size[hidden] < 0.6
    stormy = size[hidden] > 1.7
    assert np.median(stderr[stormy]) > 3 * np.median(stderr[calm])
    for spell in (calm, stormy):
        assert 0.88 < np.mean(np.abs(error[spell]) < 1.96 * stderr[spell]) < 0.99
