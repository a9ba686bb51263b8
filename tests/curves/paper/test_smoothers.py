"""The binned and batched smoothers against naive least squares."""

import numpy as np
import pytest

from tests import helpers
from tests.helpers import T


def intercept(offsets, values, bandwidth):
    """Local linear fit at zero, for offsets of shape (points, dimensions)."""
    root = np.sqrt(np.prod(np.maximum(1 - (offsets / bandwidth) ** 2, 0), axis=1))
    design = np.c_[np.ones(len(values)), offsets]
    return np.linalg.lstsq(design * root[:, None], values * root)[0][0]


def test_smooth_equals_naive_local_linear_inside_and_is_nan_outside():
    ds, _ = helpers.padded(5, 40)
    out = ds.frag.smooth(bandwidth=0.25, max_gap=1)
    for u, y, ours in zip(ds.argument.values, ds.y.values, out.y.values, strict=True):
        naive = [
            intercept((u - t)[:, None], y, 0.25) if u[0] <= t <= u[-1] else np.nan
            for t in out.argument.values
        ]
        np.testing.assert_allclose(ours, naive, atol=1e-7)


def test_smooth_chooses_a_bandwidth_that_removes_noise_and_keeps_clean_data():
    for noise, limit in ((0.3, 0.17), (0.0, 1e-6)):
        ds, truth = helpers.shared(noise=noise)
        out = ds.frag.smooth()
        np.testing.assert_array_equal(out.y.isnull(), ds.y.isnull())
        assert np.sqrt(np.nanmean((out.y - truth) ** 2)) < limit


def test_smooth_leaves_a_gap_between_intervals_empty():
    ds, _ = helpers.shared(complete=1)
    gap = (T > 0.3) & (T < 0.6)
    ds["y"] = ds.y.where(~gap)
    np.testing.assert_array_equal(ds.frag.smooth().y.isnull()[0], gap)
    assert ds.frag.smooth(max_gap=0.5).y.notnull().all()


def test_mean_and_covariance_are_exact_on_a_shared_coordinate():
    ds, _ = helpers.shared(25, complete=0.5)
    y = ds.y.values
    curve, node = np.nonzero(~np.isnan(y))
    mean = np.array([intercept((T[node] - t)[:, None], y[curve, node], 0.12) for t in T])
    np.testing.assert_allclose(ds.frag.mean(bandwidth=0.12), mean, atol=1e-7)

    raw = (y - mean)[:, :, None] * (y - mean)[:, None, :]
    curve, j, k = np.nonzero(~np.isnan(raw) & ~np.eye(len(T), dtype=bool))
    ours = ds.frag.covariance(bandwidth=0.2, mean_bandwidth=0.12)
    for a, b in [(0, 0), (3, 20), (15, 15), (30, 2)]:
        naive = intercept(np.c_[T[j] - T[a], T[k] - T[b]], raw[curve, j, k], 0.2)
        assert float(ours[a, b]) == pytest.approx(naive, abs=1e-7)


def test_covariance_is_estimable_where_several_curves_cover_the_pair_however_wide_the_kernel():
    ds, _ = helpers.padded(200, width=0.4, complete=0)
    ds["argument"][0] = np.linspace(0, 1, 12)  # One complete curve is not several.
    covariance = ds.frag.covariance(bandwidth=2.0)
    lag = abs(covariance.argument - covariance.argument_2)
    assert covariance.where(lag > 0.46).isnull().all()
    assert covariance.notnull().where(lag < 0.25, True).all()


def test_a_window_that_holds_too_little_is_widened():
    ds, _ = helpers.padded(100)
    assert ds.frag.covariance(bandwidth=1e-4, mean_bandwidth=1e-4).notnull().all()


@pytest.mark.parametrize("method", ["AYesCE", "likelihood"])
def test_moments_and_a_varying_noise_variance_are_recovered(method):
    ds, _ = helpers.padded(1500, 20, noise=0)
    ds["y"] += (0.1 + 0.2 * ds.argument) * np.random.default_rng(1).normal(size=ds.y.shape)
    model = ds.frag.fit(method=method)
    t = model.mean.argument.values
    np.testing.assert_allclose(model.mean, helpers.mean_of(t), atol=0.15)
    np.testing.assert_allclose(model.covariance, helpers.modes(t) @ helpers.modes(t).T, atol=0.3)
    np.testing.assert_allclose(np.sqrt(model.noise_variance), 0.1 + 0.2 * t, rtol=0.2)


def test_the_mean_bandwidth_is_about_as_good_as_the_best_one():
    t, random = np.linspace(0, 1, 101), np.random.default_rng(0)
    for truth in (t, np.sin(20 * t)):
        ds = helpers.on_grid(truth + random.normal(size=(30, len(t))), t)
        errors = [
            helpers.rmse(ds.frag.mean(bandwidth=h), truth) for h in np.geomspace(0.011, 0.5, 9)
        ]
        assert helpers.rmse(ds.frag.mean(), truth) < 1.3 * min(errors) < 0.6 * max(errors)


def test_the_covariance_bandwidth_follows_the_detail_in_the_curves():
    t, random = np.linspace(0, 1, 51), np.random.default_rng(0)
    wide, narrow = (
        helpers.on_grid(random.normal(size=(200, 1)) * shape + 2 * random.normal(size=(200, 51)), t)
        .frag.covariance()
        .attrs["bandwidth"]
        for shape in (1, np.sin(25 * t))
    )
    assert 0.025 < narrow < 0.6 * wide
