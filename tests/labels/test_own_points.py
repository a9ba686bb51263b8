"""grid="name": results at each curve's own points, in the input's layout."""

import numpy as np
import pytest
import xarray as xr

from tests import helpers
from tests.labels.test_same_answer import holey, ragged


@pytest.fixture(scope="module")
def ds():
    ds = holey("padded", 0)
    ds["argument"] = ds.argument.round(2)
    ds.argument[3, 5] = np.nan
    return ds.isel(point=np.random.default_rng(0).permutation(12))


@pytest.mark.parametrize("method", ["likelihood", "AYesCE"])
def test_own_points_equal_a_common_grid_and_keep_measurements(ds, method):
    model = ds.frag.fit(method=method)
    out = ds.transpose().frag.reconstruct(model=model, grid="argument")
    assert out.y.dims == ("point", "curve")
    out, placed = out.transpose("curve", ...), ds.argument.notnull()
    common = ds.frag.reconstruct(model=model, grid=np.arange(101) / 100)
    common = (
        common.sel(argument=ds.argument.fillna(0), method="nearest")
        .drop_vars("argument")
        .where(placed)
    )
    np.testing.assert_allclose(out.y, ds.y.fillna(common.y).where(placed), atol=1e-9)
    np.testing.assert_allclose(out.y_stderr, common.y_stderr, atol=1e-9)
    np.testing.assert_array_equal(out.y_source == 0, ds.y.notnull() & placed)
    xr.testing.assert_equal(out.argument, ds.argument)
    lazy = ds.chunk(curve=7).frag.reconstruct(model=model, grid="argument")
    assert lazy.y.chunks
    xr.testing.assert_allclose(lazy, out)


@pytest.mark.parametrize("chunks", [None, 50])
@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize("verb", ["reconstruct", "sample", "smooth"])
def test_a_ragged_file_comes_back_with_its_holes_filled(verb, indexed, chunks, tmp_path):
    whole, _ = helpers.padded(30)
    whole["number"] = whole.y.copy(data=np.arange(360).reshape(30, 12))
    flat = ragged(whole, indexed, np.random.default_rng(0))
    number = ragged(whole.assign(y=whole.number), indexed, np.random.default_rng(0)).y.values
    flat["y"], whole["y"] = flat.y.where(number % 5 > 0), whole.y.where(whole.number % 5 > 0)
    given = {"reconstruct": {}, "sample": {"seed": 0}, "smooth": {"bandwidth": 0.2}}[verb]
    given |= {"grid": "argument"} | ({} if verb == "smooth" else {"method": "ANoCE"})
    out = getattr((flat.chunk(obs=chunks) if chunks else flat).frag, verb)("y", **given)
    expected = getattr(whole.frag, verb)("y", **given).y.stack(obs=["curve", "point"])
    np.testing.assert_allclose(out.y, expected[..., number], atol=1e-8)
    out.to_netcdf(tmp_path / "out.nc")
    again = xr.load_dataset(tmp_path / "out.nc").isel(draw=0, missing_dims="ignore")
    assert again.frag.smooth("y", grid=5).y.shape == (30, 5)


def test_other_points_and_wrong_names(ds):
    model = ds.frag.fit(method="ANo")
    out = ds.assign(other=ds.argument / 2).frag.reconstruct("y", model=model, grid="other")
    assert float(abs(out.y - ds.y).max()) > 0.5
    with pytest.raises(ValueError, match="no variable 'depth'"):
        ds.frag.reconstruct(grid="depth")
    with pytest.raises(ValueError, match="shaped like the values"):
        ds.assign(day=ds.y.mean("point")).frag.reconstruct("y", grid="day")
    with pytest.raises(ValueError, match="one for all curves"):
        ds.frag.mean(grid="argument")
