"""A random CF file goes through each verb into each format, and its other variables stay."""

import numpy as np
import pytest
import xarray as xr

from tests import helpers
from tests.labels.test_results import QUICK, cf_errors

FORMATS = ("NETCDF4", "NETCDF3_CLASSIC", "zarr")
SEEDS = range(4)

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*valid range",
    "ignore:::zarr",
    "ignore:variable .* dask array with dtype=object",
)


def others(random, dim, size):
    """Return variables of every kind of storage along `dim`."""

    def integers(low, high, dtype):
        return random.integers(low, high, size, dtype, endpoint=True)

    def variable(values, attrs=(), **encoding):
        return xr.Variable(dim, values, {"long_name": "other", **dict(attrs)}, encoding)

    holes = np.where(random.random(size) < 0.2, np.nan, 1)
    packing = {"dtype": "i2", "scale_factor": 0.25, "add_offset": float(random.integers(300))}
    packed = packing["add_offset"] + 0.25 * integers(-999, 999, "i2")
    flags = {"flag_masks": np.array([1, 2, 64], "i1"), "flag_meanings": "spike stuck late"}
    seen = np.datetime64("2020-01-01", "ns") + integers(0, 999, "i4").astype("m8[h]")
    return {
        "record": variable(integers(2**30, 2**31 - 1, "i4")),
        "counted": variable(integers(0, 99, "i2") * holes, dtype="i2", _FillValue=-9),
        "packed": variable(packed * holes, _FillValue=-32768, **packing),
        "ranged": variable(
            packed, {"valid_range": np.array([-900, 900], "i2")}, missing_value=-9999, **packing
        ),
        "qc": variable(integers(-128, 127, "i1"), flags),
        "valid": variable(random.random(size) < 0.5),
        "remark": variable(random.choice(["ok", "iced"], size).astype(object)),
        "seen": variable(seen, units="hours since 2020-01-01", dtype="i4"),
    }


def with_cells(ds, random, calendar):
    """Give `ds` hourly stamps with bounds, in units and a type drawn at random."""
    edges = xr.date_range("2001", periods=ds.sizes["time"] + 1, freq="h", calendar=calendar).values
    attrs = {"standard_name": "time", "bounds": "edges"}
    stored = {"units": f"{random.choice(['hours', 'minutes'])} since 1990-01-01"}
    stored |= {"dtype": str(random.choice(["i4", "f8"])), "_FillValue": None}
    ds["edges"] = xr.Variable(("time", "side"), np.c_[edges[:-1], edges[1:]], {}, stored)
    return ds.assign_coords(time=xr.Variable("time", edges[:-1], attrs, stored))


def random_series(random, calendar):
    x = 280 + np.sin(np.arange(70) / 4) + random.normal(0, 0.1, 70)
    attrs = {"standard_name": "air_temperature", "units": "K", "ancillary_variables": "qc"}
    ds = xr.Dataset({"y": ("time", x, attrs), **others(random, "time", 70)})
    ds = with_cells(ds.assign_attrs(Conventions="CF-1.9", title="Air"), random, calendar)
    return ds.drop_isel(time=random.choice(np.arange(1, 69), 5, replace=False))


def through_file(ds, path, kind, **keywords):
    if kind == "zarr":
        pytest.importorskip("zarr")
        ds.to_zarr(path)
        return xr.open_dataset(path, engine="zarr", decode_timedelta=True, **keywords)
    ds.to_netcdf(path, format=kind)
    return xr.open_dataset(path, decode_timedelta=True, **keywords)


def opened(ds, seed, path, dim):
    """Return the data as it comes from a netCDF-3 file, in chunks for every second seed."""
    chunks = {dim: 9 + seed} if seed % 2 else None
    coords = "all" if seed == 2 else True
    return through_file(ds, path / "input", "NETCDF3_CLASSIC", chunks=chunks, decode_coords=coords)


def calendar_of(seed):
    return "noleap" if seed % 3 else "standard"


def assert_same(back, given, names, widened=()):
    for name in names:
        new = back[name].variable
        old = given[name].variable
        assert new.load().equals(old.compute()), name
        for key in ("units", "scale_factor", "add_offset"):
            assert new.encoding.get(key) == old.encoding.get(key), (name, key)
        if name not in ("remark", "valid", *widened):
            assert new.encoding["dtype"] == old.encoding["dtype"], name
        assert set(old.attrs) <= {*new.attrs, *new.encoding}, name


@pytest.mark.parametrize("seed", SEEDS)
def test_series(seed, tmp_path):
    random = np.random.default_rng(seed)
    with opened(random_series(random, calendar_of(seed)), seed, tmp_path, "time") as given:
        results = {"fill": given.frag.fill("y", using="ranged"), "fold": given.frag.fold()}
        for verb, out in results.items():
            for kind in FORMATS:
                with through_file(out, tmp_path / f"{verb}{kind}", kind) as back:
                    if verb == "fold":
                        back.remark.encoding = {}  # xarray writes text from zarr back as bytes.
                        path = tmp_path / f"unfold{kind}"
                        back = through_file(back.frag.unfold(), path, kind)
                    assert back.sizes["time"] == 70
                    assert back.record.isnull().sum() == 5
                    assert (back.edges[:, 0] == back.time).all()
                    # Dates with empty cells are stored as floats, as are the bounds of a table.
                    widened = ["seen", "edges"] if verb == "fold" else ["seen"]
                    rows = back.sel(time=given.time.values)
                    expected = given
                    if verb == "fold":
                        stored = 4 * (given.ranged - given.ranged.encoding["add_offset"])
                        valid = given.ranged.where(abs(stored) <= 900)
                        expected = given.assign(ranged=given.ranged.copy(data=valid.data))
                    assert_same(rows, expected, {*given.variables} - {"y"}, widened)
                    back.close()


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_curves(seed, tmp_path):
    random = np.random.default_rng(seed)
    ds = helpers.shared(20)[0][["y"]].rename(argument="time")
    passing = others(random, "curve", 20)
    ds = with_cells(ds.assign(passing), random, calendar_of(seed))
    with opened(ds, seed, tmp_path, "curve") as given:
        results = [
            given.frag.reconstruct("y", using="record"),
            given.frag.sample("y", n_draws=2, **QUICK),
            given.frag.scores("y", **QUICK),
            given.frag.smooth("y"),
        ]
        for k, out in enumerate(results):
            kind = FORMATS[(seed + k) % len(FORMATS)]
            with through_file(out, tmp_path / str(k), kind) as back:
                assert_same(back, given, [*passing, "time", "edges"])


@pytest.mark.cf
@pytest.mark.filterwarnings("ignore")
def test_a_filled_file_with_time_bounds_and_flags_passes_the_cf_checker(tmp_path):
    ds = random_series(np.random.default_rng(0), "standard").drop_vars("ranged")
    with opened(ds, 0, tmp_path, "time") as given:
        out = given.frag.fill("y", interval=0.9)
        assert cf_errors(out, tmp_path) == set()
        assert cf_errors(out.assign(qc=out.qc.drop_encoding()), tmp_path)
