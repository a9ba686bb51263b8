"""Errors whose size follows a curve's own nearby readings."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

import xfrag
from xfrag._curves.context.joint import Joint
from xfrag._curves.data.curves import Batch, Curves
from xfrag._curves.fit import Fit
from xfrag._curves.likelihood.conditional import ConditionalMean, left_out
from xfrag._curves.predictor import Options
from xfrag._model.model import contents_of, model_of

T = np.linspace(0, 1, 121)
READ = np.arange(len(T)) % 2 == 0


@cache
def walks(calm):
    """Random walks, read at every other point. Each has steps `calm` times as large at first."""
    random = np.random.default_rng(0)
    start = random.uniform(0.1, 0.9, (100, 1))
    truth = np.cumsum(np.where(start > T, calm, 1) * random.normal(size=(100, len(T))), axis=1)
    ds = xr.Dataset({"y": (("curve", "argument"), truth[:, READ])}, {"argument": T[READ]})
    return ds, truth, start, ds.frag.fit(method="likelihood")


def process_of(model):
    return contents_of(model).fits[()].process


def without_local_scale(model):
    process = process_of(model).with_settings(local_reach=None)
    return model_of(contents_of(model)._replace(fits={(): Fit(process)}))


def test_errors_are_small_where_a_curve_is_calm_and_hold_where_it_is_wild():
    ds, truth, start, model = walks(0.02)
    out = ds.frag.reconstruct(model=model, grid=T)
    usual = ds.frag.reconstruct(model=without_local_scale(model), grid=T)
    calm = ~READ & (start - 0.1 > T)
    wild = ~READ & (start < T)
    inside = abs(out.y.values - truth) < 1.96 * out.y_stderr.values
    assert np.median((out.y_stderr / usual.y_stderr).values[calm]) < 0.3
    assert inside[calm].mean() > 0.93
    assert inside[wild].mean() > 0.92
    np.testing.assert_array_equal(out.y, usual.y)


def test_walks_that_are_equally_rough_everywhere_get_no_local_scale():
    process = process_of(walks(1.0)[3])
    assert process.rough is not None
    assert process.settings.local_reach is None


def test_draws_spread_as_the_standard_errors_say():
    ds, _, _, model = walks(0.02)
    keywords = {"model": model, "grid": T[~READ]}
    ds = ds.isel(curve=slice(4))
    draws = ds.frag.sample(n_draws=2000, seed=0, **keywords).y
    stderr = ds.frag.reconstruct(**keywords).y_stderr
    np.testing.assert_allclose(draws.std("draw").transpose(*stderr.dims), stderr, rtol=0.08)


@pytest.mark.filterwarnings("ignore:Some reconstructed values")
def test_calm_readings_do_not_vouch_for_a_long_gap():
    ds, _, start, model = walks(0.02)
    ds = ds.isel(curve=start[:, 0] > 0.5).where(ds.argument < 0.4)
    local, usual = (
        ds.frag.reconstruct(model=each, grid=[0.6, 0.9]).y_stderr
        for each in (model, without_local_scale(model))
    )
    np.testing.assert_allclose(local, usual, rtol=0.03)


def test_leaving_out_a_reading_equals_the_inverse_of_the_whole_covariance():
    ds, _, _, model = walks(0.02)
    process = process_of(model).with_settings(heavy_tails=0, own_roughness=None)
    predictor = ConditionalMean(process, Options())
    y = ds.y.values[:1]
    batch = Batch(T[None, READ], y, np.ones(y.shape, bool))
    solved = predictor.solve(batch)
    located, R = predictor.locate(batch)
    Phi = located.evaluate(predictor.root)[0]
    V = Phi @ Phi.T + process.rough.at(process.grid, T[READ]).covariance() + np.diag(R.noise[0])
    inverse = np.linalg.inv(V)
    v = 1 / np.diag(inverse)
    xi = np.ones_like(solved.posterior.scores)  # The readings do not depend on it.
    readings = left_out(solved.rest, solved.shocks(solved.rest, xi), xi, solved.trusting)
    np.testing.assert_allclose(readings.v[0], v, rtol=1e-6)
    np.testing.assert_allclose(readings.z2[0], (inverse @ located.residual[0]) ** 2 * v, atol=1e-6)


def test_a_discounted_curve_gets_the_same_errors_under_a_context_that_adds_nothing():
    ds, _, _, model = walks(0.02)
    process = process_of(model).with_settings(own_roughness=1)
    batch = Batch(np.tile(T[READ][20:], (9, 1)), 4 * ds.y.values[:9, 20:], np.ones((9, 41), bool))
    predictor = ConditionalMean(process, Options())
    solved = predictor.solve(batch)
    assert (solved.posterior.scores != solved.trusting.scores).any()

    joint = Joint([process], None, [1])
    (part,) = joint.solve(Curves.from_padded(batch.argument, batch.value), [])
    found = joint.estimate(part, part.solved.posterior, T)
    np.testing.assert_allclose(found.variance, predictor.estimate(batch, None, T).variance, 1e-6)


def test_a_curve_gets_the_same_errors_alone_and_from_a_saved_model(tmp_path):
    ds, _, _, model = walks(0.02)
    ds = ds.copy(deep=True)
    ds.y[3, 50:] = np.nan
    model.save(tmp_path / "model.nc")
    alone = ds.isel(curve=[3]).frag.reconstruct(model=xfrag.open_model(tmp_path / "model.nc"))
    together = ds.frag.reconstruct(model=model).isel(curve=[3])
    np.testing.assert_allclose(alone.y_stderr, together.y_stderr, rtol=1e-7)
