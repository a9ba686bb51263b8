"""The default method: its accuracy, its error bars, and its choice."""

import numpy as np
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.helpers import rmse
from xfrag._curves import fitting

GRID = np.linspace(0, 1, 51)


def test_known_moments_give_the_dense_gaussian_answer():
    ds, _ = helpers.shared(10, noise=0.1)
    out = ds.frag.reconstruct(model=helpers.true_model(noise=0.01), keep_observed=False)
    covariance, mean = (
        helpers.modes(helpers.T) @ helpers.modes(helpers.T).T,
        helpers.mean_of(helpers.T),
    )
    for y, value, stderr in zip(ds.y.values, out.y.values, out.y_stderr.values, strict=True):
        seen = ~np.isnan(y)
        gain = np.linalg.solve(
            covariance[seen][:, seen] + 0.01 * np.eye(seen.sum()), covariance[seen]
        )
        np.testing.assert_allclose(value, mean + (y - mean)[seen] @ gain, atol=1e-9)
        np.testing.assert_allclose(
            stderr**2, np.diag(covariance - covariance[:, seen] @ gain), atol=1e-9
        )


def test_no_complete_curve_is_needed():
    ds, truth = helpers.padded(200, complete=0)
    oracle = ds.frag.reconstruct(
        model=helpers.true_model(np.linspace(0, 1, 201), 0.05**2), grid=GRID
    )
    out = ds.frag.reconstruct(grid=GRID)
    assert out.attrs["method"] == "likelihood"
    paper = ds.frag.reconstruct(method="AYesCE", grid=GRID)
    best, ours, theirs = (rmse(each.y, truth) for each in (oracle, out, paper))
    assert ours - best < 0.25 * (theirs - best)


def test_close_to_the_oracle_on_the_papers_process():
    ds, new = xfrag.simulate("DGP1", 100, 30, seed=0), xfrag.simulate("DGP1", 500, 30, seed=1)
    true = xfrag.Model(ds.true_mean, ds.true_covariance, float(ds.true_noise_variance))
    ours, best = (
        rmse(new.frag.reconstruct(model=model, grid=GRID).value, new.true_curve.values)
        for model in (ds.frag.fit(), true)
    )
    assert ours**2 < 1.25 * best**2


@pytest.mark.parametrize(("process", "bound"), [("DGP3", 5e-4), ("DGP4", 0.01)])
def test_stable_without_noise(process, bound):
    ds = xfrag.simulate(process, 50, seed=1)
    assert rmse(ds.frag.reconstruct().value, ds.true_curve.values) ** 2 < bound


@pytest.mark.parametrize("method", ["likelihood", "AYesCE", "ANo", "PACE"])
@pytest.mark.filterwarnings("ignore:Some reconstructed values")  # ANo has a few wild curves.
def test_intervals_cover_new_curves(method):
    new, covered = xfrag.simulate("DGP1", 300, seed=99), []
    for seed in range(3):
        model = xfrag.simulate("DGP1", 100, seed=seed).frag.fit(method=method)
        out = new.frag.reconstruct(model=model, grid=GRID)
        inside = abs(out.value - new.true_curve.values) <= 1.96 * out.value_stderr
        covered.append(float(inside.where(out.value_source > 0).mean()))
    assert 0.92 < np.mean(covered) < 0.98


@pytest.mark.filterwarnings("ignore:Some reconstructed values")  # Of the spiking curve itself.
def test_a_spiking_curve_does_not_bend_the_others():
    ds, truth = helpers.shared(300)
    spiked = ds.copy(deep=True)
    spiked.y[0, np.flatnonzero(ds.y[0].notnull())[::4]] += 20 * float(ds.y.std())
    clean, dirty = (rmse(each.frag.reconstruct().y[1:], truth[1:]) for each in (ds, spiked))
    assert dirty < 1.05 * clean


def test_the_noise_variance_follows_the_argument():
    deviation = 0.05 + 0.2 * helpers.T
    ds, _ = helpers.shared(200, noise=deviation)
    found = np.sqrt(ds.frag.fit().noise_variance.values)
    np.testing.assert_allclose(found[3:-3], deviation[3:-3], rtol=0.2)


def test_the_resolution_follows_the_data():
    t = np.linspace(0, 1, 101)
    smooth, truth = helpers.shared(t=t, noise=0.01)
    ripple = np.random.default_rng(1).normal(size=(60, 1)) * np.sin(60 * t) / 4
    out = (smooth + ripple).frag.reconstruct()
    assert out.attrs["n_basis"] > smooth.frag.fit().settings["n_basis"]
    assert rmse(out.y, truth + ripple) < 0.06


@pytest.mark.parametrize("method", ["auto", "AYesCE"])
def test_the_recorded_tuning_reproduces_the_fit(method):
    ds, _ = helpers.padded()
    model = ds.frag.fit(method=method)
    again = ds.frag.fit(**model.tuning)
    xr.testing.assert_equal(ds.frag.reconstruct(model=again), ds.frag.reconstruct(model=model))


def test_auto_turns_to_the_papers_method_when_that_is_clearly_better(monkeypatch):
    ds, _ = helpers.shared()
    fit = fitting.fit_with_errors
    monkeypatch.setattr(
        fitting, "fit_with_errors", lambda survey, tuning: fit(survey, tuning._replace(n_basis=2))
    )
    out = ds.frag.reconstruct()
    assert out.attrs["method"] == "AYesCE"
    assert out.attrs["held_out_rmse_AYesCE"] < out.attrs["held_out_rmse_likelihood"]
    helpers.assert_same(out, ds.frag.reconstruct(method="AYesCE"))


def test_the_prior_follows_a_variance_that_changes_along_the_argument():
    """With a huge shrinkage the covariance is the prior's, which no stationary kernel can give."""
    t = helpers.T
    spread = 0.1 + 2 * np.exp(-(((t - 0.3) / 0.15) ** 2))
    truth = np.outer(spread, spread) * np.exp(-0.5 * ((t - t[:, None]) / 0.15) ** 2)
    ds = helpers.on_grid(helpers.gaussian(truth + 0.01 * np.eye(len(t)), 150))
    found = np.sqrt(np.diag(ds.frag.fit(shrinkage=1e6).covariance))
    assert found[9] > 5 * found[25]
    assert found[9] == pytest.approx(spread[9], rel=0.3)


def test_a_stray_point_does_not_bend_its_own_curve():
    ds, truth = helpers.shared(100, complete=1)
    ds.y[0, 12] += 10
    ds.y[0, 20:] = np.nan
    assert rmse(ds.frag.reconstruct().y[0, 20:], truth[0, 20:]) < 0.15
