"""Results keep what the input said, follow CF, and can be written anywhere."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.base import tokenize

import xfrag
from tests import helpers
from tests.labels.test_same_answer import ragged
from tests.verbs.test_fill import gaps, hours

QUICK = {"method": "ANo"}
VERBS = {
    "reconstruct": QUICK | {"interval": 0.9},
    "sample": QUICK | {"n_draws": 2},
    "scores": QUICK,
    "smooth": {},
    "mean": {},
    "covariance": {},
    "validate": {"methods": []},
}


def described(layout):
    ds = helpers.shared(20)[0] if layout == "shared" else helpers.padded(20)[0]
    ds = ragged(ds, False, None) if layout == "ragged" else ds
    along = "station" if layout == "ragged" else "curve"
    ds = ds.drop_vars("station", errors="ignore").set_coords("argument")
    ds.y.attrs = {"units": "m s-1", "standard_name": "wind_speed", "grid_mapping": "crs"}
    ds.argument.attrs = {"units": "m", "long_name": "distance"}
    ds["crs"] = (), np.int32(0), {"grid_mapping_name": "latitude_longitude"}
    for name, units in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
        ds.coords[name] = along, np.arange(20.0), {"standard_name": name, "units": units}
    ds.latitude.attrs["bounds"] = "edges"
    ds["edges"] = (along, "side"), np.arange(20.0)[:, None] + [-0.5, 0.5]
    if layout == "ragged":
        ds["count"] = ds["count"].astype("i4", keep_attrs=True).assign_attrs(long_name="count")
    return ds.assign_attrs(Conventions="CF-1.7, ACDD-1.3", title="Wind", history="made")


def series():
    ds = (
        hours()
        .where(~gaps(480))
        .assign_attrs(units="K", standard_name="air_temperature")
        .to_dataset()
    )
    ds.time.attrs = {"standard_name": "time", "bounds": "edges"}
    ds.time.encoding = {"units": "hours since 2023-01-01"}
    ds["edges"] = ("time", "side"), ds.time.values[:, None] + np.array([0, 1], "m8[h]")
    ds.edges.attrs = {"long_name": "edges of the hour"}
    ds.edges.encoding = ds.time.encoding = ds.time.encoding | {"dtype": "float64"}
    return ds.assign_attrs(Conventions="CF-1.9", title="Air", history="made")


def results(layout, chunks=None):
    ds = series() if layout == "series" else described(layout)
    ds = ds.chunk({next(iter(ds.dims)): chunks}) if chunks else ds
    if layout == "series":
        folded = ds.frag.fold()
        return ds, [
            ds.frag.fill(interval=0.9, n_draws=2),
            folded,
            folded.frag.reconstruct(**QUICK).frag.unfold(),
        ]
    out = [getattr(ds.frag, verb)("y", **keywords) for verb, keywords in VERBS.items()]
    out.append(ds.frag.reconstruct("y", grid="argument", **QUICK))
    return ds, [each.to_dataset() if isinstance(each, xr.DataArray) else each for each in out]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")  # zarr's own
@pytest.mark.parametrize(
    ("seed", "layout"), list(enumerate(["shared", "padded", "ragged", "series"]))
)
def test_any_result_in_any_format(seed, layout, tmp_path):
    ds = series() if layout == "series" else described(layout)
    chunks = helpers.random_chunks(np.random.default_rng(seed), next(iter(ds.sizes.values())))
    for k, out in enumerate(results(layout, chunks)[1]):
        for kind in ("NETCDF4", "NETCDF3_64BIT"):
            out.to_netcdf(tmp_path / f"{k}{kind}.nc", format=kind)
            xr.testing.assert_equal(
                xr.load_dataset(tmp_path / f"{k}{kind}.nc", decode_timedelta=True), out
            )
        pytest.importorskip("zarr")
        out.to_zarr(tmp_path / f"{k}.zarr")
        xr.testing.assert_equal(
            xr.open_zarr(tmp_path / f"{k}.zarr", decode_timedelta=True).load(), out
        )


def cf_errors(ds, path):
    runner = pytest.importorskip("compliance_checker.runner")
    ds.to_netcdf(path / "checked.nc")
    runner.CheckSuite.load_all_available_checkers()
    report = path / "report.json"
    runner.ComplianceChecker.run_checker(
        str(path / "checked.nc"),
        ["cf:1.9"],
        0,
        "lenient",
        output_filename=str(report),
        output_format="json",
    )
    return {
        message
        for each in json.loads(report.read_text())["cf:1.9"]["high_priorities"]
        for message in each["msgs"]
    }


@pytest.mark.cf
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", ["shared", "padded", "ragged", "series"])
def test_no_result_has_a_cf_error_that_its_input_had_not(layout, tmp_path):
    ds, outs = results(layout)
    before = cf_errors(ds, tmp_path)
    assert cf_errors(ds.assign(wrong=("side", [1.0, 2], {"units": "nonsense"})), tmp_path) - before
    assert not {
        (k, each) for k, out in enumerate(outs) for each in cf_errors(out, tmp_path) - before
    }


def test_what_attributes_name_comes_along_or_is_no_longer_named():
    ds = described("shared")
    ds.argument.attrs["bounds"] = "cells"
    ds["cells"] = ("argument", "side"), helpers.T[:, None] + [-0.01, 0.01]
    same, other = (ds.frag.reconstruct(grid=grid, **QUICK) for grid in (None, 5))
    assert {"crs", "edges", "cells"} <= set(same.variables)
    assert (same.y.grid_mapping, same.argument.bounds, same.Conventions) == (
        "crs",
        "cells",
        "CF-1.9, ACDD-1.3",
    )
    assert "bounds" not in other.argument.attrs
    assert series().frag.fold().frag.reconstruct(**QUICK).frag.unfold().edges.equals(series().edges)


def test_profiles_keep_their_stations():
    ds = described("ragged").rename(station="profile")
    ds["index"] = "profile", np.arange(20) % 2, {"instance_dimension": "buoy"}
    ds["name"] = "buoy", ["a", "b"], {"cf_role": "timeseries_id"}
    out = ds.frag.reconstruct("y", **QUICK)
    assert out["name"][out["index"]].values.tolist() == ["a", "b"] * 10


def test_a_zone_on_the_argument_is_kept():
    ds = helpers.shared()[0].assign_coords(
        argument=pd.date_range("2024", periods=31, freq="h", tz="Asia/Tokyo")
    )
    if getattr(ds.argument.dtype, "tz", None) is None:
        pytest.skip("This xarray has no type for dates with a zone.")
    assert ds.frag.reconstruct(grid=31, **QUICK).indexes["argument"].equals(ds.indexes["argument"])


def test_the_same_call_has_the_same_token_and_another_has_not():
    ds = helpers.shared()[0].chunk(curve=20)
    model = ds.frag.fit(**QUICK)
    first, again, other = (
        tokenize(ds.frag.reconstruct(model=model, n_components=k)) for k in (2, 2, 3)
    )
    assert first == again != other


def test_dollar_signs_are_drawn_as_text():
    ds = helpers.shared()[0]
    (line,) = xfrag.plot.fragments(ds.y.assign_attrs(long_name="in $", units="$/MWh"), curves=1)
    assert line.axes.get_ylabel() == r"in \$ [\$/MWh]"
