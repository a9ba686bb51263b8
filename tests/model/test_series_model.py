"""A `SeriesModel` on other dates than its own, and from its file."""

import pickle

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import xfrag
from tests import helpers
from tests.helpers import rmse
from tests.series.records import red
from tests.verbs.test_fill import gaps, hours, stations

ASKED = {"interval": 0.9, "n_draws": 2, "seed": 0}


@pytest.fixture(scope="module")
def weather():
    return xfrag.datasets.greensboro()[["temperature", "humidity"]]


@pytest.fixture(scope="module")
def model(weather):
    return weather.sel(time=slice("2001-04", "2001-05")).frag.fit_series("temperature")


@pytest.fixture(scope="module")
def later(weather):
    ds = weather.sel(time=slice("2001-07", "2001-09"))
    return ds.assign(temperature=ds.temperature.where(~gaps(ds.sizes["time"], width=6)))


@pytest.fixture(scope="module")
def sites():
    data = stations(3, 8)[0] * xr.DataArray([1, 10, 100], {"station": ["a", "b", "c"]})
    return data.rename("v"), data.rename("v").frag.fit_series()


def test_a_reloaded_model_gives_the_same_fills(model, later, tmp_path):
    model.save(tmp_path / "model.nc")
    expected = later.frag.fill(model=model, **ASKED)
    for loaded in (xfrag.open_model(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model))):
        assert repr(loaded) == repr(model)
        xr.testing.assert_identical(later.frag.fill(model=loaded, **ASKED), expected)


@pytest.mark.parametrize("helper", [1, np.nan])
def test_later_dates_are_filled_well_even_without_the_helper(model, later, weather, helper):
    ds = later.assign(humidity=later.humidity.copy(data=helper * later.humidity.values))
    out = ds.frag.fill(model=model, interval=0.95).isel(time=later.temperature.isnull().values)
    truth = weather.temperature.sel(time=out.time)
    lines = later.temperature.interpolate_na("time").sel(time=out.time)
    assert rmse(out.temperature, truth.values) < 0.6 * rmse(lines, truth.values)
    assert ((out.temperature_lower < truth) & (truth < out.temperature_upper)).mean() > 0.9


@pytest.mark.parametrize("size", [2, 5, 24])
def test_a_short_stretch_is_filled(model, weather, size):
    truth = weather.sel(time="2001-07-10").isel(time=slice(size))
    ds = truth.assign(temperature=truth.temperature.where(np.arange(size) != size // 2))
    out = ds.frag.fill(model=model).isel(time=size // 2)
    assert abs(out.temperature - truth.temperature[size // 2]) < 3 * out.temperature_stderr < 5


def test_the_one_night_of_a_short_stretch_is_no_stuck_sensor():
    sun = xfrag.datasets.greensboro().irradiance
    model = sun.sel(time=slice("2001-09-20", "2001-09-30")).frag.fit_series()
    day = sun.sel(time=slice("2001-10-10T12", "2001-10-11T11"))
    assert not day.frag.fill(model=model, screen=True).irradiance_suspect.any()


def test_two_days_are_judged_by_the_models_record_and_not_by_their_own():
    """Cloud cover rests at 0 and at 100 for hours, which two days alone cannot tell."""
    steps = np.arange(24 * 118)
    shocks = np.random.default_rng(0).normal(size=len(steps))
    weather = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], shocks)
    cover = np.clip(np.round(50 + 20 * np.cos(2 * np.pi * steps / 24) + 50 * weather), 0, 100)
    cover = xr.DataArray(cover, {"time": pd.date_range("2024", periods=len(steps), freq="h")})
    model = cover[: 24 * 40].rename("v").frag.fit_series()
    is_read = (steps[:48] < 8) | (steps[:48] > 15)
    for start in steps[24 * 40 :: 48]:
        days = cover[start : start + 48].where(is_read).rename("v")
        out = days.frag.fill(model=model, screen=True)
        assert not out.v_suspect.any()
        assert out.v.max() < 105
        assert out.v_stderr.max() < cover.std()


@pytest.mark.filterwarnings("ignore:.*look like spikes")  # So short a stretch raises false alarms.
def test_a_days_own_spread_does_not_blow_up_a_skewed_fill():
    steps = np.arange(2400)
    weather = red(np.random.default_rng(0), len(steps), 0.95)
    level = 10 * np.exp(0.5 * np.cos(2 * np.pi * steps / 24) + 0.7 * weather)
    time = pd.date_range("2024", periods=len(steps), freq="h")
    level = xr.DataArray(level, {"time": time}, name="v")
    model = level[:960].frag.fit_series()
    is_read = (steps[:30] < 2) | (steps[:30] > 5)
    for start in steps[960:-48:48]:
        truth = level[start : start + 30]
        out = truth.where(is_read).frag.fill(model=model)
        assert abs(out.v - truth).max() < 2.5 * level.std()


def test_fills_do_not_move_when_far_readings_are_added(model, later):
    early = later.sel(time=slice(None, "2001-08")).frag.fill(model=model).sel(time="2001-07")
    whole = later.frag.fill(model=model).sel(time="2001-07")
    for name in ("temperature", "temperature_stderr"):
        assert (abs(whole[name] - early[name]) <= 0.01 * whole.temperature_stderr).all()


def test_nothing_is_computed_until_asked(sites):
    data, model = sites
    with dask.config.set(scheduler=(counter := helpers.CountingScheduler())):
        lazy = data.chunk(time=50, station=2).frag.fill(model=model, **ASKED)
    assert counter.computes == 0
    xr.testing.assert_allclose(lazy, data.frag.fill(model=model, **ASKED))


def test_each_label_finds_its_own_fit(sites, tmp_path):
    data, model = sites
    model.save(tmp_path / "model.nc")
    model = xfrag.open_model(tmp_path / "model.nc")
    whole = data.frag.fill(model=model)
    for labels in (["c", "a"], "b"):
        out = data.sel(station=labels).frag.fill(model=model)
        xr.testing.assert_allclose(out, whole.sel(station=labels))
    bare = data.sel(station="c", drop=True)
    expected = bare.frag.fill(model=bare.frag.fit_series())
    xr.testing.assert_allclose(bare.frag.fill(model=model.sel(station="c")), expected)
    np.testing.assert_allclose(whole.v_stderr.sel(station="c"), expected.v_stderr)


def test_a_model_of_a_constant_leaves_a_series_that_moves_open():
    data = hours(3).where(np.arange(72) != 30)
    model = (0 * data).frag.fit_series()
    assert (0 * data).frag.fill(model=model).v[30] == 0
    with pytest.warns(UserWarning, match="another constant value"):
        assert data.frag.fill(model=model).v_source[30] == 3


def test_data_unlike_the_models_is_named(model, later):
    kelvin = later.assign(temperature=later.temperature.assign_attrs(units="K"))
    minutes = later.assign_coords(time=pd.date_range("2002", periods=later.time.size, freq="min"))
    for wrong, keywords, message in [
        (later.drop_vars("humidity"), {}, "needs 'humidity'"),
        (later, {"var": "humidity"}, "fills 'temperature', and not 'humidity'"),
        (kelvin, {}, "'temperature' has the units 'K'"),
        (minutes, {}, "has a step of"),
        (later.expand_dims(site=2), {}, "other dimensions than in the model: 'site'"),
        (later, {"transform": "log"}, "transform= has no use with model="),
    ]:
        with pytest.raises(ValueError, match=message):
            wrong.frag.fill(model=model, **keywords)


def test_labels_unlike_the_models_are_named(sites):
    data, model = sites
    with pytest.raises(ValueError, match="no fit for station=z"):
        data.assign_coords(station=["a", "z", "c"]).frag.fill(model=model)
    with pytest.raises(ValueError, match="no fit at station=z"):
        model.sel(station="z")
    joint = data[:48].frag.fit_series(using="station")
    with pytest.raises(ValueError, match=r"inform each other.*lacks \['b'\]"):
        data.sel(station=["a", "c"]).frag.fill(model=joint)


def test_models_of_curves_and_of_series_are_not_mistaken(model, later):
    with pytest.raises(TypeError, match="SeriesModel, not Model"):
        later.frag.fill(model=helpers.true_model())
    with pytest.raises(TypeError, match=r"an xfrag\.Model, not .*SeriesModel"):
        helpers.shared(5)[0].frag.reconstruct(model=model)
