"""The `SeriesModel` of a cube."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests.run.test_cube_tiles import small_tiles
from tests.verbs.test_fill_cubes import OPEN, SPACE, assert_same, cloudy, error, fill, rms, smooth


@pytest.fixture(scope="module")
def truth():
    field = smooth((30, 12, 14))
    return (field + field.lat).where(field.lat + field.lon < 10).rename("v")


@pytest.fixture(scope="module")
def past(truth):
    return cloudy(truth)[:20]


@pytest.fixture(scope="module")
def later(truth):
    return cloudy(truth)[20:]


@pytest.fixture(scope="module")
def model(past):
    return past.frag.fit_series(space=SPACE)


def test_a_model_fills_other_dates_about_as_well_as_a_fresh_fit(truth, later, model):
    out = later.frag.fill(model=model)
    assert error(out, truth) < 1.15 * error(fill(later), truth)
    assert 0.7 < rms((out.v - truth) / out.v_stderr.where(later.isnull())) < 1.3
    assert_same(fill(later, model=model), out)
    assert_same(later.T.frag.fill(model=model).transpose(*later.dims), out)


def test_a_model_knows_the_sea_and_its_levels_for_a_single_image(truth, later, model):
    for image in (later[:1], np.nan * later[:1]):
        out = image.frag.fill(model=model)
        np.testing.assert_array_equal(out.v_source == OPEN, truth[:1].isnull())
        assert error(out, truth) < 0.8 * float(truth.std())
    south = truth[0].notnull() & (truth.lat < 3)
    masked = later.frag.fill(model=model, mask=south)
    assert (masked.v.notnull() == (south | later.notnull())).all()


def test_a_model_knows_the_season_of_each_pixel():
    noise = smooth((60, 8, 10), (0, 2, 2))
    noise["time"] = pd.date_range("2015-01-01", periods=60, freq="MS")
    truth = (noise + (2 + noise.lon) * np.cos(np.pi * noise.time.dt.month / 6)).rename("v")
    model = cloudy(truth)[:48].frag.fit_series(space=SPACE)
    for month in (53, 59):
        assert error((np.nan * truth[[month]]).frag.fill(model=model), truth) < 2


def test_pairs_of_images_minutes_apart_do_not_hide_the_year():
    cube = cloudy(smooth((36, 6, 6)))
    days = np.cumsum(np.random.default_rng(0).integers(10, 70, 26))
    dates = pd.Timestamp("2015-01-01 10:30") + pd.to_timedelta(days, "D")
    cube["time"] = dates.union(dates[:10] + pd.Timedelta("25min"))
    assert re.search(r"cycles +365.2\d* days\n", repr(cube.frag.fit_series(space=SPACE)))


def test_a_model_puts_in_absent_images_only_if_it_was_given_a_step(past, later, model):
    absent = later.drop_isel(time=4)
    assert absent.frag.fill(model=model).time.equals(absent.time)
    stepped = past.frag.fit_series(space=SPACE, step="1D")
    assert absent.frag.fill(model=stepped).time.equals(later.time)


def test_the_repr_gives_scales_in_the_units_of_the_data():
    cube = cloudy(smooth((24, 20, 40), (1, 1.5, 3)))
    cube["lat"] = ("lat", 10.0 * np.arange(20), {"units": "km"})
    cube["lon"] = ("lon", 100.0 * np.arange(40), {"units": "m"})
    model = cube.frag.fit_series(space=SPACE)
    assert "20 cells, 10 km apart" in repr(model)
    pattern = r"([\d.]+) days in time, ([\d.]+) km along lat, ([\d.]+) m along lon"
    found = np.array(re.search(pattern, repr(model)).groups(), float)
    # Noise that is smoothed over a width w keeps a correlation of 1 / e over 2 w.
    np.testing.assert_allclose(found, 2 * np.array([1, 15, 300]), 0.5)
    assert "km along lat" in model._repr_html_()


def test_a_saved_model_of_tiles_labels_and_helpers_fills_the_same(monkeypatch, tmp_path):
    small_tiles(monkeypatch)
    truth = smooth((8, 6, 26))
    h = smooth(truth.shape, seed=2)
    v = cloudy(truth + 2 * h)
    levels = xr.concat([np.exp(v), np.exp(-v), np.nan * v], pd.Index(["a", "b", "c"], name="level"))
    ds = xr.Dataset({"v": levels, "h": cloudy(h, seed=3)})
    model = ds.frag.fit_series("v", space=SPACE, using="h", transform={"v": "log"})
    model.save(tmp_path / "model.nc")
    opened = xfrag.open_model(tmp_path / "model.nc")
    assert repr(opened) == repr(model)
    out = ds.frag.fill(model=model, n_draws=1, seed=0)
    xr.testing.assert_allclose(ds.frag.fill(model=opened, n_draws=1, seed=0), out, 1e-4)
    one = ds.sel(level="b")
    out = ds.frag.fill(model=opened)
    assert_same(one.frag.fill(model=opened), out.sel(level="b"))
    assert_same(one.drop_vars("level").frag.fill(model=opened.sel(level="b")), out.sel(level="b"))
    slope = re.search(r"(\S+) on h", repr(opened.sel(level="b")))[1]
    assert float(slope) == pytest.approx(-2, abs=0.4)
    with pytest.raises(ValueError, match="'lat' was not fitted label by label"):
        opened.sel(lat=0)
    with pytest.raises(ValueError, match="needs 'h'"):
        ds[["v"]].frag.fill(model=opened)


def test_a_model_keeps_its_tiles_whatever_the_limits_of_the_day(monkeypatch):
    cube = cloudy(smooth((8, 6, 26)))
    with monkeypatch.context() as patch:
        small_tiles(patch)
        model = cube.frag.fit_series(space=SPACE)
        expected = cube.frag.fill(model=model)
    assert_same(cube.frag.fill(model=model), expected)


def test_a_fit_tells_if_its_last_window_is_empty(monkeypatch, past):
    small_tiles(monkeypatch, images=8)
    with pytest.warns(UserWarning, match="fewer than two readings"):
        past.where(past.time < past.time[10]).frag.fit_series(space=SPACE)


def test_a_model_is_scored_on_other_dates(truth, later, model):
    # Ten images take few clouds, so one score can be twice another.
    scores = [later.frag.validate_series(model=model, seed=seed).rmse for seed in range(4)]
    rmse = np.mean([each.sel(variable="v") for each in scores], axis=0)
    assert rmse[0] < 0.7 * rmse[1]
    assert 0.6 < rmse[0] / error(later.frag.fill(model=model), truth) < 2


def test_another_grid_is_refused(later, model):
    for other in (later[:, 1:], later[:, ::-1], later.assign_coords(lat=later.lat + 0.1)):
        with pytest.raises(ValueError, match=r"12 positions from 0 to 5.5 along 'lat'"):
            other.frag.fill(model=model)
    for other in (later.isel(lat=0), later.rename(lat="y"), later.expand_dims(depth=2)):
        with pytest.raises(ValueError, match="other dimensions than in the model"):
            other.frag.fill(model=model)
    with pytest.raises(ValueError, match="space= has no use with model="):
        later.frag.fill(model=model, space="lat")
    single = later.assign_coords(lat=later.lat.astype("f4") + 1e-7)
    assert_same(single.frag.fill(model=model), later.frag.fill(model=model))
