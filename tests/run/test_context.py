"""using= and neighbours=, as users meet them."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import xfrag
from tests import helpers
from tests.helpers import DATA, rmse

T = helpers.T[::2]


def days(n=120, memory=0.9, seed=0):
    """Curves that resemble yesterday's, with helpers of every kind, and their truth."""
    random = np.random.default_rng(seed)
    scores = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=(n, 3)), axis=0)
    truth = helpers.mean_of(T) + scores @ helpers.modes(T).T
    low, high = helpers.windows(random, n, 0.35, 0.2)
    noise = random.normal(size=(3, *truth.shape))
    ds = helpers.on_grid(np.where((low <= T) & (high >= T), truth + 0.1 * noise[0], np.nan), T)
    ds["x"] = (
        ds.y.dims,
        np.where(noise[2] < 1, 3 * truth * (1 + T) + noise[1], np.nan),
        {"units": "K"},
    )
    ds["tilt"] = "curve", scores[:, 1] + 0.1 * noise[1, :, 0], {"units": "m"}
    ds["kind"] = "curve", np.array(["low", "mid", "high"])[np.digitize(scores[:, 1], [-0.4, 0.4])]
    return ds.assign_coords(curve=pd.date_range("2024-01-01", periods=n)), truth


@pytest.fixture(scope="module")
def ds():
    return days()[0]


@pytest.fixture(scope="module")
def model(ds):
    return ds.frag.fit("y", using=["x", "tilt", "kind"], neighbours=(3, 2))


@pytest.fixture(scope="module")
def causal(ds):
    return ds.frag.fit("y", neighbours=(5, 0))


@pytest.mark.parametrize(
    "context", [{"using": "x"}, {"using": "tilt"}, {"using": "kind"}, {"neighbours": 3}]
)
def test_each_kind_of_context_helps_and_keeps_its_errors_honest(context):
    ds, truth = days(200)
    alone, out = ds.frag.reconstruct("y"), ds.frag.reconstruct("y", **context)
    assert rmse(out.y, truth) < 0.93 * rmse(alone.y, truth)
    assert 0.89 < (abs(out.y - truth) < 1.96 * out.y_stderr).values[ds.y.isnull()].mean() < 0.99


def test_labels_inform_each_other():
    ds, truth = days(80, memory=0)
    sites = xr.concat([ds.y, ds.x.drop_attrs()], pd.Index(["a", "b"], name="site"))
    model = sites.frag.fit(using="site")
    out = sites.isel(site=[1, 0]).frag.reconstruct(model=model).y.sel(site="a")
    assert rmse(out, truth) < 0.7 * rmse(ds.frag.reconstruct("y").y, truth)
    with pytest.raises(ValueError, match="site=b"):
        sites.sel(site=["a"]).frag.reconstruct(model=model)


def test_a_context_that_tells_nothing_costs_next_to_nothing():
    ds, truth = days(memory=0)
    ds["x"] = ds.x.copy(data=days(seed=1)[0].x.values)
    out = ds.frag.reconstruct("y", using="x", neighbours=5)
    assert rmse(out.y, truth) < 1.03 * rmse(ds.frag.reconstruct("y").y, truth)


def test_looking_back_never_reads_ahead(ds, causal):
    changed = ds.copy(deep=True)
    changed.y[60:] += 1
    before, after = (each.frag.reconstruct("y", model=causal) for each in (ds, changed))
    xr.testing.assert_allclose(
        before.isel(curve=slice(60)), after.isel(curve=slice(60)), rtol=0, atol=1e-12
    )
    changed.y[60:] = ds.y[60:]
    changed.y[59] += 1
    moved = abs(changed.frag.reconstruct("y", model=causal).y - before.y).max("argument") > 1e-12
    assert np.flatnonzero(moved).tolist() == list(range(59, 65))


def test_a_curve_without_points_is_rebuilt_unless_its_context_is_empty_too(ds, causal):
    empty = ds.y.where((ds.curve < ds.curve[50]) | (ds.curve > ds.curve[56]))
    out = empty.frag.reconstruct(model=causal)
    assert (out.y_source[50:55] == 2).all()
    assert (out.y_source[55:57] == 3).all()
    assert rmse(out.y[50], days()[1][50]) < rmse(causal.mean, days()[1][50])
    assert (out.y_stderr[50] < out.y_stderr[54]).all()


def test_a_break_of_years_is_not_one_step(ds, causal):
    later = ds.y.assign_coords(curve=ds.curve + np.timedelta64(3000, "D") * (np.arange(120) >= 60))
    expected = ds.y[60:].frag.reconstruct(model=causal).y
    np.testing.assert_allclose(later.frag.reconstruct(model=causal).y[60:], expected, atol=1e-9)
    with pytest.raises(ValueError, match=r"unsorted.*sortby"):
        ds.y[::-1].frag.reconstruct(model=causal)
    with pytest.raises(ValueError, match="one curve dimension"):
        ds.y.expand_dims(site=2).frag.fit(curve=["site", "curve"], neighbours=1)


@pytest.mark.parametrize("chunks", [1, (2, 50, 1, 1, 66), 120])
def test_lazy_and_independent_of_chunks(ds, model, chunks):
    lazy = ds.chunk(curve=chunks).assign(x=ds.x.chunk(curve=17))
    with dask.config.set(scheduler=(counter := helpers.CountingScheduler())):
        out, draws = (
            lazy.frag.reconstruct(model=model),
            lazy.frag.sample(model=model, n_draws=2, seed=0),
        )
    assert counter.computes == 0
    xr.testing.assert_allclose(out, ds.frag.reconstruct(model=model), atol=1e-9)
    xr.testing.assert_allclose(draws, ds.frag.sample(model=model, n_draws=2, seed=0), atol=1e-7)


def test_ragged_curves_at_their_own_points(ds, model):
    table = ds[["y", "x"]].to_dataframe().reset_index()
    flat = xfrag.from_dataframe(table, value=["y", "x"]).assign(tilt=ds.tilt, kind=ds.kind)
    out = flat.chunk(obs=25).frag.reconstruct("y", model=model, grid="argument")
    np.testing.assert_allclose(out.y, ds.frag.reconstruct(model=model).y.values.ravel(), atol=1e-9)


def test_draws_match_the_errors_and_are_correlated_across_neighbours(ds, causal):
    few = ds.y[:8].where(ds.curve[:8] < ds.curve[5])
    out = few.frag.reconstruct(model=causal, keep_observed=False)
    draws = few.frag.sample(model=causal, n_draws=3000, seed=0, keep_observed=False).y
    np.testing.assert_allclose(draws.std("draw"), out.y_stderr, rtol=0.07)
    assert np.corrcoef(draws[6:, :, 8])[0, 1] > 0.4


def test_missing_helpers_and_unseen_categories(ds, model):
    unknown = ds.assign(kind=ds.kind.astype(object).where(ds.kind != "mid"))
    with pytest.warns(UserWarning, match=r"'kind' has categories.*'new'"):
        out = unknown.assign(kind=unknown.kind.fillna("new")).frag.reconstruct(model=model)
    expected = unknown.frag.reconstruct(model=model)
    xr.testing.assert_allclose(out.drop_vars("kind"), expected.drop_vars("kind"))
    bare = ds.assign(x=ds.x.where(False), tilt=ds.tilt.where(False)).frag.reconstruct(model=model)
    assert rmse(bare.y, days()[1]) < rmse(ds.frag.reconstruct("y").y, days()[1])
    assert bare.y_stderr.mean() > out.y_stderr.mean()


def test_mismatches_are_named(ds, model):
    for wrong, keywords, message in [
        (ds.drop_vars("x"), {}, "uses 'x', which the data lacks"),
        (ds.assign(tilt=ds.tilt.assign_attrs(units="cm")), {}, "'tilt' has the units 'cm'"),
        (ds.assign(tilt=ds.x.drop_attrs()), {}, "'tilt' as a number"),
        (ds, {"neighbours": 1}, "fitted with"),
        (ds, {"method": "PACE"}, "'PACE' treats each curve alone"),
    ]:
        with pytest.raises(ValueError, match=message):
            wrong.frag.reconstruct("y", model=model, **keywords)
    with pytest.raises(ValueError, match="'depth' cannot inform"):
        ds.frag.fit("y", using="depth", method="likelihood")


def test_a_saved_model_keeps_its_context(ds, model, tmp_path):
    model.save(tmp_path / "model.nc")
    loaded = xfrag.open_model(tmp_path / "model.nc")
    assert repr(loaded) == repr(model)
    assert all(f"gain from {each}" in repr(model) for each in ("neighbours", "x", "tilt", "kind"))
    out = ds.frag.reconstruct(model=loaded)
    xr.testing.assert_identical(out, ds.frag.reconstruct("y", model=model))
    xr.testing.assert_allclose(out, ds.frag.reconstruct("y", **model.tuning))
    out.to_netcdf(tmp_path / "out.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), out)


def test_version_3_models_still_predict_what_they_did():
    expected = xr.load_dataset(DATA / "expected_v3.nc")
    out = expected.frag.reconstruct("y", model=xfrag.open_model(DATA / "model_v3_context.nc"))
    out = out.drop_vars(["kind", "tilt"])
    xr.testing.assert_allclose(out.y, expected.whole, atol=1e-7)
    xr.testing.assert_allclose(out.y_stderr, expected.stderr, atol=1e-7)


def test_validate_has_rows_with_and_without_context(ds):
    scores = ds.isel(curve=slice(60)).frag.validate("y", neighbours=3, methods=[])
    assert scores.rmse.loc["auto with context"] < 0.9 * scores.rmse.loc["auto"]
    assert scores.coverage.loc["auto with context"] > 0.85


def test_a_model_reports_the_noise_variance_that_its_results_do(ds, model):
    out = ds.frag.reconstruct(model=model)
    expected = model.noise_variance.interp(argument=out.argument)
    np.testing.assert_allclose(out.y_noise_variance, expected.broadcast_like(out.y_noise_variance))
    alone = ds.frag.fit("y", method="likelihood")
    assert not np.allclose(alone.noise_variance.mean(), model.noise_variance.mean(), rtol=1e-3)


def test_a_curve_without_its_neighbours_gets_a_warning():
    r = np.random.default_rng(0)
    y = np.sin(np.arange(80) / 8)[:, None] * np.arange(6) + r.normal(0, 0.3, (80, 6))
    dates = np.datetime64("2024-01-01", "ns") + np.arange(80) * np.timedelta64(1, "D")
    days = xr.Dataset({"y": (("curve", "argument"), y)}, {"curve": dates, "argument": range(6)})
    model = days.frag.fit(neighbours=(2, 0))
    days.isel(curve=[78, 79]).chunk(curve=1).frag.reconstruct(model=model).compute()
    empty_before = days.where(days.curve == dates[-1]).isel(curve=[77, 78, 79])
    yearly = days.assign_coords(curve=dates[0] + 365 * (dates - dates[0])).chunk(curve=40)
    for lonely in days.isel(curve=[79]), days.isel(curve=[0, 79]), empty_before, yearly:
        with pytest.warns(UserWarning, match="uses neighbouring curves, 2 before and 0 after"):
            lonely.frag.reconstruct(model=model)
