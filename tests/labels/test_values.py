"""Values are read as their file means them."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests import helpers
from xfrag._core.mistakes import is_code
from xfrag._labels.read.angles import full_turn, warn_if_direction
from xfrag._labels.read.masking import masked

QUICK = {"method": "ANo", "n_components": 2}


def hours(n=96, seed=0):
    values = 10 + 3 * np.sin(np.arange(n) * np.pi / 12) + np.random.default_rng(seed).normal(size=n)
    values[[20 + seed, 21 + seed, n - 2]] = np.nan
    return xr.DataArray(values, {"time": pd.date_range("2024", periods=n, freq="h")}, name="v")


def as_from_r(ds):
    """Give each NaN the bits of R's NA."""
    ds = ds.copy(deep=True)
    for each in ds.data_vars.values():
        bits = {"float64": np.uint64(0x7FF00000000007A2), "float32": np.uint32(0x7F8007A2)}
        code = bits[each.dtype.name]
        each.values.view(code.dtype)[np.isnan(each.values)] = code
    return ds


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("verb", "keywords"),
    [
        ("reconstruct", QUICK),
        ("reconstruct", QUICK | {"grid": "argument"}),
        ("sample", QUICK | {"seed": 0}),
        ("smooth", {}),
        ("mean", {}),
    ],
)
def test_the_na_of_r_is_nan_in_curves(verb, keywords, dtype):
    ds = helpers.padded(20)[0].astype(dtype)
    ds.y[::3, -2] = ds.argument[1::3, -2] = np.nan
    ds.y.attrs["valid_range"] = [-99, 99]
    found, expected = (getattr(xfrag, verb)(each, "y", **keywords) for each in (as_from_r(ds), ds))
    xr.testing.assert_equal(found, expected)


def test_neither_the_na_of_r_nor_the_order_of_variables_changes_a_fill():
    ds = xr.Dataset({"a": hours(), "b": hours(seed=5).astype("f4") + hours().fillna(10)})
    xr.testing.assert_equal(as_from_r(ds[["b", "a"]]).frag.fill(), ds.frag.fill())


def test_the_na_of_r_hides_no_infinity():
    ds = hours().to_dataset()
    ds.v[3] = np.inf
    with pytest.raises(ValueError, match="infinite"):
        as_from_r(ds).frag.fill()


def write(path, dtype, attrs, special):
    values = np.r_[np.arange(10, 40), special].astype(dtype)
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", len(values))
        file.createVariable("time", "i4", "time")[:] = np.arange(len(values))
        file["time"].units = "hours since 2020-01-01"
        file.createVariable("v", dtype, "time")[:] = values
        file["v"].setncatts(attrs)


def masked_by_netcdf4(path):
    with netCDF4.Dataset(path) as file:
        return np.ma.getmaskarray(file["v"][:])


@pytest.mark.filterwarnings("ignore:.* treated as missing", "ignore:saving variable")
@pytest.mark.parametrize("chunks", [None, 7])
@pytest.mark.parametrize(
    ("dtype", "attrs", "special"),
    [
        ("f8", {"valid_range": [0, 1e20]}, [-999, -1e-9, 0, 1e20]),
        ("f4", {"valid_range": np.float32([0.1, 3.4e38])}, [0.1, 0.0999999]),
        ("f8", {"valid_max": 1e9}, [1e9, 1e9 + 1]),
        ("f4", {"valid_max": np.float32(50), "scale_factor": 0.5}, [50, 60]),
        ("i4", {"valid_range": np.int32([0, 2**31 - 2])}, [-1, 0, 2**31 - 2, 2**31 - 1]),
        ("i2", {"valid_range": np.int16([3, 900]), "scale_factor": np.float32(0.1)}, [2, 3, 900]),
        ("i2", {"valid_min": np.int16(3), "scale_factor": -0.1}, [2, 3, 900]),
        ("i1", {"valid_min": np.int8(0)}, [-1, 0]),
        ("i2", {}, [-32767, -32766]),
        ("u4", {"scale_factor": 0.01}, [2**32 - 1, 2**32 - 2]),
        ("i8", {}, [-9223372036854775806]),
        ("i2", {"missing_value": np.int16(-1)}, [-1, -32767]),
    ],
)
def test_masks_are_those_of_netcdf4(dtype, attrs, special, chunks, tmp_path):
    write(tmp_path / "in.nc", dtype, attrs, special)
    expected = masked_by_netcdf4(tmp_path / "in.nc")
    assert expected.any()
    check_masks(tmp_path, chunks, expected)


@pytest.mark.filterwarnings("ignore:.* treated as missing", "ignore:saving variable")
@pytest.mark.parametrize("chunks", [None, 7])
@pytest.mark.parametrize(
    ("dtype", "attrs", "invalid"),
    [
        ("i2", {"valid_range": np.int16([0, -6])}, [-5, -32767]),
        ("i1", {"valid_max": np.int8(-6), "scale_factor": 0.5}, [-5]),
    ],
)
def test_masks_of_unsigned_integers(dtype, attrs, invalid, chunks, tmp_path):
    """netCDF4 1.7.2 misses their default fill value, or fails on it, so it cannot be the judge."""
    write(tmp_path / "in.nc", dtype, attrs | {"_Unsigned": "true"}, [-7, -6, *invalid])
    check_masks(tmp_path, chunks, [False] * 32 + [True] * len(invalid))


def check_masks(tmp_path, chunks, expected):
    with xr.open_dataset(tmp_path / "in.nc", chunks=chunks) as ds:
        found = masked(ds, ["v"]).load()
    np.testing.assert_array_equal(found.v.isnull(), expected)
    found.to_netcdf(tmp_path / "out.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc"), found)


def test_fold_masks_the_default_fill_in_chunks(tmp_path):
    write(tmp_path / "in.nc", "i2", {}, [-32767, 5])
    expected = masked_by_netcdf4(tmp_path / "in.nc")
    with xr.open_dataset(tmp_path / "in.nc", chunks=7) as ds:
        np.testing.assert_array_equal(ds.frag.fold().frag.unfold().v.isnull(), expected)


def test_undecoded_unsigned_integers_are_refused():
    with pytest.raises(ValueError, match=r"not decoded.*_Unsigned"):
        hours().fillna(0).astype("i1").assign_attrs(_Unsigned="true").frag.fill()


@pytest.mark.parametrize("chunks", [None, 7])
@pytest.mark.parametrize("constant", [0, 85])
def test_a_dead_sensor_does_not_make_the_range_stale(constant, chunks):
    ds = hours().assign_attrs(valid_range=[2.0, 41.0]).to_dataset()
    ds.v[30:] = constant
    ds.v[[3, 4, 5, 6]] = [-5, 1, 50, 99]
    with pytest.warns(UserWarning, match="^70 of 94 .* treated as missing"):
        out = masked(ds.chunk(chunks) if chunks else ds, ["v"])
    assert out.v.count() == 24


@pytest.mark.parametrize(
    ("name", "attrs", "turn"),
    [
        ("x", {"long_name": "relative wind direction"}, 360),
        ("platform_heading", {"units": "degrees true"}, 360),
        ("x", {"long_name": "along-track current direction"}, 360),
        ("winddir", {"units": "degrees clockwise from true north"}, 360),
        ("x", {"standard_name": "platform_course"}, 360),
        ("x", {"standard_name": "direction_of_sea_water_velocity", "units": "rad"}, 2 * np.pi),
        ("lon", {}, 360),
        ("x", {"units": "degrees_east"}, 360),
        ("lat", {}, 0),
        ("off_nadir", {}, 0),
        ("airtemp", {}, 0),
        ("x", {"long_name": "standard deviation of wind direction"}, 0),
        ("x", {"standard_name": "wind_from_direction standard_error"}, 0),
    ],
)
def test_angles_are_known(name, attrs, turn):
    array = xr.DataArray([2.0, 358.0], name=name, attrs={"units": "degree"} | attrs)
    assert full_turn(array) == turn
    if turn:
        with pytest.warns(UserWarning, match="seems to be a direction"):
            warn_if_direction(array)
    else:
        warn_if_direction(array)


@pytest.mark.parametrize("fault", ["stuck", "off the circle"])
def test_faults_of_an_angle_are_found_but_its_seam_is_none(fault):
    wind = ((hours(240) - 16.5) % 360).assign_attrs(
        standard_name="wind_from_direction", units="degree"
    )
    where = {"stuck": np.s_[101:160], "off the circle": np.s_[101:102]}[fault]
    wind[where] = {"stuck": float(wind[100]), "off the circle": 9999}[fault]
    found = wind.frag.fill(screen=True).v_suspect
    np.testing.assert_array_equal(np.flatnonzero(found), np.arange(240)[where])


@pytest.mark.parametrize("codes", [(-9999, 9999), (-9999, -8888), (-999, 999, 32767)])
def test_one_code_does_not_hide_another(codes):
    values = np.r_[hours().values, np.repeat(codes, 20)]
    np.testing.assert_array_equal(is_code(values), np.isin(values, codes))


@pytest.mark.parametrize("has_model", [False, True])
@pytest.mark.parametrize("value", [-9999, 500])
def test_one_wild_value_in_a_curve_is_named_once(value, has_model):
    ds = helpers.padded(20)[0]
    ds.y[3, 1] = value
    keywords = {"model": helpers.true_model(noise=0.01)} if has_model else {}
    with pytest.warns(UserWarning, match=f"holds {value}, very far|Some reconstructed") as caught:
        ds.frag.reconstruct("y", **keywords)
    assert sum("very far" in str(each.message) for each in caught) == 1


def test_a_value_that_the_model_expects_is_not_wild_in_a_calm_curve():
    y = 1e-3 * np.random.default_rng(0).normal(size=(1, 40))
    y[0, 20] = 0.2
    calm = xr.DataArray(y, {"argument": np.linspace(0, 1, 40)}, ("curve", "argument"), name="y")
    calm.frag.reconstruct(model=helpers.true_model(noise=0.01))


@pytest.mark.parametrize("verb", ["fill", "fit_series", "validate_series"])
@pytest.mark.parametrize(
    "stations",
    [
        ("station", [48, 48], {"sample_dimension": "time"}),
        ("station", [48, 48], {"sample_dimension": "since_renamed"}),
        ("time", [0, 1] * 48, {"instance_dimension": "station"}),
        ("time", ["a", "b"] * 48, {"cf_role": "timeseries_id"}),
    ],
)
def test_the_stations_of_a_ragged_array_are_not_merged(verb, stations):
    with pytest.raises(ValueError, match="'which' divides 'time' among 2 stations"):
        getattr(xfrag, verb)(hours().to_dataset().assign(which=stations))


@pytest.mark.parametrize("layout", ["padded", "ragged", "shared"])
def test_a_measured_value_beyond_the_model_comes_back(layout):
    model = helpers.true_model(noise=0.01)
    table = pd.DataFrame({"curve": 0, "argument": [0.2, 0.6, 1.5, 1.6], "y": [1, 2, 3, np.nan]})
    ds = {
        "padded": xr.Dataset(
            {key: (("curve", "point"), [table[key]]) for key in ("argument", "y")}
        ),
        "ragged": xr.Dataset({key: ("obs", table[key]) for key in ("argument", "y")}).assign(
            count=("curve", [4], {"sample_dimension": "obs"})
        ),
        "shared": table.set_index(["curve", "argument"]).to_xarray(),
    }[layout]
    with pytest.warns(UserWarning, match="covers"):
        out = ds.frag.reconstruct("y", model=model, grid="argument", interval=0.9)
    np.testing.assert_array_equal(out.y.values.ravel(), table.y)
    assert out.y_source.values.ravel().tolist() == [0, 0, 0, 3]
    with pytest.warns(UserWarning, match="covers"):
        draws = ds.frag.sample("y", model=model, grid="argument", seed=0)
    assert (draws.y.values.reshape(-1, 4)[:, 2] == 3).all()
