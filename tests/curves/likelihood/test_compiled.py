"""The numba kernel gives the numbers of the numpy path, which other tests hold to closed forms."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import xfrag
from benchmarks import kinds
from tests import helpers
from tests.curves.likelihood.test_any_kind import made
from tests.curves.likelihood.test_local import walks
from tests.helpers import assert_same
from xfrag._curves.fit import Fit
from xfrag._curves.likelihood.compiled import CompiledMean
from xfrag._model.model import contents_of, model_of


@pytest.fixture
def compare(monkeypatch):
    """Return a function that checks a call both ways, and gives the kernel's share of curves."""
    pytest.importorskip("numba")
    done, first_solve = [], CompiledMean._first_solve

    def spy(*given):
        value, variance, undone = first_solve(*given)
        done.append(len(value) - len(undone))
        return value, variance, undone

    def both(ds, model=None, verb="reconstruct", tolerance=1e-9, **keywords):
        model = model or ds.frag.fit(method="likelihood")
        expected = getattr(ds.frag, verb)(model=model, **keywords).compute()
        done.clear()
        with monkeypatch.context() as patch:
            patch.setattr("xfrag._run.task._MANY", 0)
            found = getattr(ds.frag, verb)(model=model, **keywords).compute()
        spread = float(expected.y.std())
        xr.testing.assert_allclose(found, expected, 0, tolerance * spread)
        np.testing.assert_allclose(
            found.y, expected.y, 0, 1e-6 if found.y.dtype == "f4" else 1e-9 * spread
        )
        assert found.dtypes == expected.dtypes
        return sum(done) / ds.sizes["curve"]

    monkeypatch.setattr(CompiledMean, "_first_solve", spy)
    return both


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_any_kind_of_curve(compare, kind):
    ds, _ = made(kind, kinds.inner, 70, 30)
    assert compare(ds, keep_observed=False, interval=0.9) > 0


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("grid", [None, "argument", [0.5], 700])
def test_any_grid_and_curves_of_any_length(compare, rough, grid):
    ds, _ = made(kinds.walk if rough else kinds.smooth, kinds.scattered, 70, 150 if rough else 23)
    model = ds.frag.fit(method="likelihood")
    assert (contents_of(model).fits[()].process.rough is not None) == rough
    jitter = 0.005 * np.random.default_rng(0).random(ds.y.shape)
    own = {"y": ds.y.values, "argument": 0.99 * ds.argument.values + jitter}
    ds = xr.Dataset({name: (("curve", "point"), each) for name, each in own.items()})
    for row in range(6):
        ds.y[row, row:] = np.nan
    ds.argument[7, 2] = ds.argument[7, 1]
    assert compare(ds, model, grid=grid, keep_observed=False) > 0.7
    assert compare(ds.isel(curve=[9], point=[3, 4]), model, grid=5) == 1


@pytest.mark.parametrize("own_roughness", [False, True])
def test_stray_and_rough_curves_take_the_numpy_path(compare, own_roughness):
    ds, _ = helpers.padded(200)
    fitted = ds.frag.fit(method="likelihood", heavy_tails=True)
    process = contents_of(fitted).fits[()].process.with_settings(own_roughness=own_roughness)
    ds.y[:10, 5] += 5
    ds.y[10:20] += 0.15 * np.random.default_rng(0).normal(size=(10, 12))
    share = compare(ds, model_of(contents_of(fitted)._replace(fits={(): Fit(process)})))
    assert 0.7 < share <= (0.9 if own_roughness else 0.95)


def test_a_local_scale(compare):
    ds, _, _, model = walks(0.02)
    assert contents_of(model).fits[()].process.settings.local_reach
    ds = ds.where(np.random.default_rng(0).random(ds.y.shape) < 0.8)
    assert compare(ds, model, grid=90, keep_observed=False) > 0.5


@pytest.mark.parametrize("noise", [0, 0.01])
def test_known_moments(compare, noise):
    ds, _ = helpers.shared(noise=noise**0.5)
    assert compare(ds, helpers.true_model(noise=noise), keep_observed=False) == 1


def test_exact_points_that_hardly_tell_the_components_apart(compare):
    ds, _ = helpers.shared(noise=0, width=0.11, complete=0)
    covariance = np.exp(-((helpers.T - helpers.T[:, None]) ** 2) / 0.2)
    # Both paths refine the values, but not the standard errors.
    assert compare(ds, helpers.known(helpers.T, covariance), tolerance=1e-4) == 1


def test_averaged_curves_in_float32_and_in_chunks(compare):
    t = np.linspace(0, 1, 2000)
    ds = helpers.shared(20, t=t)[0].astype("f4").chunk(curve=7)
    assert compare(ds, helpers.true_model(noise=0.0025), grid=31, tolerance=1e-6) == 1


def test_very_long_results_take_the_numpy_path(compare):
    assert compare(helpers.padded(300)[0], grid=5000) == 0


def test_whatever_needs_joint_errors_takes_the_numpy_path(compare):
    ds, _ = helpers.padded()
    model = ds.frag.fit(method="likelihood")
    assert compare(ds, model, interval=0.9, simultaneous=True) == 0
    assert compare(ds, model, bounds=(0, None), keep_observed=False) == 0
    assert compare(ds, model, "sample", seed=0) == 0


def test_a_large_call_works_without_numba(tmp_path):
    ds, _ = helpers.padded()
    ds.to_netcdf(tmp_path / "in.nc")
    code = """
import sys
sys.modules["numba"] = None
import xarray, xfrag
xfrag._run.task._MANY = 0
xarray.load_dataset(sys.argv[1]).frag.reconstruct(method="likelihood").to_netcdf(sys.argv[2])
"""
    subprocess.run([sys.executable, "-c", code, tmp_path / "in.nc", tmp_path / "o.nc"], check=True)
    assert_same(xr.load_dataset(tmp_path / "o.nc"), xfrag.reconstruct(ds, method="likelihood"))


def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch):
    numba = pytest.importorskip("numba")
    from xfrag._curves.likelihood import kernel

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel, "_dispatchers", [])
    assert kernel._compiled(doubled)(2) == 4
    for damage in (b"", b"damaged"):
        files = list(tmp_path.rglob("*.nb?"))
        assert files
        for each in files:
            each.write_bytes(damage)
        assert kernel.call(kernel._compiled(doubled), 2) == 4


def doubled(x):
    return 2 * x
