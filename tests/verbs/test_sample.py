import numpy as np
import pytest
import xarray as xr

from tests import helpers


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
