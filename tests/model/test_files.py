"""Results and models in netCDF and zarr."""

from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.helpers import DATA
from xfrag._model.netcdf import FORMAT_VERSION


@pytest.fixture(scope="module")
def ds():
    ds = helpers.shared()[0].assign_coords(curve=[f"cast {k}" for k in range(60)])
    ds.y.attrs = {"units": "m s-1", "long_name": "speed", "standard_name": "wind_speed"}
    ds.argument.attrs = {"units": "km"}
    return ds.assign_attrs(history="measured")


@pytest.fixture(scope="module")
def model(ds):
    return ds.frag.fit(method="AYesCE")


@pytest.mark.parametrize("verb", ["reconstruct", "smooth", "mean", "covariance", "sample"])
def test_results_survive_netcdf(ds, verb, tmp_path):
    out = getattr(ds.frag, verb)()
    out.to_netcdf(tmp_path / "out.nc")
    load = xr.load_dataset if isinstance(out, xr.Dataset) else xr.load_dataarray
    xr.testing.assert_identical(load(tmp_path / "out.nc"), out)


@pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore::FutureWarning"
)  # zarr's, on its own format
def test_results_survive_zarr(ds, model, tmp_path):
    out = ds.chunk(curve=25).frag.reconstruct(model=model)
    out.to_zarr(tmp_path / "out.zarr")
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "out.zarr").load(), out.load())


def test_results_follow_cf(ds, model, tmp_path):
    ds.frag.reconstruct(model=model).to_netcdf(tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert set(file["y"].ancillary_variables.split()) == {
            "y_stderr", "y_noise_variance", "y_source", "y_n_components",
        }  # fmt: skip
        assert [file[name].units for name in ("y", "y_stderr", "y_noise_variance", "argument")] == [
            "m s-1", "m s-1", "(m s-1)^2", "km",
        ]  # fmt: skip
        assert file["y_stderr"].standard_name == "wind_speed standard_error"
        flags = file["y_source"]
        assert flags.dtype == flags.flag_values.dtype == np.int8
        assert flags.flag_values.tolist() == [0, 1, 2, 3]
        assert flags.flag_meanings == "observed reconstructed extrapolated unavailable"
        assert file.history == f"measured\nxfrag {xfrag.__version__}: reconstruct y"
        assert "_FillValue" not in file["argument"].ncattrs()


def test_packing_and_range_do_not_clip_a_result(tmp_path):
    t = helpers.T
    packed = helpers.on_grid([np.where(t < 0.5, 400 * t, np.nan)])
    packed.y.attrs["valid_range"] = np.array([0, 30_000], "int16")
    packed.y.encoding = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}
    packed.to_netcdf(tmp_path / "in.nc")
    model = helpers.known(t, np.ones((31, 31)), 1e-3, mean=400 * t)
    xr.load_dataset(tmp_path / "in.nc").frag.reconstruct(model=model).to_netcdf(tmp_path / "out.nc")
    assert float(xr.load_dataset(tmp_path / "out.nc").y[0, -1]) == pytest.approx(400, abs=0.01)
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert float(file["y"][0, -1]) == pytest.approx(400, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "AYesCE", "ANo", "PACE", "KRAUS", "known"])
def test_a_reloaded_model_predicts_the_same(ds, method, tmp_path):
    model = helpers.true_model(noise=0.1) if method == "known" else ds.frag.fit(method=method)
    model.save(tmp_path / "model.nc")
    loaded = xfrag.open_model(tmp_path / "model.nc")
    model.save(tmp_path / "model.nc")  # An open file could not be replaced everywhere.
    assert repr(loaded) == repr(model)
    xr.testing.assert_identical(ds.frag.reconstruct(model=loaded), ds.frag.reconstruct(model=model))


@pytest.mark.parametrize("name", ["likelihood", "AYesCE", "KRAUS", "labels_and_dates"])
def test_version_1_models_still_predict_what_they_did(name):
    expected = xr.load_dataset(DATA / "expected_v1.nc", group=name)
    out = expected.y.frag.reconstruct(model=xfrag.open_model(DATA / f"model_v1_{name}.nc"))
    xr.testing.assert_allclose(out.y, expected.whole, atol=1e-7)
    xr.testing.assert_allclose(out.y_stderr, expected.stderr, atol=1e-7)


@pytest.mark.parametrize("name", ["v2_rough", "v4_labels", "v5_own_roughness"])
def test_later_models_still_predict_what_they_did(name):
    expected = xr.load_dataset(DATA / f"expected_{name[:2]}.nc")
    out = expected.y.frag.reconstruct(model=xfrag.open_model(DATA / f"model_{name}.nc"))
    xr.testing.assert_allclose(out.y, expected.whole, atol=1e-7)
    xr.testing.assert_allclose(out.y_stderr, expected.stderr, atol=1e-7)


def test_the_version_2_model_has_its_rough_part():
    assert xfrag.open_model(DATA / "model_v2_rough.nc").settings["rough_length"] > 0


@pytest.mark.parametrize("keywords", [{"method": "KRAUS"}, {"using": "site", "neighbours": 1}])
def test_a_reloaded_model_with_labels_predicts_the_same(keywords, tmp_path):
    sites = xr.concat([helpers.shared(20, seed, t=helpers.T[::3])[0] for seed in range(2)], "site")
    model = sites.frag.fit(**keywords)
    model.save(tmp_path / "model.nc")
    loaded = xfrag.open_model(tmp_path / "model.nc")
    assert repr(loaded.sel(site=1)) == repr(model.sel(site=1))
    xr.testing.assert_identical(
        sites.frag.reconstruct(model=loaded), sites.frag.reconstruct(model=model)
    )


def test_every_format_version_has_a_saved_file():
    assert all(any(DATA.glob(f"model_v{k + 1}_*.nc")) for k in range(FORMAT_VERSION))


def test_a_failed_save_leaves_the_old_file(model, tmp_path, monkeypatch):
    model.save(tmp_path / "model.nc")
    before = (tmp_path / "model.nc").read_bytes()

    def fail(self, store):
        store.set_attribute("half", "a file")
        raise OSError("disk full")

    monkeypatch.setattr(xr.Dataset, "dump_to_store", fail)
    with pytest.raises(OSError, match="disk full"):
        model.save(tmp_path / "model.nc")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [before]


def test_files_that_are_no_model_are_refused(ds, model, tmp_path):
    path = tmp_path / "model.nc"
    model.save(path)
    whole = path.read_bytes()
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = FORMAT_VERSION + 1
    with pytest.raises(ValueError, match="upgrade xfrag"):
        xfrag.open_model(path)
    place = whole.index(model.covariance.values[5].tobytes())
    flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
    for number, content in enumerate([whole[: len(whole) // 2], flipped, b"", b"a,b\n1,2"]):
        (tmp_path / f"{number}.nc").write_bytes(content)
        with pytest.raises(ValueError, match="truncated, damaged"):
            xfrag.open_model(tmp_path / f"{number}.nc")
    ds.to_netcdf(path)
    with pytest.raises(ValueError, match="is not an xfrag model"):
        xfrag.open_model(path)


def test_a_model_is_immutable(model):
    with pytest.raises(AttributeError, match="immutable"):
        model.mean = model.mean
    with pytest.raises(ValueError, match="read-only"):
        model.covariance.values[0, 0] = 0


def test_attributes_record_this_call_and_keep_the_users(ds):
    first = ds.assign_attrs(method="titration").frag.reconstruct(method="AYes", n_components=2)
    second = first[["y"]].frag.reconstruct(method="KRAUS")
    assert (second.attrs["method"], second.attrs["input_method"]) == ("KRAUS", "titration")
    assert first.y.attrs["n_components"] == 2
    assert "n_components" not in second.attrs | second.y.attrs


def test_several_threads_may_open_and_save_at_once(tmp_path):
    model = xfrag.open_model(DATA / "model_v3_context.nc")

    def through_a_file(number):
        model.save(tmp_path / f"{number}.nc")
        return xfrag.open_model(tmp_path / f"{number}.nc").mean.identical(model.mean)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(through_a_file, range(24)))


@pytest.mark.parametrize("word", [b"format_version", b"axis_name", b"title"])
def test_a_damaged_attribute_gets_the_usual_error(word, tmp_path):
    xfrag.open_model(DATA / "model_v3_context.nc").save(tmp_path / "model.nc")
    raw = bytearray((tmp_path / "model.nc").read_bytes())
    raw[raw.find(word) + 2] ^= 1
    (tmp_path / "damaged.nc").write_bytes(raw)
    with pytest.raises(ValueError, match="damaged"):
        xfrag.open_model(tmp_path / "damaged.nc")
