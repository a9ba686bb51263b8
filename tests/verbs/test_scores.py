import dask
import numpy as np
import pytest
import xarray as xr

import xfrag
from benchmarks import kinds
from tests import helpers
from tests.helpers import T, rmse

WEIGHTS = np.r_[0.5, np.ones(29), 0.5] / 30


def test_complete_curves_give_the_scores_of_a_plain_svd():
    ds, truth = helpers.shared(200, noise=0, complete=1)
    out = ds.frag.scores(n_components=3)
    left, sizes, right = np.linalg.svd(
        (truth - truth.mean(axis=0)) * np.sqrt(WEIGHTS), full_matrices=False
    )
    signs = np.sign(np.sum(out.y_eigenfunction.values * right[:3], axis=1))
    np.testing.assert_allclose(out.y_eigenvalue, sizes[:3] ** 2 / 200, rtol=0.03)
    np.testing.assert_allclose(out.y_score * signs, (left * sizes)[:, :3], atol=0.03)
    np.testing.assert_allclose(
        out.y_eigenfunction.T * signs, (right[:3] / np.sqrt(WEIGHTS)).T, atol=0.03
    )
    assert ds.frag.scores(n_components=0.5).sizes["component"] == 1


def test_fragments_give_the_true_scores_within_their_errors():
    ds = xfrag.simulate("DGP2", 500, seed=0)
    model = xfrag.Model(ds.true_mean, ds.true_covariance, 0.125)
    out = ds.frag.scores("value", model=model, n_components=4)
    true = np.trapezoid(
        (ds.true_curve - ds.true_mean).values[:, None] * out.value_eigenfunction.values, ds.grid
    )
    assert rmse((out.value_score - true) / out.value_score_stderr, 0) == pytest.approx(1, abs=0.07)
    assert rmse(out.value_score, true) < 0.6 * true.std()


def test_scores_add_up_to_the_reconstruction_and_their_errors_to_its_draws(tmp_path):
    random, t = np.random.default_rng(0), np.linspace(0, 1, 60)
    ds = helpers.on_grid(np.where(kinds.inner(random, 30, t), kinds.walk(random, 30, t), np.nan), t)
    model = ds.frag.fit()
    assert model.settings["rough_length"]
    with dask.config.set(scheduler=(counter := helpers.CountingScheduler())):
        out = ds.chunk(curve=7).frag.scores(model=model, n_components=60)
    assert counter.computes == 0
    given, out = {"model": model, "keep_observed": False}, out.compute()
    whole = out.y_mean + xr.dot(out.y_score, out.y_eigenfunction)
    np.testing.assert_allclose(whole.T, ds.frag.reconstruct(**given).y, atol=1e-6)
    draws = ds.isel(curve=[0]).frag.sample(n_draws=4000, seed=0, **given).y
    np.testing.assert_allclose(
        (draws * out.y_eigenfunction).integrate("argument").std("draw")[0],
        out.y_score_stderr[0],
        rtol=0.06,
    )
    out.to_netcdf(tmp_path / "scores.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "scores.nc"), out)


def test_labels_with_fewer_components_are_padded():
    ds, truth = helpers.shared()
    level = ds.y * 0 + truth[:, :1] + 0 * T
    out = xr.concat([ds.y, level], "site").frag.scores(method="PACE")
    assert out.y_score[0].notnull().all()
    assert out.y_score[1].notnull().all("curve").values.tolist() == [True] + [False] * (
        out.sizes["component"] - 1
    )
