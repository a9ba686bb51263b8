import numpy as np
import pytest
import xarray as xr

import xfrag
from benchmarks import study


@pytest.mark.parametrize(("name", "decay", "power"), [("DGP1", 5, 1), ("DGP4", 1, 2)])
def test_curves_have_the_papers_moments(name, decay, power):
    ds = xfrag.simulate(name, n=20_000, seed=0)
    u, k = ds.grid.values[:, None], np.arange(1, 51)
    cos, sin = np.cos(k * np.pi * u), np.sin(k * np.pi * u)
    covariance = (cos * np.exp(-((k - 1) ** 2) / decay)) @ cos.T + (
        sin * np.exp(-(k**2) / decay)
    ) @ sin.T
    np.testing.assert_allclose(ds.true_covariance, covariance / decay, atol=1e-12)
    np.testing.assert_allclose(ds.true_mean, (u**power + np.sin(2 * np.pi * u))[:, 0])
    np.testing.assert_allclose(np.cov(ds.true_curve.T), ds.true_covariance, atol=0.05)
    np.testing.assert_allclose(ds.true_curve.mean("curve"), ds.true_mean, atol=0.03)


def test_designs():
    ds = xfrag.simulate("DGP2", n=5000, m=7, seed=1)
    low, high = ds.argument.values[:, [0, -1]].T
    assert np.mean(low == 0) == pytest.approx(0.25, abs=0.02)
    assert 0.44 < low.max() < 0.45 < 0.55 < high.min() < 0.56
    noise = ds.value.values[low == 0, 0] - ds.true_curve.values[low == 0, 0]
    assert noise.var() == pytest.approx(0.125, rel=0.12)
    for name, counts in (("DGP3", {25, 51}), ("DGP4", {16, 17, 51})):
        ds = xfrag.simulate(name, n=500, seed=1)
        assert set(ds.value.count("argument").values) == counts
        assert np.nanmax(abs(ds.value.values - ds.true_curve.values)) == 0


@pytest.mark.parametrize("name", ["DGP1", "DGP3"])
def test_a_seed_gives_the_same_curves_at_any_size_and_in_any_chunks(name):
    eager = xfrag.simulate(name, n=1100, seed=3)
    huge = xfrag.simulate(name, n=10**7, seed=3, chunks=777)
    xr.testing.assert_allclose(huge.isel(curve=slice(1100)).compute(), eager, atol=1e-14)
    assert not eager.value.equals(xfrag.simulate(name, n=1100, seed=4).value)


@pytest.mark.parametrize("name", ["DGP1", "DGP2", "DGP3", "DGP4"])
def test_reconstructs_with_no_further_arguments(name):
    out = xfrag.simulate(name, n=50, seed=0).frag.reconstruct()
    assert out.value.shape == (50, 51)
    assert out.value.notnull().all()
    assert all(each.startswith("value") for each in out.data_vars)


def test_a_short_study_beats_the_papers_tables():
    table = study.study(3, 100, settings=[("DGP1", 100, 15), ("DGP3", 100, 51)])
    mse = table.set_index(["process", "method"]).mse
    assert table.oracle[0] < mse["DGP1", "auto"] < 1.25 * table.oracle[0]
    assert mse["DGP1", "AYesCE"] < 0.131
    assert mse["DGP3", "AYes"] < 0.142
    assert mse["DGP3", "auto"] < 0.01
