import numpy as np
import pytest
import xarray as xr

from xfrag._numerics import holdout, validation
from xfrag._numerics.curves import Curves

from . import helpers


@pytest.mark.parametrize("method", ["likelihood", "AYesCE", "ANo", "PACE", "KRAUS"])
def test_draws_have_the_mean_and_errors_of_the_reconstruction(method):
    ds, _ = helpers.shared()
    given = {"model": ds.frag.fit(method=method), "keep_observed": False}
    out = ds.isel(curve=slice(8)).frag.reconstruct(**given)
    draws = ds.isel(curve=slice(8)).frag.sample(n_draws=4000, seed=0, **given).y
    assert float((abs(draws.mean("draw") - out.y) / out.y_stderr).max()) < 4.5 / np.sqrt(4000)
    np.testing.assert_allclose(draws.std("draw"), out.y_stderr, rtol=0.06)


def test_draws_of_brownian_motion_have_its_covariance_and_are_independent():
    t, first = helpers.T, np.where(helpers.T <= 0.5, 0.0, np.nan)
    model = helpers.known(t, np.minimum.outer(t, t))
    draws = (
        helpers.on_grid([first, first]).frag.sample(model=model, n_draws=20_000, seed=1).y.values
    )
    assert (draws[:, :, :16] == 0).all()
    expected = np.kron(np.eye(2), np.minimum.outer(t[16:], t[16:]) - 0.5)
    np.testing.assert_allclose(np.cov(np.hstack(draws[:, :, 16:]).T), expected, atol=0.02)


@pytest.mark.parametrize("method", ["likelihood", "AYesCE"])
def test_draws_depend_on_the_seed_but_not_on_chunks_or_their_number(method):
    ds, _ = helpers.padded()
    ds["y"] = ds.y.where(np.random.default_rng(0).random(ds.y.shape) > 0.3)
    given = {"model": ds.frag.fit(method=method), "add_noise": True}
    eager = ds.frag.sample(n_draws=3, seed=5, **given)
    lazy = ds.chunk(curve=7).frag.sample(n_draws=6, seed=5, **given)
    xr.testing.assert_allclose(lazy.isel(draw=slice(3)), eager, atol=1e-8)
    fresh = ds.frag.sample(n_draws=3, **given)
    assert (fresh.y != eager.y).all()
    xr.testing.assert_identical(ds.frag.sample(n_draws=3, seed=fresh.attrs["seed"], **given), fresh)


def test_noise_is_added_on_request():
    ds, _ = helpers.shared(5)
    given = {"model": helpers.true_model(noise=0.04), "n_draws": 500, "seed": 0}
    noise = (ds.frag.sample(add_noise=True, **given) - ds.frag.sample(**given)).y
    assert float(noise.where(ds.y.isnull()).std()) == pytest.approx(0.2, rel=0.03)
    assert not noise.where(ds.y.notnull(), 0).any()


def test_validate_ranks_methods_above_the_baselines():
    ds, _ = helpers.shared()
    scores = ds.frag.validate(methods=["likelihood", "ayesce", "KRAUS"]).to_dataframe()
    assert list(scores.index) == ["likelihood", "AYesCE", "KRAUS", "mean", "nearest"]
    assert scores.rmse["likelihood"] < scores.rmse["AYesCE"] < scores.rmse["nearest"]
    assert scores.rmse["mean"] == pytest.approx(float(ds.y.var("curve").mean()) ** 0.5, rel=0.15)
    assert (scores.mae < scores.rmse).all()
    assert scores.coverage[:3].between(0.9, 0.99).all()
    assert scores.coverage[3:].isna().all()


def test_validate_refits_without_the_curves_it_scores():
    # With fewer curves than points, a fit that had seen a curve would predict its white noise.
    ds = helpers.on_grid(np.random.default_rng(0).normal(size=(10, 31)))
    assert float(ds.frag.validate(methods=["KRAUS", "likelihood"]).rmse.min()) > 0.95


def test_validate_is_seeded_and_independent_of_chunks(tmp_path):
    ds, _ = helpers.padded()
    scores = ds.frag.validate(methods="ANo", seed=1)
    xr.testing.assert_allclose(ds.chunk(curve=11).frag.validate(methods="ANo", seed=1), scores)
    assert (ds.frag.validate(methods="ANo", seed=2).rmse != scores.rmse).all()
    scores.to_netcdf(tmp_path / "scores.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "scores.nc"), scores)


def test_validate_scores_each_variable_and_label():
    ds, _ = helpers.shared(30)
    ds["y"] = ds.y * xr.DataArray([1, 10], {"site": ["a", "b"]})
    scores = ds.assign(z=3 * ds.y).frag.validate(methods="ANo", curve="curve").rmse
    np.testing.assert_allclose(scores.sel(site="b"), 10 * scores.sel(site="a"))
    np.testing.assert_allclose(scores.sel(variable="z"), 3 * scores.sel(variable="y"))


def test_the_nearest_baseline_matches_a_loop():
    ds, _ = helpers.padded(20)
    split = holdout.cut(Curves.from_padded(ds.argument.values, ds.y.values), 0.3)
    expected = []
    for row, point in zip(split.held.owner, split.held.argument, strict=True):
        own = split.known.take([row])
        expected.append(own.value[np.abs(own.argument - point).argmin()])
    np.testing.assert_array_equal(validation._nearest(split), expected)
