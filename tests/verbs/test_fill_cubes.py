"""`fill` and `validate_series` with `space=`, on cubes of one tile."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

import xfrag

SPACE = ("lat", "lon")
DIMS = ("time", *SPACE)
MEASURED, FILLED, OPEN = 0, 1, 3


def smooth(shape=(12, 14, 16), widths=(1, 2, 2), seed=0):
    """A field of unit variance, whose last column lies beside its first."""
    noise = np.random.default_rng(seed).normal(size=shape)
    field = gaussian_filter(noise, widths, mode=("reflect", "reflect", "wrap"))
    coords = {
        "time": pd.date_range("2020-01-01", periods=shape[0]),
        "lat": np.arange(shape[1]) / 2,
        "lon": np.arange(shape[2]) / 2,
    }
    return xr.DataArray(field / field.std() + noise[::-1, ::-1] / 30, coords, DIMS, "v")


def cloudy(truth, seed=1):
    """Hide two fifths, but leave each pixel a reading."""
    sky = smooth(truth.shape, (0, 2, 2), seed).values
    return truth.where((sky < 0.25) | (sky == sky.min(axis=0)))


def fill(data, *args, **keywords):
    return data.frag.fill(*args, **{"space": SPACE} | keywords)


def rms(array):
    return float(np.sqrt((array**2).mean()))


def error(out, truth):
    return rms((out.v - truth).where(out.v_source == FILLED))


def assert_same(a, b, tolerance=1e-4):
    for name in ("v", "v_stderr", "v_source"):
        np.testing.assert_allclose(a[name], b[name], 0, tolerance, err_msg=name)


@pytest.fixture(scope="module")
def truth():
    return smooth()


@pytest.fixture(scope="module")
def cube(truth):
    return cloudy(truth)


@pytest.fixture(scope="module")
def out(cube):
    return fill(cube, interval=0.95)


def test_clouds_are_filled_and_readings_kept(truth, cube, out):
    xr.testing.assert_equal(out.v.where(cube.notnull()), cube)
    np.testing.assert_array_equal(out.v_source, cube.isnull())
    np.testing.assert_array_equal(out.v_stderr > 0, cube.isnull())
    lines = rms((cube.interpolate_na("time") - truth).where(cube.isnull()))
    assert error(out, truth) < 0.5 * lines
    assert 0.5 < out.v.held_out_rmse / error(out, truth) < 2
    is_inside = (out.v_lower <= truth) & (truth <= out.v_upper)
    assert 0.88 < is_inside.where(cube.isnull()).mean() < 0.995


def test_draws_are_coherent_and_give_the_error_of_an_areas_mean(truth, cube):
    out = fill(cube, n_draws=30, seed=0)
    assert out.v_draws.dims == ("draw", *DIMS)
    z = (out.v_draws - out.v) / out.v_stderr.where(cube.isnull())
    assert 0.85 < rms(z) < 1.15
    assert (z * z.shift(lon=1)).mean() > 0.5
    assert (z * z.shift(time=1)).mean() > 0.2
    assert not (out.v_draws - cube).max()
    spread = rms(out.v_draws.mean(SPACE).std("draw"))
    assert 0.5 < rms((out.v - truth).mean(SPACE)) / spread < 2
    xr.testing.assert_equal(fill(cube, n_draws=2, seed=0).v_draws, out.v_draws[:2])
    assert not fill(cube, n_draws=2, seed=1).v_draws.equals(out.v_draws[:2])


def test_bounds_hold_for_fills_intervals_and_draws(cube):
    keywords = {"interval": 0.95, "n_draws": 2, "seed": 0}
    free, bounded = (fill(cube.clip(-1, 1), bounds=k, **keywords) for k in (None, (-1, 1)))
    for name in ("v", "v_lower", "v_upper", "v_draws"):
        assert abs(bounded[name]).max() <= 1 < abs(free[name]).max()
    with pytest.warns(UserWarning, match="bounds"):
        xr.testing.assert_equal(fill(cube, bounds=(-1, 1)).v.where(cube.notnull()), cube)


def test_a_transform_maps_the_fill_of_the_logarithm_back(cube, out):
    logged = fill(np.exp(cube), transform="log", interval=0.95)
    np.testing.assert_allclose(np.log(logged.v), out.v + out.v_stderr**2 / 2, atol=0.02)
    np.testing.assert_allclose(np.log(logged.v_lower), out.v_lower, atol=0.02)
    with pytest.raises(ValueError, match=r"'v'.*log"):
        fill(cube, transform="log")


def test_angles_are_filled_across_north(truth, cube, out):
    attrs = {"standard_name": "wind_from_direction", "units": "degree"}
    angles = fill((30 * cube % 360).assign_attrs(attrs), n_draws=2, seed=0)
    missed = (angles.v - 30 * truth + 180) % 360 - 180
    assert rms(missed.where(cube.isnull())) < 1.3 * 30 * error(out, truth)
    assert 0 <= angles.v_draws.min() < angles.v_draws.max() <= 360


@pytest.mark.parametrize("fault", [-999.0, 30.0])
def test_a_fault_does_not_shape_the_fill(cube, fault):
    at = tuple(np.argwhere(cube.notnull().values)[700])
    faulty, without = cube.copy(), cube.copy()
    faulty[at], without[at] = fault, np.nan
    expected = fill(without)
    screened = fill(faulty, screen=True)
    assert_same(screened, expected)
    assert np.argwhere(screened.v_suspect.values).tolist() == [list(at)]
    with pytest.warns(UserWarning, match=f"the worst is {fault:g} in 'v'"):
        kept = fill(faulty)
    assert kept.v[at] == fault
    np.testing.assert_allclose(
        kept.v.where(cube.isnull()), expected.v.where(cube.isnull()), 0, 1e-4
    )


def gap_lengths(cube):
    def of_pixel(missing):
        runs = np.cumsum(~missing)
        return missing * np.bincount(runs, missing)[runs]

    return np.apply_along_axis(of_pixel, 0, cube.isnull().values)


def test_long_gaps_and_ends_are_left_open(cube, out):
    short = fill(cube, longest_gap="2D")
    np.testing.assert_array_equal(short.v_source == OPEN, gap_lengths(cube) > 2)
    np.testing.assert_allclose(short.v, out.v.where(short.v_source != OPEN), atol=1e-4)
    inner = fill(cube, extrapolate=False)
    np.testing.assert_array_equal(inner.v.isnull(), cube.interpolate_na("time").isnull())
    np.testing.assert_array_equal(inner.v_source == OPEN, inner.v.isnull())


@pytest.mark.parametrize("dims", [DIMS, ("time",), SPACE])
def test_a_helper_informs_the_fill_only_when_named(truth, cube, dims):
    sizes = [truth.sizes[k] for k in dims]
    helper = xr.DataArray(np.random.default_rng(2).normal(size=sizes), dims=dims)
    # What varies in time alone is lost only with a whole image, and a map with a whole pixel.
    v = (cube + helper).where((cube.time != cube.time[5]) & (cube.lon != cube.lon[5]))
    ds = xr.Dataset({"v": v, "h": helper})
    everywhere = np.ones(cube.shape[1:], bool)
    alone, helped = (fill(ds, "v", using=k, mask=everywhere) for k in (None, "h"))
    assert_same(alone, fill(v.rename("v"), mask=everywhere))
    assert error(helped, truth + helper) < 0.8 * error(alone, truth + helper)
    xr.testing.assert_equal(helped.h, ds.h)


def test_variables_with_gaps_help_each_other(truth, cube, out):
    ds = xr.Dataset({"v": cube, "h": cloudy(2 * truth, seed=5)})
    both = fill(ds, using=["v", "h"])
    assert both.h.notnull().all()
    assert error(both, truth) < error(out, truth)


def test_empty_images_are_filled_and_absent_ones_put_in_only_with_a_step(truth, cube):
    absent = cube.drop_isel(time=[4, 8])
    assert fill(absent).time.equals(absent.time)
    stepped = fill(absent, step="1D")
    assert_same(stepped, fill(absent.reindex(time=cube.time)))
    assert (stepped.v_source[[4, 8]] == FILLED).all()
    assert error(stepped.isel(time=[4, 8]), truth) < 0.6
    assert stepped.v_stderr[4].mean() > 2 * stepped.v_stderr[2].mean()
    assert_same(fill(absent, step="1D", add_rows=False), stepped.sel(time=absent.time))


def test_images_that_are_close_in_time_tell_more_of_each_other():
    truth = smooth((60, 10, 12), (4, 2, 2)).isel(time=[0, 9, 10, 11, 20, 30, 41, 42, 50, 59])
    hours = pd.to_timedelta(np.random.default_rng(0).integers(0, 200, 10), "min")
    truth["time"] = truth.time + hours.values
    out = fill(truth.where(~truth.time.isin(truth.time[[2, 5]])))
    assert out.time.equals(truth.time)
    assert out.v_stderr[2].mean() < 0.7 * out.v_stderr[5].mean()
    assert rms(out.v[2] - truth[2]) < 0.3


def test_pixels_without_a_reading_are_land_unless_the_mask_has_them(truth, cube):
    sea = (cube.lat + cube.lon < 11).rename("sea")
    unseen = (cube.lat == 2) & (cube.lon == 3)
    given = cube.where(sea & ~unseen)
    assert ((fill(given).v_source == OPEN) == (~sea | unseen)).all()
    out = fill(given, mask=sea)
    assert (out.v.isnull() == ~sea).all()
    assert rms((out.v - truth).sel(lat=2, lon=3)) < 0.4
    masked = np.ma.masked_array(np.ones(sea.shape), ~sea.values)
    for mask in (sea.values, masked, sea.T, sea[::-1], sea.where(sea), sea.astype("i1").chunk()):
        assert_same(fill(given, mask=mask), out)
    named = fill(xr.Dataset({"v": given, "sea": sea.astype(float)}), mask="sea")
    assert_same(named, out)
    assert "sea" in named.data_vars


def test_readings_outside_the_mask_come_back_and_take_no_part(cube):
    sea = (cube.lat + cube.lon < 11).rename("sea")
    out = fill(cube.where(sea, cube + 50), mask=sea)
    assert_same(out.where(sea), fill(cube.where(sea), mask=sea).where(sea))
    np.testing.assert_array_equal(out.v.where(~sea), (cube + 50).where(~sea))


def test_a_mask_may_change_in_time(cube):
    water = (cube.lat + cube.lon < cube.time.dt.day + 4).astype("i1")
    out = fill(xr.Dataset({"v": cube.where(water), "water": water}), mask="water")
    assert (out.v.notnull() == water).all()
    assert "water_stderr" not in out
    assert_same(fill(cube.where(water)[::-1], mask=water.roll(time=5, roll_coords=True)), out)
    with pytest.raises(ValueError, match="other labels along 'time'"):
        fill(cube, mask=water.assign_coords(time=water.time + np.timedelta64(1, "D")))
    with pytest.raises(ValueError, match="by a comparison"):
        fill(cube, mask=(water - 1).chunk()).compute()


@pytest.mark.parametrize("chunks", [False, True])
def test_other_dimensions_are_filled_label_by_label_in_any_order(cube, out, chunks):
    other = cloudy(smooth(seed=3), seed=4).where(cube.lat < 5)
    levels = xr.concat([cube, other, np.nan * cube], pd.Index([5, 10, 20], name="depth"))
    levels = levels.transpose("lon", "depth", "time", "lat")
    found = fill(levels.chunk(depth=2, time=5) if chunks else levels).compute()
    assert found.v.dims == found.v_source.dims == levels.dims
    assert_same(found.sel(depth=5).transpose(*DIMS), out)
    assert_same(found.sel(depth=10).transpose(*DIMS), fill(other))
    assert (found.v_source.sel(depth=20) == OPEN).all()


def test_a_curvilinear_grid_is_filled_by_its_index(cube, out):
    grid = cube.drop_vars(SPACE).rename(lat="y", lon="x")
    grid = grid.assign_coords(lat=grid.y + 0.1 * grid.x**2, lon=grid.x - grid.y)
    grid = grid.drop_vars(["x", "y"], errors="ignore")
    found = fill(grid, space=("y", "x"))
    assert_same(found, out)
    assert found.lat.equals(grid.lat)
    with pytest.raises(ValueError, match=r"curvilinear .* 'x', 'y'|curvilinear .* 'y', 'x'"):
        fill(grid)


def test_coordinates_may_descend_or_cross_the_date_line(cube, out):
    assert_same(fill(cube.assign_coords(lat=-3 * cube.lat)), out)
    assert_same(fill(cube.assign_coords(lon=(cube.lon + 357) % 360 - 180)), out)


def test_one_dimension_of_space_follows_uneven_positions():
    truth = smooth((80, 1, 60), (1, 0, 8)).isel(lat=0, lon=[0, 1, 2, 12, 13, 24, 25, 26, 38])
    truth = truth.rename(lon="depth")
    given = truth.where(np.random.default_rng(0).random(truth.shape) > 0.25)
    out = fill(given, space="depth")
    assert out.v.dims == ("time", "depth")
    assert error(out, truth) < error(fill(given.drop_vars("depth"), space="depth"), truth)
    stderr = out.v_stderr.where(given.isnull()).mean("time")
    assert stderr[1] < 0.7 * stderr[-1]


def test_packed_single_precision_goes_back_to_a_file(cube, out, tmp_path):
    packing = {"dtype": "i2", "scale_factor": np.float32(1e-3), "add_offset": np.float32(290)}
    (cube + 290).to_netcdf(tmp_path / "in.nc", encoding={"v": packing | {"_FillValue": -32768}})
    packed = xr.load_dataset(tmp_path / "in.nc")
    found = fill(packed, n_draws=1)
    assert found.v.dtype == found.v_stderr.dtype == found.v_draws.dtype == packed.v.dtype == "f4"
    xr.testing.assert_equal(found.v.where(cube.notnull()), packed.v)
    assert rms(found.v - 290 - out.v) < 0.01
    found.to_netcdf(tmp_path / "out.nc")
    assert_same(xr.load_dataset(tmp_path / "out.nc"), found, 1e-3)
    with pytest.raises(ValueError, match="not decoded"):
        fill(xr.load_dataset(tmp_path / "in.nc", mask_and_scale=False))


@pytest.mark.parametrize("part", [{"time": [3, 4]}, {"lat": [3]}])
def test_a_cube_may_be_flat(truth, cube, part):
    flat = cube.isel(part)
    out = fill(flat, mask=np.ones(flat.shape[1:], bool))
    assert out.v.notnull().all()
    assert error(out, truth) < 0.9


def test_validation_scores_the_fill_beside_plain_ones(truth, cube, out):
    scores = cube.frag.validate_series(space=SPACE).sel(variable="v")
    ours, lines, usual = scores.rmse.values
    assert ours < 0.7 * min(lines, usual)
    assert 0.7 < ours / error(out, truth) < 2
    assert 0.85 < scores.coverage[0] <= 1
    levels = xr.concat([cube, 10 * truth], "depth").chunk(time=5)
    both = levels.frag.validate_series(space=SPACE).rmse.sel(variable="v")
    np.testing.assert_allclose(both.isel(depth=0), scores.rmse, 1e-4)
    assert (both.isel(depth=1) > 2 * scores.rmse).all()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"space": ("lat", "longitude")}, "'longitude', which is no dimension .*'lat', 'lon'"),
        ({"space": ("time", "lon")}, "'time', which is no dimension beside"),
        ({"space": ()}, "one or two dimensions, not 0"),
        ({"mask": np.ones((16, 14), bool)}, r"shape \(16, 14\), but .*'lat': 14"),
        ({"mask": xr.DataArray(np.ones((14, 15), bool), dims=SPACE)}, "put it on that grid"),
        ({"mask": smooth()[0].assign_coords(lat=np.arange(14)) > 0}, "other labels along 'lat'"),
        ({"mask": np.full((14, 16), 2)}, "by a comparison"),
        ({"mask": "land"}, "mask='land' is no variable"),
        ({"mask": np.ones((14, 16), bool), "space": None}, "pass space= with it"),
        ({"monotone": "increasing"}, "leave out either it or space="),
        ({"using": "lat"}, "using= takes variables"),
    ],
)
def test_bad_keywords_are_named(cube, keywords, message):
    with pytest.raises(ValueError, match=message):
        fill(cube, **keywords)


def test_bad_coordinates_are_named(cube):
    with pytest.raises(ValueError, match=r"'time' is a single label.*expand_dims"):
        fill(cube[0])
    for rows in ([0, 2, 1, 3], [0, 1, 1, 2]):
        with pytest.raises(ValueError, match=r"'lat' is not monotonic.*sortby"):
            fill(cube.isel(lat=rows))
    with pytest.raises(TypeError, match="'lat', whose labels are no numbers"):
        fill(cube.assign_coords(lat=cube.lat.astype(str)))


def test_other_calls_on_a_grid_point_to_space():
    sea = xfrag.datasets.cloudy_sea(10).reset_coords(drop=True)
    with pytest.warns(UserWarning, match=r"space=\('lat', 'lon'\)") as caught:
        sea.assign(other=sea.sst).chunk().frag.fill(using=())
    assert len(caught) == 1
    for keywords in ({}, {"argument": SPACE}):
        with pytest.raises(ValueError, match="call fill with space="):
            sea.frag.reconstruct(**keywords)
