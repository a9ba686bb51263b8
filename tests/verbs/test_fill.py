"""`fill`, on series as loggers write them."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import xfrag
from benchmarks import series as benchmark
from tests import helpers
from tests.helpers import rmse


def cycle(stamps, seed=0):
    random, phase = np.random.default_rng(seed), np.arange(len(stamps)) * 2 * np.pi / 24
    values = 10 + 5 * np.sin(phase) + np.cumsum(random.normal(0, 0.2, len(stamps)))
    return xr.DataArray(values, {"time": stamps}, "time", "v")


def hours(days=20, **options):
    return cycle(pd.date_range("2023-03-15", periods=24 * days, freq="h", **options))


def gaps(size, seed=1, width=3):
    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=size), width)
    hidden = noise > 1.2 * noise.std()
    hidden[[0, -1]] = False
    return hidden


@pytest.fixture(scope="module")
def weather():
    truth = xfrag.datasets.greensboro().sel(time=slice("2001-05", "2001-08"))
    hidden = {name: gaps(truth.sizes["time"], k, 6) for k, name in enumerate(truth)}
    return truth.assign({name: truth[name].where(~each) for name, each in hidden.items()}), truth


def test_real_weather_beats_lines_with_honest_errors(weather, tmp_path):
    ds, truth = weather
    out = ds.frag.fill(
        bounds={"humidity": (0, 100), "irradiance": (0, None)}, interval=0.9, n_draws=3
    )
    alone = ds.frag.fill("humidity", using=())
    lines = ds.interpolate_na("time")
    assert rmse(out.humidity, truth.humidity.values) < 0.8 * rmse(
        alone.humidity, truth.humidity.values
    )
    for name in ds:
        filled, error = ds[name].isnull().values, (out[name] - truth[name]).values
        assert rmse(error, 0) < 0.5 * rmse(lines[name], truth[name].values)
        assert 0.5 < out[name].held_out_rmse / rmse(error[filled], 0) < 2
        assert out[name].held_out_rmse < out[name].held_out_rmse_linear
        inside = (out[f"{name}_lower"] <= truth[name]) & (truth[name] <= out[f"{name}_upper"])
        assert 0.82 < inside[filled].mean() < 0.98
        np.testing.assert_array_equal(out[f"{name}_source"], filled)
        assert not error[~filled].any()
        assert not out[f"{name}_stderr"][~filled].any()
    assert out.humidity_upper.max() == out.humidity_draws.max() == 100
    assert out.irradiance_lower.min() == out.irradiance_draws.min() == 0
    out.to_netcdf(tmp_path / "out.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), out)


def test_draws_give_a_total_its_uncertainty():
    scores = []
    for seed in range(8):
        truth = cycle(hours(30).time.values, seed)
        out = truth.where(~gaps(720, seed, 5)).frag.fill(n_draws=30, seed=0)
        scores.append(float((out.v.sum() - truth.sum()) / out.v_draws.sum("time").std()))
    assert 0.4 < rmse(scores, 0) < 1.7
    ratio = (out.v_draws.std("draw") / out.v_stderr.where(out.v_source == 1)).median()
    assert 0.8 < ratio < 1.2


@pytest.mark.parametrize(
    "stamps",
    [
        pd.date_range("2023-03-20", periods=480, freq="h", tz="Europe/Berlin"),
        pd.date_range("2023-01-01", periods=480, freq="D", tz="America/New_York"),
        pd.date_range("2023-01-01", periods=480, freq="min"),
        pd.date_range("1990-01-01", periods=480, freq="MS"),
        pd.date_range("1990-01-01", periods=480, freq="ME"),
        pd.date_range("2023-01-01", periods=72, freq="h"),
        pd.date_range("2023-01-01", periods=30, freq="W"),
        xr.date_range("0001-01-01", periods=480, freq="3h", calendar="360_day"),
        xr.date_range("0850-01-01", periods=480, freq="MS", calendar="noleap"),
    ],
    ids=lambda stamps: stamps.freqstr if hasattr(stamps, "freqstr") else stamps.freq,
)
def test_absent_rows_come_back_at_their_stamps(stamps):
    truth = cycle(stamps)
    present = ~gaps(len(stamps), width=1)
    out = truth[present].frag.fill()
    assert out.indexes["time"].equals(stamps)
    np.testing.assert_array_equal(out.v[present], truth[present])
    assert rmse(out.v.values[~present], truth.values[~present]) < 1.5


def test_drifting_unsorted_stamps_and_other_variables_are_kept():
    truth, random = hours(), np.random.default_rng(0)
    shift = np.cumsum(random.integers(-2, 3, 480)) + 420 * (np.arange(480) // 100)
    ds = truth.assign_coords(time=truth.time + shift.astype("m8[s]")).to_dataset()
    ds = ds.assign(note=("time", np.full(480, "ok")), site="A").isel(time=~gaps(480))
    out = ds.isel(time=random.permutation(ds.sizes["time"])).frag.fill()
    assert out.sizes["time"] == 480
    xr.testing.assert_equal(out.sel(time=ds.time)[["v", "note", "site"]], ds)
    assert set(out.note.values) == {"ok", ""}


def test_long_gaps_and_hours_that_no_day_has_stay_open():
    data = hours()
    data[50:53] = data[100:104] = np.nan
    assert data.frag.fill(longest_gap="3h").v_source[[49, 50, 52, 100, 103]].values.tolist() == [
        0,
        1,
        1,
        3,
        3,
    ]
    day = (data.time.dt.hour > 5) & (data.time.dt.hour < 20)
    assert data[day].frag.fill().indexes["time"].equals(data[day].indexes["time"])
    with pytest.warns(UserWarning, match="'v' is never measured"):
        assert (data.where(day).frag.fill().v.notnull() == day).all()


def test_empty_constant_and_tiny_series():
    ds = hours().where(~gaps(480)).to_dataset()
    with pytest.warns(UserWarning, match="'empty' has fewer than two readings"):
        out = ds.assign(empty=np.nan * ds.v, level=0 * ds.v + 3).frag.fill()
    assert (out.empty_source == 3).all()
    assert (out.level == 3).all()
    np.testing.assert_array_equal(out.v, ds.frag.fill().v)
    for size in (3, 5, 12):
        tiny = hours()[:size].where(np.arange(size) != 1)
        assert abs(tiny.frag.fill().v[1] - hours()[1]) < 2


@pytest.mark.parametrize(
    ("make", "step", "limit"), [(benchmark.rain, "h", 1.1), (benchmark.smooth, "5min", 1.02)]
)
def test_never_clearly_worse_than_straight_lines(make, step, limit):
    assert benchmark.over_lines(make(2880), step, 1) < limit


def stations(count, days=20):
    common, random = hours(days), np.random.default_rng(3)
    truth = common + xr.DataArray(
        0.05 * random.normal(size=(count, 24 * days)), dims=("station", "time")
    )
    hidden = np.stack([gaps(24 * days, k, 6) for k in range(count)], axis=1)
    return truth.where(~hidden).rename("v"), truth.values


@pytest.mark.parametrize("most", [40, 4])
def test_stations_inform_each_other_also_beyond_the_limit(most, monkeypatch):
    monkeypatch.setattr("xfrag._series.groups.MOST_SERIES", most)
    data, truth = stations(5)
    alone = data.frag.fill().v
    assert alone.dims == ("time", "station")
    np.testing.assert_array_equal(alone[:, 2], data[:, 2].frag.fill().v)
    assert rmse(data.frag.fill(using="station").v, truth) < 0.6 * rmse(alone, truth)


def test_lazy_in_windows_and_independent_of_chunks(monkeypatch):
    monkeypatch.setattr("xfrag._run.series.layout._WINDOW_VALUES", 100)
    monkeypatch.setattr("xfrag._run.series.layout._WINDOW_STEPS", 100)
    monkeypatch.setattr("xfrag._run.series.layout._WINDOW_PERIODS", 8)
    data, truth = stations(2, 21)
    data = data.isel(time=np.arange(24 * 21) % 97 != 5)
    given = {"n_draws": 2, "seed": 0, "longest_gap": "1D", "interval": 0.9}
    with dask.config.set(scheduler=(counter := helpers.CountingScheduler())):
        lazy = data.chunk(time=111, station=1).frag.fill(**given)
    assert counter.computes == 0
    assert lazy.v.chunks == ((168,) * 3, (1, 1))
    xr.testing.assert_allclose(lazy, data.frag.fill(**given), atol=1e-9)
    assert np.nanmax(abs(lazy.v - truth)) < 3


@pytest.mark.parametrize(("factor", "shift"), [(1e-30, 0), (1e30, 0), (1, 1e6)])
def test_units_do_not_matter(factor, shift):
    data = hours(10).where(~gaps(240))
    plain = data.frag.fill()
    out = (factor * data + shift).frag.fill()
    np.testing.assert_allclose((out.v - shift) / factor, plain.v, atol=1e-3)
    np.testing.assert_allclose(out.v_stderr / factor, plain.v_stderr, atol=1e-3)


def test_exact_copies_as_helpers_give_the_readings_back():
    truth = hours(30)
    ds = xr.Dataset({"v": truth.where(~gaps(720)), "w": truth, "x": truth, "y": -2 * truth})
    np.testing.assert_allclose(ds.frag.fill().v, truth, atol=1e-3)


@pytest.mark.parametrize("chunks", [None, 50])
def test_the_ends_can_be_left_open(chunks):
    data = hours(10)
    data[:3] = data[100:103] = data[-5:] = np.nan
    data = data.chunk(time=chunks) if chunks else data
    whole = data.frag.fill(interval=0.9, n_draws=2, seed=0).compute()
    out = data.frag.fill(interval=0.9, n_draws=2, seed=0, extrapolate=False).compute()
    xr.testing.assert_equal(out.isel(time=slice(3, -5)), whole.isel(time=slice(3, -5)))
    ends = out.isel(time=np.r_[:3, -5:0])
    assert (ends.v_source == 3).all()
    assert ends.drop_vars("v_source").to_dataarray().isnull().all()
    assert whole.v.notnull().all()


def test_a_list_of_periods_fills_with_each_of_them():
    t = np.arange(400)
    random = np.random.default_rng(0)
    # The highest harmonic of the day alternates from step to step, and is left to be found.
    shape = random.normal(size=24)[t % 24] + random.normal(size=17)[t % 17]
    truth = xr.DataArray(shape, {"time": hours(20).time[:400]}, "time", "v")
    data = (truth + 0.1 * random.normal(size=400)).where((t < 200) | (t > 260))
    both = data.frag.fill(period=["1D", "17h"]).v
    assert rmse(both[200:261], shape[200:261]) < 0.2
    assert "24 h, 17 h" in repr(data[:100].frag.fit_series(period=["1D", "17h"]))


def test_bad_input_is_named():
    data = hours()
    stray = xr.concat(
        [data, data[:1].assign_coords(time=[np.datetime64("2200-01-01", "ns")])], "time"
    )
    for wrong, keywords, message in [
        (data[[0, 1, 1, 2]], {}, "duplicate stamps"),
        (stray, {}, "longest break"),
        (data, {"using": "rain"}, "'rain' is no variable"),
        (data, {"bounds": (1, 0)}, "crossed"),
        (data, {"bounds": {"w": (0, 1)}}, "names 'w'"),
        (data, {"interval": 95}, "probability"),
        (data, {"longest_gap": 3}, "duration"),
        (data * 1e200, {}, "too extreme"),
        (data * 1e-200, {}, "too extreme"),
        (data - 10, {"transform": "log"}, "'v' holds -.*above zero"),
        (data, {"transform": "log", "monotone": "increasing"}, "cannot be monotone"),
        (data, {"period": "1h"}, "fewer than two steps"),
    ]:
        with pytest.raises(ValueError, match=message):
            wrong.frag.fill(**keywords)
    with pytest.warns(UserWarning, match="measured values of 'v' lie outside"):
        xr.testing.assert_equal(data.frag.fill(bounds=(None, 10)).v, data)
