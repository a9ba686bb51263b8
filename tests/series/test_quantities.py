"""Limits, counters and angles, against quadrature, Monte Carlo and worked cases."""

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import lognorm

from xfrag._core.constraints import Bounds
from xfrag._series.blend.model import Filled
from xfrag._series.quantities import angles, resting
from xfrag._series.quantities.counters import Resets
from xfrag._series.quantities.quantity import Quantity

nan = np.nan
#: Evenly spaced quantiles of a standard normal number, (draws, 1).
Z = ndtri((np.arange(100_000) + 0.5) / 100_000)[:, None]


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    ("bounds", "value"),
    [
        (Bounds(0), [0.2, 1, 3, 40, 1e6]),
        (Bounds(high=7), [6.8, 6, 4, -30]),
        (Bounds(-20, 20), [-19.5, -17, 17, 19.5]),
        (Bounds(), [0]),
    ],
)
def test_errors_within_bounds_keep_their_mean_and_their_size(bounds, value, power):
    value = np.array(value, float)
    stderr = np.full(len(value), 0.8)
    errors = resting.errors_within(bounds, power, value, stderr, np.tile(Z, len(value)))
    np.testing.assert_allclose(errors.mean(axis=0), 0, atol=1e-3)
    np.testing.assert_allclose(errors.std(axis=0), stderr, 5e-3)
    assert not bounds.broken_by(np.round(value + errors, 9))
    assert (np.diff(errors, axis=0) >= 0).all()


def test_draws_of_a_small_fill_are_mostly_dry_and_those_of_a_reading_do_not_move():
    value = np.array([0.3, 0.0, 5.0])
    errors = resting.errors_within(Bounds(0), 2, value, np.array([1.0, 1, 0]), np.tile(Z, 3))
    assert 0.6 < np.mean(value[0] + errors[:, 0] == 0) < 0.9
    assert not errors[:, 1:].any()


def test_rain_rests_on_zero_but_a_series_that_only_touches_it_does_not():
    z = np.random.default_rng(0).normal(size=500)
    rain = np.r_[np.maximum(z, 0) ** 2, nan]
    assert resting.rests_on_zero(rain)
    assert not resting.rests_on_zero(z - z.min())
    assert not resting.rests_on_zero(z.round())
    assert [resting.power_of(each) for each in (rain, z, -rain)] == [2, 1, 1]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_counter_runs_on_across_its_resets_at_its_usual_rate(direction):
    y = direction * np.array([nan, 10, 12, nan, 16, 1, 3, nan, nan, 0, 2, nan])
    offset, in_gap = Resets.of(y, direction)
    running = np.where(np.isnan(y), nan, direction * (8 + 2 * np.arange(12)))
    np.testing.assert_allclose(y + offset, running)
    assert np.flatnonzero(in_gap).tolist() == [7, 8]


def test_a_series_without_a_direction_has_no_resets():
    assert not np.any(Resets.of(np.array([5, nan, 1, 4, 0]), 0))


@pytest.mark.parametrize("turn", [360, 2 * np.pi])
def test_the_error_of_an_angle_follows_from_that_of_its_components(turn):
    angle = turn * np.array([0, 0.125, 0.25, 0.499, 0.8])
    error = turn / 100 * np.random.default_rng(0).normal(size=(5000, 5))
    value = angles.components(angle, turn)
    moved = np.array([angles.components(angle + each, turn) for each in error]) - value
    stderr = moved.std(axis=0)
    out = angles.from_components(Filled(value, stderr, moved / stderr), turn)
    np.testing.assert_allclose(angles.wrapped(out.value, 0, turn), angle, atol=1e-9)
    np.testing.assert_allclose(out.stderr, turn / 100, 0.04)
    assert (np.std(out.stderr * out.errors - error, axis=0) < 0.1 * out.stderr).all()


def test_components_that_cancel_leave_the_angle_uniform():
    nothing = Filled(np.zeros((1, 2)), np.ones((1, 2)), np.empty((0, 1, 2)))
    assert angles.from_components(nothing, 360).stderr == pytest.approx(360 / np.sqrt(12))


def test_angles_go_the_shorter_way_round_and_keep_their_range():
    angle = Quantity(turn=360)
    np.testing.assert_allclose(angle.lines(np.array([350, nan, nan, 20])) % 360, [350, 0, 10, 20])
    np.testing.assert_allclose(angle.error(np.array([5, 355]), np.array([355, 5])), [10, -10])
    longitude = angle._replace(is_longitude=True)
    for y, starts in [([10, 170], [0, -180]), ([10, 190], [0, 0]), ([-10, 170], [-180, -180])]:
        assert [each.start_of_range(np.array(y)) for each in (angle, longitude)] == starts


def test_only_an_error_within_the_spread_of_the_readings_moves_a_transformed_mean():
    filled = Filled(np.ones((2, 1)), np.array([[0.5], [8.0]]), np.empty((0, 2, 1)))
    estimate = Quantity("log").estimate(filled, spread=2.0)
    exact = lognorm([0.5, 2.0], scale=np.e)
    np.testing.assert_allclose(estimate.value[0], exact.mean())
    np.testing.assert_allclose(estimate.variance[0], exact.var() * [1, 16])
