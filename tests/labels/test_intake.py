"""Ordinary input is read as it was meant, and likely mistakes are named."""

import stat

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.verbs.test_fill import hours

QUICK = {"method": "ANo", "n_components": 2}


@pytest.fixture
def ds():
    return helpers.shared(30)[0]


@pytest.fixture(scope="module")
def model():
    ds = helpers.shared(30)[0]
    return ds.assign(y=ds.y.assign_attrs(units="m")).frag.fit(method="ANo")


@pytest.mark.parametrize("chunks", [None, 7])
def test_the_valid_range_masks_unless_it_is_stale(ds, model, chunks):
    ds = ds.chunk(curve=chunks) if chunks else ds
    with pytest.warns(UserWarning, match=f"^{int((ds.y > 4).sum())} of .* treated as missing"):
        out = ds.assign(y=ds.y.assign_attrs(valid_max=4.0)).frag.reconstruct(model=model)
    xr.testing.assert_equal(out, ds.where(ds.y <= 4).frag.reconstruct(model=model))
    with pytest.warns(UserWarning, match="stale"):
        out = ds.assign(y=ds.y.assign_attrs(valid_range=[50, 60])).frag.reconstruct(model=model)
    xr.testing.assert_equal(out, ds.frag.reconstruct(model=model))


@pytest.mark.parametrize("is_folded", [False, True])
def test_packed_integers_with_the_default_fill_and_a_packed_range(is_folded, tmp_path):
    values = np.ma.masked_array(hours().values, np.arange(480) == 7)
    values[9] = 90
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 480)
        file.createVariable("time", "i4", "time")[:] = np.arange(480)
        file["time"].units = "hours since 2020-01-01"
        file.createVariable("v", "i2", "time").scale_factor = 0.01
        file["v"][:] = values
        file["v"].valid_max = np.int16(5000)
    ds = xr.load_dataset(tmp_path / "a.nc")
    with pytest.warns(UserWarning, match="^1 of 479"):
        out = ds.frag.fold() if is_folded else ds.frag.fill()
    if is_folded:
        assert np.flatnonzero(out.v.isnull()).tolist() == [7, 9]
        out = out.frag.unfold().frag.fill()
    assert np.flatnonzero(out.v_source == 1).tolist() == [7, 9]


def test_quantities_keep_their_units_and_are_checked(ds, model):
    pytest.importorskip("pint_xarray")
    metres = ds.pint.quantify(y="meter")
    assert metres.frag.reconstruct(model=model).y_stderr.units == "m"
    assert hours().pint.quantify("km").frag.fill().v.units == "km"
    with pytest.raises(ValueError, match="'cm'"):
        metres.pint.to(y="cm").frag.reconstruct(model=model)


@pytest.mark.filterwarnings("ignore:Some reconstructed values")
@pytest.mark.parametrize("code", [-9999, -999.9, 32767, 1e20])
def test_a_code_for_missing_is_named_once(ds, model, code):
    for call in (
        lambda: ds.fillna(code).frag.reconstruct(**QUICK),
        lambda: ds.fillna(code).frag.reconstruct(model=model),
        lambda: hours().where(np.arange(480) % 50 > 0, code).frag.fill(),
    ):
        with pytest.warns(UserWarning, match="repeatedly|codes|Some reconstructed") as caught:
            call()
        assert sum(f" {code:.7g} " in str(each.message) for each in caught) == 1


def test_a_stray_argument_and_a_direction_are_named(ds):
    padded = helpers.padded()[0]
    padded.argument[3, -1] = 65535
    with pytest.warns(UserWarning, match="65535.*stretches"):
        padded.frag.mean()
    with pytest.warns(UserWarning, match="sine and cosine"):
        hours().assign_attrs(units="degrees").frag.fill()
    ds.y.assign_attrs(units="degree", standard_name="solar_zenith_angle").frag.mean()


def test_wrong_turns_point_the_way(ds):
    with pytest.raises(ValueError, match=r"frag\.fill\(\)"):
        hours().frag.reconstruct()
    with pytest.raises(TypeError, match="astype"):
        ds.assign_coords(argument=ds.argument.astype(str)).frag.reconstruct()


def test_sizes_are_refused_before_anything_is_allocated(ds):
    stray = pd.date_range("2024", periods=50, freq="10ms").append(pd.DatetimeIndex(["1970"]))
    for call in (
        lambda: hours().frag.fold(freq="ms"),
        lambda: xr.DataArray(np.zeros(51), {"time": stray}).frag.fold(freq="s"),
        lambda: ds.expand_dims(site=100).frag.covariance(grid=4000),
        lambda: ds.chunk().frag.sample(n_draws=10**8),
        lambda: hours().chunk().frag.fill(n_draws=10**8),
    ):
        with pytest.raises(ValueError, match="above the limit"):
            call()


def test_tables_with_zones_arrow_dates_and_reserved_space(ds, tmp_path):
    table = ds.to_dataframe().reset_index().rename(columns={"argument": "hour"})
    day = pd.Timestamp("2024-03-20") + pd.to_timedelta(table.pop("curve"), "D")
    given = {"curve": "day", "argument": "hour", "value": "y"}
    shared = xfrag.from_dataframe(
        table.assign(day=day.dt.tz_localize("Asia/Tokyo")), layout="shared", **given
    )
    out = shared.frag.reconstruct(**QUICK)
    assert out.day.time_zone == "Asia/Tokyo"
    np.testing.assert_allclose(out.y.sel(day="2024-03-21"), ds.frag.reconstruct(**QUICK).y[1])
    ragged = xfrag.from_dataframe(table.assign(day=day), **given)
    roomy = ragged.pad(obs=(0, 4), keep_attrs=True)
    xr.testing.assert_equal(roomy.frag.reconstruct(**QUICK), ragged.frag.reconstruct(**QUICK))
    assert roomy.frag.reconstruct(grid="hour", **QUICK).y_source[-5:].values.tolist()[1:] == [3] * 4
    pytest.importorskip("pyarrow")
    arrow = xfrag.from_dataframe(table.assign(day=day.dt.date.astype("date32[pyarrow]")), **given)
    xr.testing.assert_equal(arrow, ragged)


def test_an_argument_of_centuries_in_nanoseconds(ds):
    years = pd.date_range("1700", periods=31, freq="16YS").as_unit("ns")
    out = ds.assign_coords(argument=years).frag.reconstruct(grid=31, method="likelihood")
    np.testing.assert_allclose(out.y, ds.frag.reconstruct(keep_observed=False).y, atol=0.2)
    assert out.indexes["argument"][[0, -1]].equals(years[[0, -1]])


def test_a_model_file_keeps_its_permissions_and_notices_any_damage(ds, tmp_path):
    sites = xr.concat([ds, ds], pd.Index(["north", "south"], name="site"))
    model, path = sites.frag.fit(method="ANo"), tmp_path / "model.nc"
    model.save(path)
    path.chmod(0o640)
    model.save(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    for old, new in (
        (b"north", b"nOrth"),
        (helpers.T[-2:].tobytes(), (2 * helpers.T[-2:]).tobytes()),
    ):
        (tmp_path / "bad.nc").write_bytes(path.read_bytes().replace(old, new))
        with pytest.raises(ValueError, match="damaged"):
            xfrag.open_model(tmp_path / "bad.nc")


def test_model_sel_finds_what_xarray_finds(ds, tmp_path):
    both = xr.concat([ds, 2 * ds], "site").assign_coords(site=np.float32([0.1, 0.2]))
    model = both.frag.fit(method="ANo")
    np.testing.assert_allclose(model.sel(site=0.2).mean, 2 * model.sel(site=0.1).mean)
    both = both.assign_coords(site=pd.date_range("2020", periods=2, tz="Asia/Tokyo"))
    fitted = both.frag.fit(method="ANo")
    fitted.save(tmp_path / "model.nc")
    zoned = xfrag.open_model(tmp_path / "model.nc")
    for label in ("2020-01-02", both.indexes["site"][1], np.datetime64("2020-01-01T15")):
        for each in (fitted, zoned):
            xr.testing.assert_equal(each.sel(site=label).mean, model.sel(site=0.2).mean)
    np.testing.assert_array_equal(
        both.isel(site=[1]).frag.reconstruct(model=zoned).y[0],
        both.frag.reconstruct(model=zoned).y[1],
    )


def test_columns_of_whole_curves_are_no_curves_along_their_text_labels():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"id": np.repeat([f"p{k}" for k in range(20)], 4), "t": random.random(80)})
    table = table.assign(y=random.random(80), arm=np.repeat([*"ab"], 40), age=np.arange(80) // 4)
    ds = xfrag.from_dataframe(table, curve="id", argument="t", value="y", per_curve=["arm", "age"])
    xr.testing.assert_equal(ds.frag.reconstruct(), ds.frag.reconstruct("y"))
