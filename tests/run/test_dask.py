"""Laziness, and independence of chunks."""

import dask
import numpy as np
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.helpers import METHODS, CountingScheduler, assert_same, random_chunks
from xfrag._curves import fitting
from xfrag._curves.data import survey
from xfrag._run.task import Task


@pytest.fixture(autouse=True)
def _summarise_every_chunk(monkeypatch):
    monkeypatch.setattr("xfrag._chunks.blocks._PASS_CURVES", 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", ["shared", "padded"])
def test_chunked_equals_eager(method, layout):
    random = np.random.default_rng(METHODS.index(method))
    ds, _ = getattr(helpers, "shared" if method == "KRAUS" else layout)(seed=random.integers(99))
    ds["y"] = ds.y.where(random.random(ds.y.shape) > 0.2)
    ds["y"][random.integers(60)] = np.nan
    chunks = {dim: random_chunks(random, size, 6) for dim, size in ds.sizes.items()}
    lazy = ds.chunk(chunks).frag.reconstruct(method=method)
    assert set(lazy.y.chunks[0][:-1]) == {max(chunks["curve"])}  # Even, as zarr needs them.
    assert_same(lazy.compute(), ds.frag.reconstruct(method=method))


@pytest.mark.parametrize("method", helpers.PAPER)
@pytest.mark.parametrize("complete", [0.3, 0])
def test_the_order_in_which_chunks_are_computed_changes_no_bit(method, complete):
    ds = helpers.padded(40, complete=complete)[0].chunk(curve=4)
    model = ds.frag.fit(method=method)

    def in_order(order):
        blocks = ds.frag.reconstruct(model=model).y.data.blocks
        return {k: blocks[k].compute() for k in order}

    np.testing.assert_equal(in_order(range(10)), in_order(reversed(range(10))))


def test_the_bounded_sample_is_independent_of_chunks_and_spread_over_the_data(monkeypatch):
    monkeypatch.setattr(survey, "SAMPLE_SIZE", 50)
    ds, _ = helpers.padded(400)
    ds["y"][200:] += 10
    lazy, eager = ds.chunk(curve=37).frag.fit(), ds.frag.fit()
    xr.testing.assert_allclose(lazy.covariance, eager.covariance, atol=1e-9)
    assert (eager.settings["n_curves"], eager.settings["n_curves_used"]) == (400, 50)
    offset = eager.mean - helpers.mean_of(eager.mean.argument)
    assert float(offset.mean()) == pytest.approx(5, abs=0.7)


def test_small_blocks_in_memory_equal_one_block(monkeypatch):
    ds, _ = helpers.padded()
    whole = ds.frag.reconstruct(method="AYesCE")
    monkeypatch.setattr("xfrag._limits.BLOCK_VALUES", 400)
    assert_same(ds.frag.reconstruct(method="AYesCE"), whole)


def test_smoothers_on_chunks():
    ds, _ = helpers.padded()
    lazy = ds.chunk(curve=13)
    assert lazy.frag.smooth().y.chunks is not None
    for verb in ("smooth", "mean", "covariance"):
        xr.testing.assert_allclose(getattr(lazy.frag, verb)(), getattr(ds.frag, verb)(), atol=1e-9)


@pytest.mark.parametrize("method", ["AYesCE", "PACE", "KRAUS", "auto"])
def test_fit_takes_two_passes_at_most_and_a_model_takes_none(method):
    ds, _ = (helpers.shared if method == "KRAUS" else helpers.padded)()
    reads = []

    def read(block):
        reads.append(block.size)
        return block

    lazy = ds.chunk(curve=20)
    lazy["y"] = lazy.y.copy(data=lazy.y.data.map_blocks(read, meta=np.empty((0, 0))))
    with dask.config.set(scheduler=(scheduler := CountingScheduler())):
        model = lazy.frag.fit(method=method)
        assert 0 < sum(reads) <= 2 * ds.y.size
        scheduler.computes = 0
        out, draws = lazy.frag.reconstruct(model=model), lazy.frag.sample(model=model, seed=0)
        assert scheduler.computes == 0
    assert out.y.chunks is not None
    assert draws.y.chunks is not None


def test_netcdf_to_netcdf_reconstructs_each_chunk_once(tmp_path, monkeypatch):
    ds, _ = helpers.padded()
    ds.to_netcdf(tmp_path / "in.nc")
    model, calls, whole = ds.frag.fit(method="AYesCE"), [], Task.curves
    expected = ds.frag.reconstruct(model=model)
    monkeypatch.setattr(Task, "curves", lambda *given: calls.append(1) or whole(*given))
    with xr.open_dataset(tmp_path / "in.nc", chunks={"curve": 20}) as lazy:
        lazy.frag.reconstruct(model=model).to_netcdf(tmp_path / "out.nc")
    assert len(calls) == 3
    assert_same(xr.load_dataset(tmp_path / "out.nc"), expected)


def test_chunks_along_the_argument_do_not_become_huge(monkeypatch):
    ds, _ = helpers.shared(200)
    model = ds.frag.fit(method="AYesCE")
    monkeypatch.setattr("xfrag._limits.BLOCK_VALUES", 31 * 50)
    out = ds.chunk(argument=1).frag.reconstruct(model=model)
    assert out.y.chunks == ((50,) * 4, (31,))
    assert_same(out.compute(), ds.frag.reconstruct(model=model))


def test_sums_in_slabs_equal_sums_at_once(monkeypatch):
    ds, _ = helpers.padded()
    whole = ds.frag.covariance()
    monkeypatch.setattr("xfrag._curves.data.sums._SLAB", 5)
    xr.testing.assert_allclose(ds.frag.covariance(), whole, atol=1e-9)


def test_progress_shows_for_data_in_memory_and_a_failed_fit_sinks_no_other(capsys, monkeypatch):
    ds, _ = helpers.shared()
    begin = fitting.begin

    def fail_if_large(method, survey, options):
        if survey.sample.value.max() > 100:
            raise np.linalg.LinAlgError("singular")
        return begin(method, survey, options)

    monkeypatch.setattr(fitting, "begin", fail_if_large)
    with xfrag.progress(), pytest.warns(UserWarning, match="site=1 failed"):
        out = xr.concat([ds, 1000 * ds], "site").frag.reconstruct(method="ANo")
    assert "100% Completed" in capsys.readouterr().out
    assert out.y.notnull().all(["curve", "argument"]).values.tolist() == [True, False]


def test_the_setting_delayed_pure_changes_no_result():
    ds = helpers.shared(40)[0].chunk(curve=20)
    with dask.config.set(delayed_pure=True):
        pure = ds.frag.fit(method="AYesCE")
    xr.testing.assert_identical(pure.covariance, ds.frag.fit(method="AYesCE").covariance)
