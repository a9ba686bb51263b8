"""What is done to a record before any fit: screening, schedules, groups and runs."""

import itertools

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from xfrag._core.mistakes import limit_of
from xfrag._series.groups import groups
from xfrag._series.runs import blurred, gap_lengths
from xfrag._series.schedule import off_schedule
from xfrag._series.screening import Limits, codes, suspects

from .records import blocks, clock_of, red, wave

SOUND = {
    "weather": lambda r, n: (10 + 4 * wave(n, 24) + 3 * red(r, n, 0.97)).round(1),
    "rain": lambda r, n: ((red(r, n, 0.5) > 0.7) * r.gamma(0.6, 8, n)).round(1),
    "heavy tails": lambda r, n: r.standard_t(3, n),
    "river": lambda r, n: np.exp(1.2 * red(r, n, 0.95)),
    "counts": lambda r, n: 1.0 * r.poisson(0.4, n),
    "solar": lambda r, n: np.maximum(wave(n, 24), 0) * r.uniform(0.2, 1, n),
    "counter": lambda r, n: r.gamma(2, 1, n).cumsum(),
    "level shift": lambda r, n: r.normal(size=n) + 100 * (np.arange(n) > n // 2),
}


def flagged(y):
    rest = np.where(codes(y), np.nan, y)
    return np.flatnonzero(codes(y) | suspects(rest, Limits.of(rest))).tolist()


@pytest.mark.parametrize("kind", SOUND)
def test_sound_records_are_seldom_flagged(kind):
    random = np.random.default_rng(0)
    records = [SOUND[kind](random, size) for size in [300, 3000] * 20]
    for y in records:
        y[blocks(random, len(y), 3, 20)] = np.nan
    assert sum(bool(flagged(y)) for y in records) <= 2


@pytest.mark.parametrize(
    ("steps", "value"),
    [([500], 60), ([0], 300), ([100, 101, 700], -80), (range(200, 300), -999), ([3, 999], 1e30)],
    ids=["spike", "first", "several", "code", "huge"],
)
def test_faults_are_found_and_nothing_else(steps, value):
    y = SOUND["weather"](np.random.default_rng(0), 1000)
    y[steps] = value
    assert flagged(y) == list(steps)


def test_a_spike_within_the_range_of_a_trend_is_found():
    y = SOUND["counter"](np.random.default_rng(0), 1000)
    y[300] = y[700]
    assert flagged(y) == [300]


def test_a_stuck_stretch_keeps_its_first_reading():
    y = SOUND["weather"](np.random.default_rng(0), 1000)
    y[400:460] = y[400]
    assert flagged(y) == list(range(401, 460))


def test_rounding_errors_among_the_readings_overflow_nothing():
    for size in range(13, 60):
        assert not flagged(SOUND["solar"](np.random.default_rng(size), size))
    assert limit_of(10.0 ** -np.arange(0, 200, 10)) > 1e30


def paused(seen):
    return off_schedule(seen[:, None], clock_of(len(seen), 24).cycles[0])[:, 0]


def test_nights_are_off_schedule_but_an_outage_by_day_is_not():
    day, hour = np.divmod(np.arange(24 * 60), 24)
    night = (hour < 6) | (hour > 19)
    outage = (day > 20) & (day < 24)
    np.testing.assert_array_equal(paused(~night & ~outage), night)


def test_a_schedule_follows_the_season():
    day, hour = np.divmod(np.arange(24 * 200), 24)
    seen = np.abs(hour - 12) <= np.where(day < 100, 3, 7)
    seen[day == 170] = False
    off = paused(seen)
    assert off[(day == 30) & (hour == 17)]
    assert not off[(day == 170) & (hour == 17)]


@pytest.mark.parametrize("kind", ["sparse", "slow", "one hour", "three days"])
def test_other_gaps_are_no_schedule(kind):
    t = np.arange(24 * 60)
    seen = {
        "sparse": np.random.default_rng(0).random(len(t)) < 0.1,
        "slow": t % 6 == 0,
        "one hour": t % 24 != 3,
        "three days": t[:72] % 24 > 8,
    }[kind]
    assert not paused(seen).any()


def test_groups_fill_each_wanted_series_once_and_with_its_relatives():
    random = np.random.default_rng(0)
    family = random.permutation(40) % 5
    table = random.normal(size=(300, 5))[:, family] + 0.5 * random.normal(size=(300, 40))
    table *= random.choice([-100, 1], 40)
    table[random.random(table.shape) < 0.1] = np.nan
    usable = np.arange(1, 40)
    wanted = usable[family[usable] < 3]
    found = list(groups(table, usable, wanted))
    assert sorted(np.concatenate([filled for filled, _ in found])) == wanted.tolist()
    for filled, helpers in found:
        members = np.r_[filled, helpers]
        assert len(members) == len(set(members) & set(usable)) == 12
        assert all(np.sum(family[members] == family[k]) >= 3 for k in filled)


def test_a_small_table_is_one_group():
    ((filled, helpers),) = groups(np.zeros((10, 5)), np.array([0, 2, 3]), np.array([2]))
    assert (filled.tolist(), helpers.tolist()) == ([2], [0, 3])


def test_gap_lengths_are_those_of_the_runs():
    missing = np.random.default_rng(0).random((30, 8)) < np.linspace(0, 1, 8)
    for found, column in zip(gap_lengths(missing).T, missing.T, strict=True):
        runs = [list(run) for _, run in itertools.groupby(column)]
        assert found.tolist() == [sum(run) for run in runs for _ in run]


@pytest.mark.parametrize("width", [1.5, 6, 30])
def test_the_blur_is_close_to_a_bell(width):
    pulse = np.eye(401)[200]
    bell = gaussian_filter1d(pulse, width)
    np.testing.assert_allclose(blurred(pulse, width), bell, atol=0.15 * bell.max())


def test_one_series_among_many_keeps_the_helpers_that_add_something():
    random = np.random.default_rng(0)
    common, own, early = random.normal(size=(3, 2500))
    table = 3 * common[:, None] + random.normal(size=(2500, 96))
    table[:, 0] = 3 * common + own + np.roll(early, 5)
    table[:, -2] = own
    table[:, -1] = early
    # The closest relatives of all fail whenever the series does.
    table[:, 1:46] = 3 * common[:, None] + 0.5 * random.normal(size=(2500, 45))
    table[random.random(2500) < 0.1, :46] = np.nan
    ((filled, helpers),) = groups(table, np.arange(96), np.array([0]))
    assert filled.tolist() == [0]
    assert np.sum(helpers < 46) <= 3
    assert len(helpers) == 48
    assert {94, 95} <= set(helpers)


def test_copies_and_helpers_without_two_readings_in_a_row_can_be_chosen():
    table = np.tile(np.random.default_rng(0).normal(size=(1500, 1)), 60)
    table[::2, 25:] = np.nan
    ((_, helpers),) = groups(table, np.arange(60), np.array([0]))
    assert len(set(helpers) - {0}) == 48
