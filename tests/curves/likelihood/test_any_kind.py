"""Curves that are not smooth and Gaussian."""

import numpy as np
import pytest

import xfrag
from benchmarks import kinds, sweep
from tests import helpers
from tests.helpers import T, rmse


def made(kind, gaps, n=30, m=60, seed=0):
    random, t = np.random.default_rng(seed), np.linspace(0, 1, m)
    truth = kind(random, n, t)
    return helpers.on_grid(np.where(gaps(random, n, t), truth, np.nan), t), truth


def over_lines(ds, truth):
    lines = ds.y.to_pandas().interpolate(axis=1, limit_direction="both")
    return rmse(ds.frag.reconstruct().y, truth) / rmse(lines, truth)


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_short_gaps_are_filled_as_well_as_by_straight_lines(kind):
    assert over_lines(*made(kind, kinds.scattered)) < 1.1


def test_a_very_long_curve_is_filled_from_its_nearest_points():
    assert over_lines(*made(kinds.wiggly, kinds.scattered, 6, 5000)) < 1.05


def test_the_sweep_scores_a_draw():
    row = sweep.one(0)
    assert row["ratio"] == row["auto"] / min(row["AYesCE"], row["linear"]) < 1


def test_rough_tops_do_not_throw_flat_depths():
    ds, truth = made(kinds.rough_then_flat, kinds.few_reach_the_end, m=150)
    assert abs(ds.frag.reconstruct().y - truth)[:, 100:].max() < 1.5


def test_a_moving_front_above_flat_depths_is_not_taken_for_roughness():
    row = sweep.one(311)
    assert (row["kind"], row["ran"]) == ("rough_then_flat", "likelihood")
    assert row["ratio"] < 1


def test_showers_are_signal_and_spikes_are_not():
    assert not made(kinds.mostly_zero, kinds.scattered, 100, 24)[0].frag.fit().tuning["heavy_tails"]
    ds, _ = helpers.shared(100, complete=1)
    ds.y[[3, 50], [10, 20]] += 20
    assert ds.frag.fit().tuning["heavy_tails"]


def test_a_steep_mean_changes_nothing():
    ds, truth = helpers.shared(noise=0.01)
    flat, steep = (rmse((ds + k * T).frag.reconstruct().y - k * T, truth) for k in (0, 1000))
    assert steep < 1.1 * flat


@pytest.mark.parametrize("method", ["likelihood", "ANoCE"])
def test_every_point_of_a_long_curve_counts(method):
    ds = helpers.on_grid(np.random.default_rng(0).normal(size=(2, 3000)), np.linspace(0, 1, 3000))
    out = ds.frag.reconstruct(model=helpers.known(T, np.ones((31, 31)), 1.0), method=method)
    np.testing.assert_allclose(out.y_stderr, 3001**-0.5, rtol=1e-6)


@pytest.mark.parametrize("method", ["likelihood", "AYesCE", "PACE"])
def test_the_error_at_a_point_does_not_depend_on_the_other_points(method):
    given = {"model": helpers.known(T, np.minimum.outer(T, T), 0.01), "method": method}
    ds, _ = helpers.shared(5)
    few, many = (ds.frag.reconstruct(grid=grid, **given).y_stderr for grid in ([0.55], 101))
    np.testing.assert_allclose(few[:, 0], many[:, 55])


def test_aligned_curves_do_not_jump_on_a_fine_coordinate():
    ds, truth = helpers.shared(noise=0, t=np.linspace(0, 1, 1001))
    error, edge = ds.frag.reconstruct(method="AYes").y.values - truth, np.diff(ds.y.notnull())
    assert rmse(np.diff(error)[edge], 0) < rmse(np.diff(truth)[edge], 0)


def test_smoothed_moments_work_as_known_moments():
    ds = xfrag.simulate("DGP3", n=100, seed=0)
    fitted = ds.frag.fit(method="AYesCE")
    given = xfrag.Model(fitted.mean, fitted.covariance, fitted.noise_variance)
    one, other = (ds.frag.reconstruct(model=each, method="AYesCE") for each in (fitted, given))
    assert rmse(other.value, ds.true_curve.values) < 1.25 * rmse(one.value, ds.true_curve.values)


def test_absurd_values_with_narrow_errors_raise_one_warning():
    ds, _ = helpers.shared(100)
    shape = np.where(T < 0.8, 1.0, 100.0)
    with pytest.warns(UserWarning, match="'y' lie far outside") as caught:
        ds.frag.reconstruct(model=helpers.known(T, np.outer(shape, shape), 0.01))
    assert len(caught) == 1
    ds.frag.reconstruct(model=helpers.known(T, np.outer(shape, shape) + 1e6 * np.eye(31), 0.01))


def test_a_few_alike_curves_at_the_far_end_raise_no_alarm():
    level = np.r_[np.linspace(0, 0.01, 6), np.linspace(-1, 1, 54)]
    seen = np.where((np.arange(60)[:, None] < 6) | (T < 0.5), level[:, None], np.nan)
    model = helpers.known(T, np.ones((31, 31)), 1e-6)
    out = helpers.on_grid(seen, T).frag.reconstruct(model=model)
    np.testing.assert_allclose(out.y[:, -1], level, atol=1e-3)


def test_curve_bandwidth_is_that_of_the_smoother():
    ds, _ = helpers.shared(complete=1)
    out = ds.frag.reconstruct(method="AYes", curve_bandwidth=0.2, keep_observed=False)
    mean = ds.frag.mean()
    expected = (ds.y - mean).rename("y").frag.smooth(bandwidth=0.2).y + mean
    np.testing.assert_allclose(out.y, expected, atol=1e-8)


def test_a_spiking_curve_does_not_choose_the_shrinkage():
    """Shapes that no kernel has need little shrinkage, but the prior explains spikes best."""
    random = np.random.default_rng(0)
    truth = random.normal(size=(80, 3)) @ random.normal(size=(3, 20)).cumsum(axis=1)
    seen = np.where(kinds.ends(random, 80, T[:20] / T[19]), truth, np.nan)
    seen += 0.02 * random.normal(size=seen.shape)
    spiked = seen.copy()
    spiked[0, np.flatnonzero(~np.isnan(seen[0]))[1:6:2]] += 20 * truth.std()
    clean, dirty = (
        rmse(helpers.on_grid(each, T[:20]).frag.reconstruct().y[1:], truth[1:])
        for each in (seen, spiked)
    )
    assert dirty < 1.1 * clean
