"""What only passes through a verb keeps its type, digits, encoding and links."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests import helpers

QUICK = {"method": "ANo"}
ABSENT = [7, 8, 9, 30]


def series(times=None, **others):
    times = pd.date_range("2024", periods=60, freq="h") if times is None else times
    x = 10 + np.sin(np.arange(len(times)) / 4) + np.random.default_rng(0).normal(0, 0.1, len(times))
    x[20] = np.nan
    return xr.Dataset({"x": ("time", x), **others}, {"time": times})


def bounded(times, starts, ends):
    ds = series(times, edges=(("time", "side"), np.c_[starts, ends]))
    ds.time.attrs["bounds"] = "edges"
    return ds


def raw(ds, path, **keywords):
    ds.to_netcdf(path / "raw.nc", **keywords)
    return xr.load_dataset(path / "raw.nc", decode_cf=False)


def restored(ds, verb):
    return ds.frag.fill("x", using=()) if verb == "fill" else ds.frag.fold(freq="YS").frag.unfold()


@pytest.mark.parametrize("verb", ["fill", "unfold"])
@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
def test_integers_keep_their_type_and_digits_among_new_rows(dtype, verb, tmp_path):
    limits = np.iinfo(dtype)
    values = np.arange(60, dtype=dtype)
    values[:4] = limits.min, limits.max - 2, 127, 129 if limits.min == 0 else -127
    ds = series(n=("time", values)).drop_isel(time=ABSENT)
    stored = raw(restored(ds.chunk(time=25), verb), tmp_path).n
    assert stored.dtype == dtype
    assert stored.drop_isel(time=ABSENT).values.tolist() == ds.n.values.tolist()
    (code,) = set(stored.values[ABSENT].tolist())
    assert code not in ds.n.values.tolist()
    assert code == stored.attrs.get(
        "_FillValue", pytest.importorskip("netCDF4").default_fillvals[dtype]
    )


def test_bytes_that_use_every_code_get_a_wider_type(tmp_path):
    masks = {"flag_masks": np.array([1, 128], "u1"), "flag_meanings": "low high"}
    qc = "time", np.arange(600).astype("u1"), masks
    ds = series(pd.date_range("2024", periods=600, freq="h"), qc=qc).drop_isel(time=ABSENT)
    stored = raw(restored(ds, "unfold"), tmp_path).qc
    assert stored.dtype == stored.flag_masks.dtype == "i2"
    assert (stored.drop_isel(time=ABSENT).values == ds.qc.values).all()


def test_a_value_that_was_never_written_stays_missing():
    ds = series(n=("time", np.r_[65535, 1:60].astype("u2"))).drop_isel(time=ABSENT)
    assert np.flatnonzero(restored(ds, "fill").n.isnull()).tolist() == [0, *ABSENT]


def test_several_codes_for_missing_can_be_written(tmp_path):
    ds = series(y=("time", np.r_[np.nan, 1:60]))
    ds.y.encoding = {"_FillValue": -1.0, "missing_value": -2.0}
    assert raw(restored(ds, "fill"), tmp_path).y.values[0] == -1


@pytest.mark.filterwarnings("ignore:.*valid range")
def test_a_helper_comes_back_unmasked():
    ds = series()
    ds["y"] = ds.x.fillna(200).assign_attrs(valid_range=[-50.0, 50.0])
    xr.testing.assert_identical(ds.frag.fill("x").y, ds.y)
    curves = helpers.shared(40)[0]
    curves["level"] = "curve", np.r_[200, 1:40.0], {"valid_max": 50.0}
    out = curves.frag.reconstruct("y", using="level")
    assert out.level.variable.identical(curves.level.variable)


@pytest.mark.parametrize("verb", ["fill", "unfold"])
@pytest.mark.parametrize(
    ("freq", "place", "calendar"),
    [
        ("h", 0.5, "standard"),
        ("MS", 0, "standard"),
        ("MS", 1, "noleap"),
        ("QS", 0, "360_day"),
        ("D", 1, "noleap"),
    ],
)
def test_new_rows_get_the_bounds_that_were_removed(freq, place, calendar, verb, tmp_path):
    edges = xr.date_range("2001", periods=59, freq=freq, calendar=calendar).values
    ds = bounded(edges[:-1] + place * np.diff(edges), edges[:-1], edges[1:])
    ds.time.encoding = {"units": "minutes since 2000-01-01", "dtype": "i4"}
    out = restored(ds.drop_isel(time=ABSENT), verb)
    xr.testing.assert_equal(out.edges, ds.edges)
    stored = raw(out, tmp_path, format="NETCDF3_CLASSIC")
    assert (stored.time.units, stored.time.dtype) == ("minutes since 2000-01-01", "i4")
    assert "units" not in stored.edges.attrs


def test_means_stamped_in_mid_month_get_whole_months():
    edges = pd.date_range("2001", periods=61, freq="MS").values
    ds = bounded(edges[:-1] + np.diff(edges) / 2, edges[:-1], edges[1:])
    assert (restored(ds.drop_isel(time=ABSENT), "fill").edges.values == ds.edges.values).all()


@pytest.mark.parametrize("side", [0, 1])
def test_new_local_days_meet_across_a_change_of_the_clock(side):
    days = pd.date_range("2024-03-23", periods=61, tz="Europe/Berlin")
    edges = days.tz_convert(None).values
    ds = bounded(days[side : 60 + side], edges[:-1], edges[1:])
    assert (restored(ds.drop_isel(time=ABSENT), "fill").edges.values == ds.edges.values).all()


def test_short_samples_stay_short():
    times = pd.date_range("2024", periods=60, freq="h").values
    ds = bounded(times, times - np.timedelta64(10, "m"), times)
    xr.testing.assert_equal(restored(ds.drop_isel(time=ABSENT), "fill").edges, ds.edges)


def test_time_becomes_a_float_if_its_integers_cannot_hold_the_new_stamps(tmp_path):
    ds = series()
    ds.time.encoding = {"units": "hours since 2024-01-01", "dtype": "i4"}
    stored = raw(ds.frag.fill(step="30min"), tmp_path).time
    assert (stored.units, stored.values[1]) == ("hours since 2024-01-01", 0.5)


def test_numbers_as_time_and_their_bounds_become_floats_only_if_they_must(tmp_path):
    times = np.arange(60, dtype="i4")
    ds = raw(bounded(times, times, times + 1).drop_isel(time=ABSENT), tmp_path)
    whole = raw(ds.frag.fill("x"), tmp_path)
    halves = raw(ds.frag.fill("x", step=0.5), tmp_path)
    assert whole.time.dtype == whole.edges.dtype == "i4"
    assert whole.edges.values[8].tolist() == [8, 9]
    assert halves.time.values[1] == halves.edges.values[1, 0] == 0.5


def test_bounds_come_back_from_reconstructed_days(tmp_path):
    edges = pd.date_range("2024", periods=481, freq="h").values
    ds = bounded(edges[:-1], edges[:-1], edges[1:])
    days = ds.drop_isel(time=ABSENT).frag.fold()
    out = days.frag.reconstruct(**QUICK).frag.unfold()
    xr.testing.assert_equal(out.edges, ds.edges)
    assert raw(out, tmp_path).time.bounds == "edges"
    assert "bounds" not in days.frag.reconstruct(grid=5, **QUICK).frag.unfold().time.attrs


@pytest.mark.parametrize("n_draws", [None, 2])
def test_time_stays_unlimited_where_netcdf3_allows_it(n_draws, tmp_path):
    raw(series(), tmp_path, unlimited_dims=["time"])
    out = xr.load_dataset(tmp_path / "raw.nc").frag.fill(n_draws=n_draws)
    stored = raw(out, tmp_path, format="NETCDF3_CLASSIC")
    assert stored.encoding["unlimited_dims"] == (set() if n_draws else {"time"})


def test_large_integers_of_pandas_keep_their_digits_beside_missing_ones():
    ds = series(n=("time", pd.array([2**60 + 1, None] * 30, "Int64"))).drop_isel(time=ABSENT)
    if ds.n.dtype != "Int64":
        pytest.skip("This xarray converts pandas' integers itself.")
    assert restored(ds, "fill").n.values[0].item() == 2**60 + 1


def test_links_are_kept_one_by_one_while_they_apply():
    ds = helpers.shared(20)[0]
    ds.y.attrs = {"ancillary_variables": "qc gone grade", "cell_measures": "area: a volume: v"}
    ds = ds.assign(qc=ds.y.notnull().drop_attrs(), grade=("curve", np.arange(20)), a=1.0)
    same = ds.frag.reconstruct(**QUICK)
    other = ds.assign_attrs(external_variables="v").frag.reconstruct(grid=5, **QUICK)
    assert same.y.ancillary_variables.split()[-2:] == ["qc", "grade"]
    assert other.y.ancillary_variables == same.y.ancillary_variables.replace(" qc", "")
    assert (same.y.cell_measures, other.y.cell_measures) == ("area: a", "area: a volume: v")
    xr.testing.assert_identical(same.qc, ds.qc)


def test_errors_of_a_temperature_are_differences_and_its_limits_are_not():
    ds = helpers.shared(20)[0]
    ds.y.attrs = {"units": "degC", "units_metadata": "temperature: on_scale"}
    out = ds.frag.reconstruct(interval=0.9, **QUICK)
    levels = [out.y, out.y_lower, ds.frag.mean()]
    errors = [out.y_stderr, out.y_noise_variance, ds.frag.covariance()]
    assert {each.units_metadata for each in levels} == {"temperature: on_scale"}
    assert {each.units_metadata for each in errors} == {"temperature: difference"}


def test_variables_along_the_curves_become_coordinates_and_never_the_argument():
    ds = helpers.shared(20)[0][["y"]].rename(curve="cast", argument="z")
    ds = ds.drop_vars("cast", errors="ignore").assign(bottom=("cast", np.arange(20.0)))
    out = ds.frag.reconstruct(**QUICK)
    assert out.coords["bottom"].variable.identical(ds.bottom.variable)
    assert out.y.frag.mean().dims == ("z",)
    named = ds.set_coords("bottom").assign(id=("cast", np.arange(20), {"cf_role": "profile_id"}))
    assert named.frag.mean().dims == ("z",)


def test_chunked_text_of_whole_curves_is_written_without_a_warning(tmp_path):
    ds = helpers.shared(20)[0]
    ds["ship"] = "curve", np.array(["Meteor", "Sonne"] * 10, object)
    out = ds.chunk(curve=7).frag.reconstruct("y", **QUICK)
    assert out.y.chunks
    assert raw(out, tmp_path).ship.values.tolist() == ds.ship.values.tolist()


def test_a_value_for_each_ragged_profile_is_no_curve_of_its_station():
    ds = helpers.shared(20)[0]
    size = ds.sizes["argument"]
    ragged = xr.Dataset(
        {
            "y": ("obs", ds.y.transpose("curve", "argument").values.ravel()),
            "count": ("profile", np.full(20, size), {"sample_dimension": "obs"}),
            "index": ("profile", np.arange(20) % 2, {"instance_dimension": "station"}),
            "bottom": ("profile", np.arange(20.0)),
        },
        {
            "z": ("obs", np.tile(ds.argument, 20)),
            "time": ("profile", pd.date_range("2020", periods=20)),
            "lat": ("station", [1.0, 2.0]),
        },
    )
    for grid in (None, "z"):
        assert {"bottom", "time", "lat"} <= set(ragged.frag.reconstruct(grid=grid, **QUICK).coords)
