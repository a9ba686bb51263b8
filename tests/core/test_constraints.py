"""Bounds, direction and intervals."""

import numpy as np
import pytest
import xarray as xr

from benchmarks import constraints as benchmark
from benchmarks import kinds
from tests import helpers
from tests.helpers import METHODS, T, rmse
from tests.run.test_context import days


@pytest.mark.parametrize(
    "known",
    [
        {"bounds": (0.6, None)},
        {"monotone": "increasing"},
        {"monotone": "increasing", "bounds": (0, 1.5)},
    ],
)
def test_against_rejection_sampling(known):
    t = np.linspace(0, 1, 6)
    covariance = np.exp(-0.5 * ((t - t[:, None]) / 0.5) ** 2)
    ds = helpers.on_grid([np.where(t == 0.2, 0.3, np.nan)], t)
    given = {"model": helpers.known(t, covariance, 0.1, 1.5 * t), "keep_observed": False}
    gain = covariance[1] / 1.1
    draws = 1.5 * t + helpers.gaussian(covariance - np.outer(gain, covariance[1]), 400_000)
    low, high = known.get("bounds", (-np.inf, None))
    obeys = (draws >= low) & (draws <= (high or np.inf))
    draws = draws[
        obeys.all(axis=1) & ((np.diff(draws) >= 0).all(axis=1) | ("monotone" not in known))
    ]
    out = ds.frag.reconstruct(**given, **known)
    assert abs(draws.mean(axis=0) - 1.5 * t).max() > 0.25
    np.testing.assert_allclose(out.y[0], draws.mean(axis=0), atol=0.06)
    np.testing.assert_allclose(out.y_stderr[0], draws.std(axis=0), rtol=0.13)
    ours = ds.frag.sample(n_draws=4000, seed=0, **given, **known).y[0]
    np.testing.assert_allclose(ours.mean("draw"), draws.mean(axis=0), atol=0.08)
    np.testing.assert_allclose(ours.std("draw"), draws.std(axis=0), rtol=0.2)


def rising(n=40):
    random = np.random.default_rng(0)
    truth = np.tanh((T - random.uniform(0.3, 0.7, (n, 1))) * random.uniform(2, 6, (n, 1)))
    noisy = truth + 0.03 * random.normal(size=truth.shape)
    return helpers.on_grid(np.where(kinds.ends(random, n, T), noisy, np.nan)), truth


@pytest.mark.parametrize("method", METHODS)
def test_every_method_obeys_lazily_and_in_either_direction(method):
    ds, truth = rising()
    given = {"model": ds.frag.fit(method=method), "keep_observed": False}
    known = {"monotone": "increasing", "bounds": (-1, 1)}
    out = ds.frag.reconstruct(interval=0.9, **given, **known)
    draws = ds.frag.sample(n_draws=3, seed=0, **given, **known)
    for each in (out.y, out.y_lower, out.y_upper, draws.y):
        assert each.diff("argument").min() >= 0
        assert abs(each).max() <= 1
    assert ((out.y_lower <= out.y) & (out.y <= out.y_upper)).all()
    assert rmse(out.y, truth) < 1.1 * rmse(ds.frag.reconstruct(**given).y, truth)
    xr.testing.assert_allclose(
        ds.chunk(curve=7).frag.reconstruct(interval=0.9, **given, **known), out, atol=1e-7
    )
    xr.testing.assert_allclose(
        ds.chunk(curve=7).frag.sample(n_draws=3, seed=0, **given, **known), draws, atol=1e-6
    )
    flipped = (-ds).frag.reconstruct(
        method=method, keep_observed=False, monotone="decreasing", bounds=(-1, 1)
    )
    np.testing.assert_allclose(flipped.y, -out.y, atol=0.02)


def test_own_points_and_context_obey_too():
    ds, _ = days(60)
    ds = ds[["y"]] + 6 * ds.argument
    given = {"model": ds.frag.fit(neighbours=2), "monotone": "increasing", "keep_observed": False}
    out = ds.frag.reconstruct(**given)
    assert out.y.diff("argument").min() >= 0
    own = ds.assign(where=ds.argument.broadcast_like(ds.y)).frag.reconstruct(
        "y", grid="where", **given
    )
    np.testing.assert_allclose(own.y, out.y, atol=1e-8)
    assert ds.frag.sample(seed=0, **given).y.diff("argument").min() >= 0


@pytest.mark.filterwarnings("ignore:The curves of")
def test_a_wild_end_does_not_drag_the_measured_part():
    ds = helpers.on_grid([np.where(T < 0.5, T, np.nan)])
    covariance = np.minimum.outer(T, T) * np.outer(*[np.where(T < 0.9, 0.1, 30)] * 2) + np.diag(
        T > 0.9
    )
    given = {
        "model": helpers.known(T, covariance, 1e-4, 30 * T**9 + T),
        "monotone": "increasing",
        "keep_observed": False,
    }
    out, draws = ds.frag.reconstruct(interval=0.95, **given), ds.frag.sample(seed=0, **given)
    assert abs(out.y_lower - ds.y).max() < 0.1
    assert abs(draws.y - ds.y).max() < 0.1


def test_a_curve_far_from_the_bounds_is_left_as_it_was():
    ds, _ = helpers.padded()
    model = ds.frag.fit()
    xr.testing.assert_allclose(
        ds.frag.reconstruct(model=model, bounds=(-50, 50)),
        ds.frag.reconstruct(model=model),
        rtol=1e-12,
    )


def test_measured_values_stay_and_a_monotone_curve_runs_through_them():
    ds, truth = rising()
    exact = ds.where(ds.isnull(), truth)
    with pytest.warns(
        UserWarning, match=f"^{int((exact.y > 0.9).sum())} measured values"
    ) as caught:
        out = (
            exact.isel(argument=slice(None, None, -1))
            .frag.reconstruct(method="ANo", bounds=(None, 0.9))
            .y[:, ::-1]
        )
    assert len(caught) == 1
    xr.testing.assert_equal(out.where(exact.y.notnull()), exact.y)
    assert exact.frag.reconstruct(method="ANo", monotone="increasing").y.diff("argument").min() >= 0


@pytest.mark.filterwarnings("ignore:Some reconstructed values")
def test_mistakes_are_named():
    ds, _ = rising()
    with pytest.warns(UserWarning, match="plainly contradict"):
        ds.frag.reconstruct(method="ANo", monotone="decreasing")
    for keywords, message in [
        ({"bounds": (1, 0)}, "crossed"),
        ({"monotone": True}, "'increasing'"),
        ({"simultaneous": True}, "interval="),
    ]:
        with pytest.raises(ValueError, match=message):
            ds.frag.reconstruct(**keywords)


def test_validate_takes_constraints():
    ds, _ = rising()
    free, wrong = (ds.frag.validate(methods="ANo", bounds=each).rmse for each in (None, (0, None)))
    assert wrong.loc["ANo"] > 1.5 * free.loc["ANo"]
    assert wrong.loc["linear"] == free.loc["linear"]


def test_intervals_are_normal_quantiles_and_a_band_of_independent_errors_is_sidaks():
    ds = helpers.on_grid([np.where(T == 0, 0, np.nan)])
    given = {"model": helpers.known(T, np.eye(31), 0.01), "interval": 0.9}
    out = ds.frag.reconstruct(**given)
    np.testing.assert_allclose((out.y_upper - out.y)[0, 1:], 1.6448536)
    assert out.y_lower.confidence_level == 0.9
    np.testing.assert_allclose(
        ds.frag.reconstruct(simultaneous=True, **given).y_upper[0, 1:], 2.93, atol=0.08
    )


def test_bands_hold_whole_curves():
    assert 0.88 < benchmark.held_whole("DGP1", 3) < 0.99
