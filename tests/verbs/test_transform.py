"""Curves that are modelled on another scale, against doing the same by hand."""

import numpy as np
import pytest
import xarray as xr

import xfrag

T = np.arange(10.0)


@pytest.fixture(scope="module")
def ds():
    r = np.random.default_rng(0)
    y = np.exp(
        r.normal(1, 1, (90, 1)) + r.normal(0.1, 0.1, (90, 1)) * T + r.normal(0, 0.2, (90, 10))
    )
    y[r.integers(3, 14, (90, 1)) < T] = np.nan
    return xr.Dataset({"y": (("curve", "argument"), y, {"units": "mg"})}, {"argument": T})


@pytest.fixture(scope="module")
def model(ds):
    return ds.frag.fit(transform="log", method="likelihood")


@pytest.fixture(scope="module")
def logs(ds):
    return np.log(ds.y).drop_attrs()


@pytest.fixture(scope="module")
def plain(logs):
    return logs.frag.fit(method="likelihood")


def test_results_are_lognormal_and_readings_come_back_exactly(ds, model, logs, plain):
    out = ds.chunk(curve=20).frag.reconstruct(model=model, interval=0.95).compute()
    normal = logs.frag.reconstruct(model=plain, interval=0.95, keep_observed=False)
    m, v, gap = normal.y, normal.y_stderr**2, ds.y.isnull().values
    np.testing.assert_array_equal(out.y.values[~gap], ds.y.values[~gap])
    np.testing.assert_allclose(out.y.values[gap], np.exp(m + v / 2).values[gap])
    np.testing.assert_allclose(out.y_stderr**2, np.exp(2 * m + v) * np.expm1(v))
    np.testing.assert_allclose(out.y_lower.values[gap], np.exp(normal.y_lower).values[gap])
    assert (out.y.units, out.y.transform) == ("mg", "log")


def test_the_model_and_the_scores_are_on_its_scale(ds, model, logs, plain):
    np.testing.assert_allclose(model.mean, plain.mean)
    assert model.mean.attrs == {"long_name": "mean of log(y in mg)"}
    assert model.tuning["transform"] == "log"
    assert "log" in repr(model)
    out = ds.frag.scores(model=model)
    np.testing.assert_allclose(out.y_score, logs.frag.scores(model=plain).y_score)
    assert out.y_mean.attrs["long_name"] == "mean of log(y in mg)"


def test_drawn_measurements_have_the_error_plus_the_noise_at_their_own_level(ds, model):
    own = ds.isel(curve=slice(6)).rename(argument="k")
    own["t"] = own.k.broadcast_like(own.y)
    keywords = {"argument": "t", "grid": "t", "model": model, "keep_observed": False}
    out = own.frag.reconstruct("y", **keywords)
    draws = own.frag.sample("y", n_draws=6000, seed=0, add_noise=True, **keywords).y
    assert draws.min() > 0
    np.testing.assert_allclose(draws.var("draw"), out.y_stderr**2 + out.y_noise_variance, rtol=0.2)


def test_constraints_are_given_on_the_scale_of_the_data(ds, model, logs, plain):
    keywords = {"monotone": "increasing", "keep_observed": False}
    draws = ds.frag.sample(model=model, bounds=(0, 9), seed=0, **keywords).y
    by_hand = logs.frag.sample(model=plain, bounds=(None, np.log(9)), seed=0, **keywords).y
    assert np.median(abs(np.log(draws) - by_hand)) < 0.01
    out = ds.frag.reconstruct(model=model, bounds=(0, 9), **keywords).y
    assert 8.9 < out.max() <= 9
    assert out.diff("argument").min() >= 0
    assert np.median(abs(out / draws.mean("draw") - 1)) < 0.03
    with pytest.raises(ValueError, match="leaves no room"):
        ds.frag.reconstruct(model=model, bounds=(None, 0))


def test_a_plotted_band_stays_positive(ds, model):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    out = ds.frag.reconstruct(model=model)
    out["y_stderr"] = out.y
    band = xfrag.plot.reconstruction(out, curves=[0], ax=figure.subplots())[0]
    assert band.get_paths()[0].vertices[:, 1].min() > 0


def test_the_average_is_the_arithmetic_one(ds, model):
    out = ds.frag.average(model=model).sel(argument=0)
    assert float(out.y) == pytest.approx(float(ds.y[:, 0].mean()), rel=0.12)


def test_validate_scores_on_the_scale_of_the_data(ds):
    on, off = (ds.frag.validate(methods="PACE", transform=each) for each in ("log", None))
    baselines = {"method": ["mean", "nearest", "linear"]}
    xr.testing.assert_allclose(on.sel(baselines), off.sel(baselines))
    assert 0.5 < on.mae[0] / off.mae[0] < 1.1
    assert 0.9 < on.coverage[0] < 1


def test_what_cannot_be_is_refused_and_codes_are_named_as_given(ds, model):
    with pytest.raises(ValueError, match="'y' holds -1, but transform='sqrt'"):
        ds.fillna(-1).frag.fit(transform="sqrt")
    with pytest.raises(ValueError, match="'y' holds 0, but transform='log'"):
        ds.fillna(0).chunk(curve=20).frag.reconstruct(model=model).compute()
    with pytest.raises(ValueError, match="fitted with transform='log'"):
        ds.frag.reconstruct(model=model, transform="sqrt")
    with pytest.warns(UserWarning, match="holds 9999 repeatedly"):
        ds.fillna(9999).frag.reconstruct(model=model)
