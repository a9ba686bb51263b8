"""Input as users bring it gives the answer of the clean input. Random cases are seeded."""

import functools

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.helpers import METHODS, assert_same, random_chunks

FITS = ["AYesCE", "likelihood"]
SEEDS = range(3)


def holey(layout, seed):
    """Fragments with a random pattern of NaN, and a curve without points."""
    random = np.random.default_rng(seed)
    ds, _ = getattr(helpers, layout)(40, seed=seed)
    ds["y"] = ds.y.where(random.random(ds.y.shape) > random.uniform(0, 0.4))
    ds.y[random.integers(40)] = np.nan
    return ds


@functools.cache
def clean(layout, seed, method):
    return holey(layout, seed).frag.reconstruct(method=method)


def ragged(ds, indexed, random):
    """The same curves as a CF ragged array; an indexed one has its observations shuffled."""
    rows, columns = np.nonzero(ds.y.notnull().values)
    order = random.permutation(len(rows)) if indexed else slice(None)
    out = xr.Dataset(
        {name: ("obs", ds[name].values[rows, columns][order]) for name in ("y", "argument")},
        {"station": np.arange(ds.sizes["curve"])},
    )
    if indexed:
        return out.assign(index=("obs", rows[order], {"instance_dimension": "station"}))
    counts = ds.y.count("point").values.astype(float)
    counts[counts == 0] = np.nan
    return out.assign(count=("station", counts, {"sample_dimension": "obs"}))


@pytest.mark.parametrize("method", METHODS)
def test_shifts_and_scales(method):
    random = np.random.default_rng(METHODS.index(method))
    layout = "shared" if method in ("KRAUS", "auto", "AYes") else "padded"
    for scale, shift, stretch in ((1e-9, 0, 1e9), (1, 1e9, 1e-9), random.uniform(1, 99, 3)):
        ds = holey(layout, 0)
        moved = ds.assign(y=ds.y * scale + shift).assign(argument=(ds.argument - 3) * stretch)
        out = moved.frag.reconstruct(method=method)
        back = out.assign(y=(out.y - shift) / scale, y_stderr=out.y_stderr / scale)
        assert_same(back, clean(layout, 0, method), 1e-4 if shift > 99 else 1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", FITS)
def test_order_of_points_and_dimensions(method, seed):
    ds, random = holey("padded", seed), np.random.default_rng(seed)
    order = xr.Variable(ds.y.dims, random.random(ds.y.shape).argsort(axis=1))
    shuffled = ds.isel(point=order).transpose("point", "curve")
    assert_same(shuffled.frag.reconstruct(method=method), clean("padded", seed, method))


@pytest.mark.parametrize("method", [*FITS, "KRAUS"])
@pytest.mark.parametrize("order", [np.arange(31)[::-1], np.random.default_rng(0).permutation(31)])
def test_a_shared_coordinate_comes_back_in_the_callers_order(method, order):
    ds = holey("shared", 0).isel(argument=order)
    out = ds.frag.reconstruct(method=method)
    np.testing.assert_array_equal(out.argument, ds.argument)
    assert_same(out, clean("shared", 0, method).isel(argument=order))
    np.testing.assert_array_equal(out.y.where(ds.y.notnull()), ds.y)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("block", [None, 100])
def test_ragged_arrays_eager_and_chunked(indexed, seed, block, monkeypatch):
    method, random = FITS[seed % 2], np.random.default_rng(seed)
    ds, expected = ragged(holey("padded", seed), indexed, random), clean("padded", seed, method)
    if block:
        monkeypatch.setattr("xfrag._limits.BLOCK_VALUES", block)
    assert_same(ds.frag.reconstruct(method=method), expected)
    lazy = ds.chunk(obs=random_chunks(random, ds.sizes["obs"])).frag.reconstruct(method=method)
    assert lazy.y.chunks is not None
    assert_same(lazy.compute(), expected)


@pytest.mark.parametrize("verb", ["smooth", "mean", "covariance", "sample", "validate"])
def test_every_verb_takes_a_ragged_array(verb):
    ds = holey("padded", 0)
    given = {"sample": {"seed": 0, "method": "ANo"}, "validate": {"methods": "ANo"}}.get(verb, {})
    same = ds.rename(curve="station").assign_coords(station=np.arange(40))
    other = ragged(ds, True, np.random.default_rng(0))
    found = getattr(other.frag, verb)(**given)
    xr.testing.assert_allclose(found, getattr(same.frag, verb)(curve="station", **given))


def test_value_and_argument_on_separate_sample_dimensions():
    ds = holey("padded", 0)
    values = ragged(ds, False, None)
    kept = (ds.y.notnull() | ds.y.isnull().all("point")).values
    values["argument"] = ("levels", ds.argument.values[kept])
    values["n_levels"] = ("station", kept.sum(axis=1), {"sample_dimension": "levels"})
    assert_same(values.frag.reconstruct("y", method="AYesCE"), clean("padded", 0, "AYesCE"))


@pytest.mark.parametrize("layout", ["padded", "shared"])
def test_a_long_table_with_nullable_columns(layout):
    table = holey(layout, 1).to_dataframe().reset_index().sample(frac=1, random_state=0)
    table = table.astype({"y": "Float64", "curve": "Int64"})
    ds = xfrag.from_dataframe(table, value="y", layout=layout.replace("padded", "ragged"))
    assert_same(ds.frag.reconstruct(method="AYesCE"), clean(layout, 1, "AYesCE"))


def as_time(steps, kind):
    if kind == "cftime":
        return cftime.num2date(steps, "hours since 2001-02-28", "360_day")
    durations = (steps * np.timedelta64(1, "h")).astype(f"m8[{kind[3:-1]}]")
    return durations + np.datetime64("2024-02-28") if kind[0] == "M" else durations


@pytest.mark.parametrize("kind", ["M8[s]", "M8[ms]", "M8[ns]", "m8[s]", "m8[ns]", "cftime"])
def test_times_as_the_argument(kind, tmp_path):
    ds = holey("shared", 0).assign_coords(argument=as_time(np.arange(31), kind))
    ds.frag.fit(method="AYesCE").save(tmp_path / "model.nc")
    model = xfrag.open_model(tmp_path / "model.nc")
    out = ds.frag.reconstruct(model=model)
    assert_same(out, clean("shared", 0, "AYesCE"), 1e-6)
    for each in (out, model.mean):
        assert each.argument.dtype == ds.argument.dtype
        np.testing.assert_array_equal(each.argument, ds.argument)
    later = ds.isel(argument=slice(5, None))
    on_all = later.frag.reconstruct(model=model, grid=ds.argument)
    xr.testing.assert_allclose(on_all, later.reindex_like(ds).frag.reconstruct(model=model))
    out.to_netcdf(tmp_path / "out.nc")
    loaded = xr.load_dataset(tmp_path / "out.nc", decode_timedelta=True)
    np.testing.assert_array_equal(loaded.argument, out.argument)
    assert_same(loaded, out, 0)


@pytest.mark.parametrize("chunks", [None, 9])
def test_dates_padded_with_nat(chunks):
    ds = holey("padded", 0)
    dates = np.datetime64("2024-01-01", "ns") + (ds.argument * 1e15).astype("m8[ns]")
    ds = ds.assign(argument=dates.where(ds.y.notnull()), y=ds.y.fillna(7))
    out = (ds.chunk(curve=chunks) if chunks else ds).frag.reconstruct(method="AYesCE")
    assert out.argument.dtype == "M8[ns]"
    assert_same(out, clean("padded", 0, "AYesCE"), 1e-6)


def test_float32_stays_and_integers_become_floats():
    ds = holey("padded", 0)
    out = ds.astype("float32").frag.reconstruct(method="AYesCE")
    assert {out[name].dtype.name for name in ("y", "y_stderr", "argument")} == {"float32"}
    np.testing.assert_allclose(out.y, clean("padded", 0, "AYesCE").y, atol=1e-3)
    whole = ds.assign(y=(100 * ds.y.fillna(0)).astype("int16"))
    xr.testing.assert_identical(whole.frag.smooth(), whole.astype(float).frag.smooth())


@pytest.mark.parametrize("kind", ["strings", "dates", "multi"])
def test_labels_and_coordinates_carry_over(kind):
    model = holey("padded", 0).frag.fit(method="AYesCE")
    labels = {
        "strings": {"curve": [f"day {k}" for k in range(40)]},
        "dates": {"curve": pd.date_range("2030-01-01", periods=40)},
        "multi": xr.Coordinates.from_pandas_multiindex(
            pd.MultiIndex.from_product([["a", "b"], range(20)], names=["site", "run"]), "curve"
        ),
    }[kind]
    ds = holey("padded", 0).assign_coords(labels).assign_coords(depth=("curve", np.arange(40.0)))
    out = ds.frag.reconstruct(model=model)
    assert out.indexes["curve"].equals(ds.indexes["curve"])
    xr.testing.assert_identical(out.depth, ds.depth)
    assert_same(out, clean("padded", 0, "AYesCE"))


@pytest.mark.parametrize("chunks", [None, {"year": 3, "day": 4}])
def test_curve_dimensions_are_pooled(chunks):
    ds = holey("padded", 0).coarsen(curve=10).construct(curve=("year", "day"))
    out = (ds.chunk(chunks) if chunks else ds).frag.reconstruct(
        curve=["year", "day"], method="AYesCE"
    )
    assert out.y.dims == ("year", "day", "argument")
    stacked = out.stack(curve=["year", "day"]).transpose("curve", ...)
    assert_same(stacked, clean("padded", 0, "AYesCE"))


def test_other_dimensions_and_variables_are_fitted_one_by_one(tmp_path):
    sites = pd.Index(["north", "south"], name="site")
    ds = xr.concat([holey("shared", 0), holey("shared", 1)], sites)
    out = ds.assign(z=2 * ds.y, note=("site", ["a", "b"])).frag.reconstruct(method="AYesCE")
    for seed, site in enumerate(sites):
        assert_same(out.sel(site=site), clean("shared", seed, "AYesCE"))
    np.testing.assert_allclose(out.z, 2 * out.y, atol=1e-8)
    ds.frag.fit(method="AYesCE").save(tmp_path / "model.nc")
    model = xfrag.open_model(tmp_path / "model.nc")
    assert_same(ds.isel(site=[1, 0]).frag.reconstruct(model=model), out.isel(site=[1, 0]))


def test_a_data_array_gives_what_its_dataset_gives():
    out = holey("shared", 0).y.frag.reconstruct(method="ayesce")
    xr.testing.assert_identical(out, clean("shared", 0, "AYesCE"))


@pytest.mark.parametrize("layout", ["shared", "padded"])
def test_inputs_are_never_modified(layout):
    ds = holey(layout, 0).assign_attrs(history="measured")
    ds.y.attrs = {"units": "K", "valid_range": [-99, 99]}
    before = ds.copy(deep=True)
    ds.y.values.flags.writeable = False
    for verb in ("smooth", "mean", "covariance", "reconstruct", "sample"):
        result = getattr(ds.frag, verb)()
        (result.y if isinstance(result, xr.Dataset) else result).values[...] = 0
    xr.testing.assert_identical(ds, before)


@pytest.mark.parametrize("kind", ["aware", "period", "date", "time", "category"])
def test_table_columns_of_pandas_own_types(kind):
    days = pd.date_range("2024-01-01", periods=3, freq="D")
    column, expected = {
        "aware": (days.tz_localize("UTC").tz_convert("Asia/Tokyo"), days),
        "period": (days.to_period(), days),
        "date": (days.date, days),
        "time": (pd.date_range(days[0], periods=3, freq="h").time, pd.to_timedelta([0, 1, 2], "h")),
        "category": (pd.Categorical([3, 1, 2]), [3.0, 1.0, 2.0]),
    }[kind]
    ds = xfrag.from_dataframe(pd.DataFrame({"curve": 0, "argument": column, "value": 1.0}))
    np.testing.assert_array_equal(ds.argument, expected)
