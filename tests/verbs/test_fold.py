"""Folding a time series into curves, and back."""

from datetime import timedelta, timezone

import dask
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests.helpers import CountingScheduler

BERLIN = "Europe/Berlin"


def series(times):
    return xr.Dataset({"x": ("time", np.arange(len(times), dtype=float))}, {"time": times})


@pytest.mark.parametrize("zone", [BERLIN, "America/Havana", "Australia/Lord_Howe", "Asia/Kolkata"])
@pytest.mark.parametrize("aware", [False, True])
def test_every_observation_lands_in_its_local_day(zone, aware):
    random = np.random.default_rng(0)
    times = pd.date_range("2024-01-01 07:00", "2024-12-30 13:00", freq="h", tz="UTC")
    times = times[random.random(len(times)) > 0.05]
    ds = series(times.tz_convert(zone if aware else None))
    shuffled = ds.isel(time=random.permutation(len(times)))
    days = shuffled.frag.fold(tz=None if aware else zone)
    rows = days.x.to_series().dropna().sort_values()
    assert rows.tolist() == list(range(len(times)))
    assert (rows.index.get_level_values("curve").date == times.tz_convert(zone).date).all()

    back = days.frag.unfold()
    assert back.sizes["time"] == (times[-1] - times[0]) // pd.Timedelta("1h") + 1
    assert back.indexes["time"].tz == ds.indexes["time"].tz
    np.testing.assert_array_equal(back.x.dropna("time"), ds.x)
    assert (back.dropna("time").indexes["time"] == ds.indexes["time"]).all()


@pytest.mark.parametrize("tz", [None, BERLIN])
def test_local_stamps_keep_their_repeated_hour(tz):
    local = pd.date_range("2024-10-20", "2024-10-31 23:00", freq="h", tz=BERLIN).tz_localize(None)
    ds = series(local)
    days = ds.frag.fold(tz=tz)
    assert days.x.count("argument").values.tolist() == [24] * 7 + [25] + [24] * 4
    xr.testing.assert_equal(days.frag.reconstruct().frag.unfold().x, ds.x)


@pytest.mark.parametrize(
    ("freq", "first", "count"),
    [
        ("6h", "2024-02-07 06:00", 240),
        ("W", "2024-02-05", 9),
        ("MS", "2024-02-01", 3),
        ("M", "2024-02-01", 3),
        ("1W", "2024-02-05", 9),
    ],
)
def test_other_periods(freq, first, count):
    ds = series(pd.date_range("2024-02-07 08:00", periods=24 * 60 - 2, freq="h"))
    folded = ds.frag.fold(freq=freq)
    assert (folded.indexes["curve"][0], folded.sizes["curve"]) == (pd.Timestamp(first), count)
    xr.testing.assert_equal(folded.frag.unfold(), ds)


def test_cftime():
    ds = series(xr.date_range("2001-02-03", periods=2000, calendar="360_day", use_cftime=True))
    years = ds.frag.fold(freq="YS")
    assert years.x.shape == (6, 360)
    xr.testing.assert_equal(years.frag.unfold(), ds)


def test_irregular_stamps_become_padded_curves():
    seconds = np.sort(np.random.default_rng(0).choice(30 * 86_400, 600, replace=False))
    ds = series(np.datetime64("2024-01-01", "s") + seconds.astype("m8[s]"))
    days = ds.frag.fold()
    assert days.argument.dims == ("curve", "point")
    xr.testing.assert_equal(days.frag.unfold(), ds)
    hours = pd.timedelta_range("1h", "23h", freq="h")
    hourly = days.frag.reconstruct(grid=hours).frag.unfold()
    assert hourly.sizes["time"] == 30 * 23
    elapsed = (hourly.time - np.datetime64("2024-01-01")) / np.timedelta64(1, "s")
    # The series rises by 20 a day, so values on the wrong day or hours would be far off.
    assert np.abs(hourly.x - np.interp(elapsed, seconds, ds.x)).mean() < 1


@pytest.mark.parametrize("chunk", [1, 100])
def test_fold_and_unfold_are_lazy_and_keep_other_dimensions(chunk):
    ds = series(pd.date_range("2024-03-28", periods=200, freq="h"))
    ds = ds.assign(x=ds.x * xr.DataArray([1, 2], dims="site"), flag=ds.x.astype("i4"), height=3)
    ds = ds.assign_coords(shift=("time", ["early", "late"] * 100))
    with dask.config.set(scheduler=(scheduler := CountingScheduler())):
        days = ds.chunk(time=chunk).frag.fold(tz=BERLIN)
        back = days.frag.unfold()
    assert scheduler.computes == 0
    assert days.x.dims == ("curve", "argument", "site")
    assert back.x.chunks is not None
    xr.testing.assert_identical(days.compute(), ds.frag.fold(tz=BERLIN))
    xr.testing.assert_equal(back.compute(), ds)


def test_gaps_are_filled_across_a_clock_change_and_a_file(tmp_path):
    true = xfrag.datasets.greensboro().temperature.sel(time=slice("2001-09", "2001-11"))
    gone = np.arange(len(true)) % 53 < 5
    gone[:5] = gone[-5:] = False
    true[~gone].frag.fold(tz=BERLIN).frag.reconstruct().to_netcdf(tmp_path / "days.nc")
    filled = xr.load_dataset(tmp_path / "days.nc", decode_timedelta=True).frag.unfold()
    xr.testing.assert_equal(filled.temperature[~gone], true[~gone])
    assert ((filled.temperature_source > 0) == gone).all()
    assert float((filled.temperature - true)[gone].std()) < 0.3 * float(true.std())
    assert filled.temperature.attrs["units"] == "degC"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"dim": "date"}, "no dimension 'date'.*'time'"),
        ({"tz": "Mars/Olympus"}, "no time zone"),
        ({"freq": "fortnight"}, "no period"),
    ],
)
def test_fold_refuses(keywords, message):
    with pytest.raises(ValueError, match=message):
        xfrag.datasets.market(3).frag.fold(**keywords)


def test_text_stamps_and_curves_without_time_are_refused():
    with pytest.raises(TypeError, match="to_datetime"):
        series(["2024-01-01", "2024-01-02"]).frag.fold()
    with pytest.raises(ValueError, match="no time axis"):
        xfrag.datasets.market(9).frag.fold().frag.smooth("price", argument="load").frag.unfold()


def test_absent_rows_come_back_from_a_single_day_or_a_series_with_a_late_stamp():
    times = pd.date_range("2024-07-01", periods=240, freq="h")
    day = series(times[:24]).drop_isel(time=[10, 11, 12])
    assert day.frag.fold().isel(curve=0).frag.unfold().indexes["time"].equals(times[:24])
    late = series(times + pd.to_timedelta(7 * (np.arange(240) == 100), "s"))
    back = late.drop_isel(time=[22, 23, 24, 25, *range(48, 74)]).frag.fold().frag.unfold()
    assert back.indexes["time"].equals(late.drop_isel(time=range(48, 72)).indexes["time"])


def test_pieces_folded_apart_join_up():
    ds = series(pd.date_range("2024-09-01", periods=24 * 61 + 1, freq="h", tz=BERLIN))
    pieces = [ds.isel(time=part).frag.fold() for part in (slice(720), slice(720, None))]
    xr.testing.assert_equal(xr.concat(pieces, "curve", join="outer").frag.unfold(), ds)


@pytest.mark.parametrize("zone", [timezone(timedelta(hours=1), "CET"), "dateutil/Europe/Berlin"])
def test_zones_and_attributes_of_the_stamps_come_back(zone):
    if isinstance(zone, str):
        pytest.importorskip("pandas", "3", "older ones cannot read every zone file with dateutil")
    ds = series(pd.date_range("2024-07-01", periods=48, freq="h", tz=zone))
    ds.time.attrs["long_name"] = "delivery"
    back = ds.frag.fold(freq=pd.Timedelta("1D")).frag.unfold()
    assert list(map(str, back.indexes["time"])) == list(map(str, ds.indexes["time"]))
    assert back.time.attrs == ds.time.attrs


@pytest.mark.parametrize("chunks", [None, {"time": 20}])
@pytest.mark.parametrize(
    ("dtype", "attrs"),
    [("i2", {"_FillValue": np.int16(-9)}), ("i2", {}), ("i1", {}), ("i1", {"_Unsigned": "true"})],
)
def test_packed_values_outside_their_range_stay_out_of_a_mean(dtype, attrs, chunks, tmp_path):
    stored = np.r_[1:31, 120, 32:49].astype(dtype)
    attrs = attrs | {"scale_factor": 0.5, "valid_range": np.array([0, 100], dtype)}
    stamps = pd.date_range("2024-01-01", periods=48, freq="h")
    ds = xr.decode_cf(xr.Dataset({"x": ("time", stored, attrs)}, {"time": stamps}))
    with pytest.warns(UserWarning, match="^1 of 48 values of 'x' lie outside"):
        days = (ds.chunk(chunks) if chunks else ds).frag.fold()
    assert days.x.mean().values == pytest.approx(0.5 * stored[stored <= 100].mean())
    days.to_netcdf(tmp_path / "days.nc")
    with netCDF4.Dataset(tmp_path / "days.nc") as file:
        assert file["x"].dtype == dtype
        assert file["x"].valid_range.tolist() == [0, 100]
    assert xr.load_dataset(tmp_path / "days.nc", decode_timedelta=True).x.count() == 47


def test_a_packed_range_does_not_mask_folded_values(tmp_path):
    ds = series(pd.date_range("2024-01-01", periods=48, freq="h")) + 101_000
    ds.x.attrs["valid_range"] = np.int16([-32_000, 32_000])
    ds.x.encoding = {"dtype": "i2", "scale_factor": 0.1, "add_offset": 101_000.0}
    ds.frag.fold().to_netcdf(tmp_path / "days.nc")
    with netCDF4.Dataset(tmp_path / "days.nc") as file:
        assert file["x"][:].count() == 48
