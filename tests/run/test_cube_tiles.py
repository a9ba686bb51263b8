"""Cubes of several tiles, whose limits are shrunk, in memory and out of it."""

import dask
import dask.array
import numpy as np
import pytest
import xarray as xr
from scipy.fft import next_fast_len

from tests.helpers import CountingScheduler, random_chunks
from tests.verbs.test_fill_cubes import (
    OPEN,
    SPACE,
    assert_same,
    cloudy,
    error,
    fill,
    gap_lengths,
    rms,
    smooth,
)

LAYOUT = "xfrag._run.cubes.layout"


def small_tiles(monkeypatch, side=24, margin=6, images=1024):
    monkeypatch.setattr(f"{LAYOUT}._TILE_SIDE", side)
    monkeypatch.setattr(f"{LAYOUT}._MARGIN", margin)
    monkeypatch.setattr(f"{LAYOUT}._TILE_IMAGES", images)


def roughness(array, dim):
    """The mean square of the steps along `dim`, at each of its labels."""
    return (array.diff(dim) ** 2).mean([k for k in array.dims if k != dim])


def test_tiles_in_space_leave_no_seams(monkeypatch):
    truth = smooth((16, 26, 36))
    cube = cloudy(truth)
    whole = fill(cube)
    small_tiles(monkeypatch)
    assert fill(cube.chunk()).v.chunks == ((16,), (9, 9, 8), (12, 12, 12))
    tiled = fill(cube, n_draws=3, seed=0)
    assert error(tiled, truth) < 1.15 * error(whole, truth)
    np.testing.assert_array_equal(tiled.v_source, whole.v_source)
    z = (tiled.v_draws - tiled.v) / tiled.v_stderr.where(cube.isnull())
    for dim, seams in (("lat", [8, 17]), ("lon", [11, 23])):
        for field in (tiled.v - whole.v, z):
            steps = roughness(field, dim)
            assert steps[seams].mean() < 1.3 * steps.mean()
        assert 0.85 < rms(z.isel({dim: seams})) < 1.15


@pytest.mark.parametrize("side", [320, 24])
def test_the_globe_has_no_seam(monkeypatch, side):
    small_tiles(monkeypatch, side)
    truth = smooth((12, 10, 36))
    truth["lon"] = np.arange(-180, 180, 10)
    edges = np.abs(truth.lon + 5) > 160
    cube = cloudy(truth).where(~edges | (truth.time.dt.day % 4 == 0))
    everywhere = np.ones(cube.shape[1:], bool)
    globe = fill(cube, mask=everywhere, n_draws=2, seed=0)
    strip = fill(cube.assign_coords(lon=cube.lon / 2), mask=everywhere)
    strip["lon"] = cube.lon
    assert error(globe.where(edges), truth) < 0.85 * error(strip.where(edges), truth)
    for field in (globe.v, globe.v_draws):
        steps = roughness(field.roll(lon=18), "lon")
        assert steps[17] < 1.3 * roughness(truth.roll(lon=18), "lon")[17]
    assert_same(fill(cube.chunk(lon=7), mask=everywhere).compute(), globe)


def test_a_globe_may_repeat_its_first_meridian():
    truth = smooth((12, 10, 36))
    truth["lon"] = np.arange(0, 360, 10)
    edges = np.abs(truth.lon - 175) > 160
    cube = cloudy(truth).where(~edges | (truth.time.dt.day % 4 == 0))
    repeated = xr.concat([cube, cube[..., :1].assign_coords(lon=[360])], "lon")
    everywhere = np.ones(repeated.shape[1:], bool)
    both = fill(repeated, mask=everywhere)
    strip = fill(repeated.assign_coords(lon=repeated.lon / 2), mask=everywhere)
    strip["lon"] = repeated.lon
    assert error(both.where(edges), truth) < 0.85 * error(strip.where(edges), truth)
    assert rms(both.v[..., 0] - both.v[..., -1]) < 0.05 * rms(strip.v[..., 0] - strip.v[..., -1])
    xr.testing.assert_equal(both.v.where(repeated.notnull()), repeated)


def test_a_wide_cube_is_cut_into_tiles_with_a_fast_transform():
    empty = xr.DataArray(dask.array.zeros((2, 1, 7200)), dims=("time", *SPACE), name="v")
    empty["time"] = xr.date_range("2024", periods=2)
    core = fill(empty).v.chunks[-1][0]
    assert 7200 / core < 29
    assert next_fast_len(core + 64) == core + 64


def test_windows_in_time_see_beyond_their_ends(monkeypatch):
    truth = smooth((90, 8, 10), (2, 2, 2))
    cube = cloudy(truth)
    cube[[29, 30, 59, 60]] = np.nan
    whole = fill(cube)
    small_tiles(monkeypatch, images=36)
    assert fill(cube.chunk()).v.chunks[0] == (30, 30, 30)
    tiled = fill(cube)
    assert error(tiled, truth) < 1.2 * error(whole, truth)
    ends = {"time": [29, 30, 59, 60]}
    assert error(tiled.isel(ends), truth) < 1.3 * error(whole.isel(ends), truth)
    cube[24:36, :3] = np.nan
    short = fill(cube, longest_gap="10D")
    np.testing.assert_array_equal(short.v_source == OPEN, gap_lengths(cube) > 10)


@pytest.mark.parametrize("seed", range(2))
def test_results_do_not_depend_on_the_chunks(monkeypatch, seed):
    small_tiles(monkeypatch, images=12)
    truth = smooth((14, 8, 26))
    random = np.random.default_rng(seed)
    ds = xr.Dataset({"v": cloudy(truth).where(truth.lon > 1), "h": cloudy(truth, 2) + truth.lat})
    chunks = {dim: random_chunks(random, size) for dim, size in ds.sizes.items()}
    keywords = {"using": "h", "n_draws": 1, "seed": 0, "extrapolate": bool(seed)}
    lazy = fill(ds.chunk(chunks), "v", **keywords)
    xr.testing.assert_allclose(lazy.compute(), fill(ds, "v", **keywords), atol=1e-4)


def test_a_tile_of_land_is_passed_over_and_one_without_readings_named(monkeypatch):
    small_tiles(monkeypatch)
    cube = cloudy(smooth((8, 8, 48)))
    cube = cube.where(cube.lon < 6)
    assert (fill(cube).v.notnull() == (cube.lon < 6)).all()
    with pytest.warns(UserWarning, match="fewer than two readings"):
        out = fill(cube, mask=np.ones(cube.shape[1:], bool))
    assert out.v[..., :24].notnull().all()
    assert (out.v_source[..., 36:] == OPEN).all()


def test_nothing_is_computed_until_it_is_asked_for(monkeypatch):
    small_tiles(monkeypatch)
    truth = smooth((12, 8, 26))
    cube = cloudy(truth).where(truth.lon > 1)
    model = cube.chunk(time=5).frag.fit_series(space=SPACE)
    scheduler = CountingScheduler()
    with dask.config.set(scheduler=scheduler):
        fill(cube.chunk(time=1), mask=(cube[0] > 0).chunk(), longest_gap="2D", extrapolate=False)
        lazy = cube.chunk(time=1).frag.fill(model=model, n_draws=2, interval=0.9)
        assert scheduler.computes == 0
        found = lazy.compute()
    assert_same(found, cube.frag.fill(model=cube.frag.fit_series(space=SPACE)))
    assert error(found, truth) < 1.2 * error(fill(cube), truth)


def test_images_are_read_as_their_windows_need_them(monkeypatch):
    small_tiles(monkeypatch, images=6)
    events = []

    def read(block):
        events.append("read")
        return block

    def work(task, values, *_):
        events.append("fill")
        return np.zeros(values.shape, task.dtype)

    monkeypatch.setattr("xfrag._run.cubes.task.CubeTask.fill", work)
    cube = smooth((60, 4, 4)).chunk(time=1)
    cube.data = cube.data.map_blocks(read, meta=cube.data._meta)
    fill(cube).compute(scheduler="sync")
    # One pass finds the mask, and a second feeds the windows.
    assert events.count("read") == 2 * 60
    assert events.index("fill") < 60 + 15


def test_a_lazy_cube_takes_a_mask_that_changes_in_time():
    cube = cloudy(smooth((6, 8, 8)))
    mask = smooth(cube.shape, seed=3) > -1
    assert_same(fill(cube.chunk(time=2), mask=mask), fill(cube, mask=mask))


def test_too_many_tiles_are_refused():
    values = dask.array.zeros((2000, 2, 7000, 7000), chunks=-1)
    cube = xr.DataArray(values, {"time": xr.date_range("2024", periods=2)}, ("run", "time", *SPACE))
    with pytest.raises(ValueError, match="number of tiles of 'v'"):
        fill(cube.rename("v"))


def daily_files(cube, folder):
    for day in range(len(cube)):
        cube.isel(time=[day]).to_netcdf(folder / f"day{day:02}.nc")
    return xr.open_mfdataset(sorted(folder.glob("day*.nc")))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_one_file_a_day_goes_to_zarr_and_netcdf(monkeypatch, tmp_path):
    pytest.importorskip("zarr")
    small_tiles(monkeypatch, images=12)
    cube = cloudy(smooth((13, 6, 25))).astype("f4")
    expected = fill(cube)
    with daily_files(cube, tmp_path) as lazy:
        fill(lazy).to_zarr(tmp_path / "out.zarr")
        fill(lazy).to_netcdf(tmp_path / "out.nc")
    assert_same(xr.open_zarr(tmp_path / "out.zarr"), expected)
    assert_same(xr.load_dataset(tmp_path / "out.nc"), expected)
    # The chunks that a store had must not be taken for those of the result.
    cube.to_dataset().chunk(time=5, lon=7).to_zarr(tmp_path / "in.zarr")
    fill(xr.open_zarr(tmp_path / "in.zarr")).to_zarr(tmp_path / "again.zarr")
    assert_same(xr.open_zarr(tmp_path / "again.zarr"), expected)
