"""Models from known moments, and on a grid of the caller's."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests import helpers

TRUE = helpers.true_model(noise=0.0025)
MEAN, COVARIANCE = TRUE.mean, TRUE.covariance


@pytest.mark.parametrize("method", ["AYesCE", "likelihood"])
def test_a_fit_on_a_grid_holds_the_interpolated_moments(method):
    ds, truth = helpers.padded()
    full, coarse = ds.frag.fit(method=method), ds.frag.fit(method=method, grid=21)
    grid = coarse.mean.argument.values
    np.testing.assert_allclose(grid, np.linspace(0, 1, 21))
    np.testing.assert_allclose(coarse.mean, full.mean.interp(argument=grid))
    np.testing.assert_allclose(
        coarse.covariance, full.covariance.interp(argument=grid, argument_2=grid)
    )
    errors = [helpers.rmse(ds.frag.reconstruct(model=each).y, truth) for each in (coarse, full)]
    assert errors[0] < 1.25 * errors[1]
    with pytest.raises(ValueError, match="within the range of 'argument', 0 to 1"):
        ds.frag.fit(method=method, grid=[0, 2])


def test_gcv_under_known_moments_finds_the_rank_on_the_callers_curves():
    ds, _ = helpers.shared(100)
    out = ds.frag.reconstruct(model=TRUE, method="ANoCE", n_components="gcv")
    assert out.y_n_components.median() == 3


def test_known_moments_may_come_in_any_order():
    ds, order = helpers.shared()[0], np.random.default_rng(0).permutation(31)
    mixed = xfrag.Model(MEAN[::-1], COVARIANCE[order], 0.0025)
    helpers.assert_same(ds.frag.reconstruct(model=mixed), ds.frag.reconstruct(model=TRUE))


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ((MEAN.values, COVARIANCE), "mean must be a DataArray"),
        ((MEAN, COVARIANCE[1:]), "covariance has the shape"),
        ((MEAN, COVARIANCE.assign_coords(argument=2 * helpers.T)), "not on the points of mean"),
        ((MEAN.where(MEAN > 2), COVARIANCE), "mean has missing values"),
        ((MEAN, COVARIANCE * helpers.T), "not symmetric"),
        ((MEAN, -COVARIANCE), "negative variances"),
        ((MEAN, COVARIANCE, -1), "noise_variance must be zero or positive"),
    ],
)
def test_impossible_moments_are_refused(moments, message):
    with pytest.raises(ValueError, match=message):
        xfrag.Model(*moments)


def test_a_model_of_labels_finds_or_names_the_one_it_needs():
    ds, _ = helpers.shared()
    sites = xr.concat([ds, 2 * ds], pd.Index(["a", "b"], name="site"))
    model = sites.frag.fit(method="ANo")
    alone = ds.frag.reconstruct(model=model.sel(site="a"))
    helpers.assert_same(sites.sel(site="a").frag.reconstruct(model=model), alone)
    with pytest.raises(ValueError, match="no fit for site=c"):
        ds.assign_coords(site="c").frag.reconstruct(model=model)
    with pytest.raises(ValueError, match=r"model.sel\(site="):
        ds.frag.reconstruct(model=model)
