"""The same calls on a cluster of two processes on loopback."""

import sys
import time

import dask
import numpy as np
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.helpers import assert_same
from tests.run.test_context import days
from tests.run.test_cube_tiles import daily_files, small_tiles
from tests.verbs import test_fill_cubes as cubes

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    # Any free port: with no dashboard address dask still takes 8787, and warns if it is in use.
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("method", ["auto", "AYesCE", "KRAUS"])
def test_daily_files_to_netcdf(client, method, tmp_path):
    ds, _ = helpers.shared(24)
    ds = ds.assign_coords(curve=np.arange(24))
    for day in range(24):
        ds.isel(curve=[day]).to_netcdf(tmp_path / f"day{day:02}.nc")
    with xr.open_mfdataset(sorted(tmp_path.glob("day*.nc"))) as lazy:
        lazy.frag.reconstruct(method=method).to_netcdf(tmp_path / "out.nc")
    assert_same(xr.load_dataset(tmp_path / "out.nc"), ds.frag.reconstruct(method=method))


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr_to_zarr_with_a_small_graph_and_no_data_on_the_client(client, tmp_path, monkeypatch):
    simulated = xfrag.simulate("DGP1", 40_000, seed=0, chunks=500)[["value"]]
    simulated.to_zarr(tmp_path / "in.zarr")
    gathered, gather = [], distributed.Client.gather

    def spy(self, *given, **options):
        result = gather(self, *given, **options)
        gathered.append(len(distributed.protocol.pickle.dumps(result)))
        return result

    monkeypatch.setattr(distributed.Client, "gather", spy)
    # Dask's warning for a large graph would fail the test, as any UserWarning does.
    lazy = xr.open_zarr(tmp_path / "in.zarr")
    model = lazy.frag.fit()
    lazy.frag.reconstruct(model=model).to_zarr(tmp_path / "out.zarr")
    assert 0 < sum(gathered) < 0.15 * lazy.nbytes
    expected = lazy.isel(curve=slice(-100, None)).compute().frag.reconstruct(model=model)
    xr.testing.assert_allclose(xr.open_zarr(tmp_path / "out.zarr").tail(curve=100), expected)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_cube_goes_from_daily_files_to_netcdf_and_zarr(client, tmp_path, monkeypatch):
    small_tiles(monkeypatch)
    cube = cubes.cloudy(cubes.smooth((8, 6, 25)))
    with daily_files(cube, tmp_path) as lazy:
        cubes.fill(lazy).to_netcdf(tmp_path / "out.nc")
        model = lazy.frag.fit_series(space=cubes.SPACE)
        lazy.frag.fill(model=model).to_zarr(tmp_path / "out.zarr")
    cubes.assert_same(xr.load_dataset(tmp_path / "out.nc"), cubes.fill(cube))
    cubes.assert_same(xr.open_zarr(tmp_path / "out.zarr"), cube.frag.fill(model=model))


def test_workers_run_the_compiled_kernel(client, monkeypatch):
    pytest.importorskip("numba")
    ds, _ = helpers.padded()
    model = ds.frag.fit(method="likelihood")
    expected = ds.frag.reconstruct(model=model)
    monkeypatch.setattr("xfrag._run.task._MANY", 0)
    assert_same(ds.chunk(curve=20).frag.reconstruct(model=model).compute(), expected)
    assert any(client.run(lambda: "xfrag._curves.likelihood.kernel" in sys.modules).values())


def test_progress_shows_on_a_cluster(client, capsys):
    with xfrag.progress():
        helpers.padded()[0].chunk(curve=20).frag.fit(method="ANo")
    assert "100% Completed" in capsys.readouterr().out


def test_a_worker_stopped_mid_job(client):
    ds, _ = helpers.padded(200)
    model = ds.frag.fit(method="AYesCE")

    def slowly(block):
        time.sleep(0.1)
        return block

    lazy = ds.chunk(curve=5)
    lazy["y"] = lazy.y.copy(data=lazy.y.data.map_blocks(slowly, meta=np.empty((0, 0))))
    running = client.persist(lazy.frag.reconstruct(model=model))
    futures = distributed.futures_of(running.y.data)
    first = next(distributed.as_completed(futures))
    (address,) = client.who_has([first])[first.key]
    (nanny,) = (each for each in client.cluster.workers.values() if each.worker_address == address)
    assert not all(each.done() for each in futures)
    client.sync(nanny.kill)
    assert_same(running.compute(), ds.frag.reconstruct(model=model))


def test_neighbours_across_workers(client):
    ds, _ = days(60)
    model = ds.frag.fit("y", using="x", neighbours=4)
    assert_same(
        ds.chunk(curve=3).frag.reconstruct("y", using="x", neighbours=4).compute(),
        ds.frag.reconstruct("y", model=model),
        1e-6,
    )


def test_a_warning_on_a_worker_reaches_the_client(client):
    ds, _ = helpers.padded()
    lazy = (
        ds.assign(argument=1.3 * ds.argument)
        .chunk(curve=30)
        .frag.reconstruct(model=ds.frag.fit(method="ANo"))
    )

    def compute():
        lazy.compute()
        time.sleep(0.5)

    with pytest.warns(UserWarning, match="covers 'argument'"):
        compute()


@pytest.mark.parametrize("chunks", [None, 1])
def test_labels_are_fitted_on_the_workers(client, chunks, monkeypatch):
    sites = xr.concat([helpers.padded(seed=seed)[0] for seed in range(3)], "site")
    sites.y[1] = np.nan
    given = {"method": "AYesCE", "curve": "curve"}
    monkeypatch.setattr("xfrag._curves.data.survey.usual_gap", None)  # No fit runs without it.
    with pytest.warns(UserWarning, match="1 of 3 .*site=1"):
        model = (sites.chunk(site=chunks) if chunks else sites).frag.fit(**given)
    monkeypatch.undo()
    xr.testing.assert_allclose(
        model.sel(site=2).covariance, sites.isel(site=2).frag.fit(**given).covariance
    )


@pytest.mark.filterwarnings("ignore:Running on a single-machine")  # Older dask, beside a client.
def test_contexts_are_fitted_on_the_workers_and_warn_once(client, monkeypatch):
    sites = xr.concat([days(40, seed=seed)[0] for seed in range(2)], "site")
    sites.x[:, 3, :2] = sites.tilt[:, 5] = 1e6
    given = {"curve": "curve", "using": ["x", "tilt"], "neighbours": 1}

    def reconstructed(ds):
        with pytest.warns(UserWarning, match="The helper") as caught:
            model = ds.frag.fit("y", **given)
        said = [str(each.message) for each in caught if "The helper" in str(each.message)]
        assert [each.split("'")[1] for each in said] == ["x", "tilt"]
        monkeypatch.undo()
        with pytest.warns(UserWarning, match="The helper"):
            return sites.frag.reconstruct("y", curve="curve", model=model)

    with dask.config.set(scheduler="synchronous"):
        expected = reconstructed(sites)
    monkeypatch.setattr("xfrag._curves.context.fit.Joint", None)  # No fit runs without it.
    assert_same(reconstructed(sites.chunk(site=1, curve=25)), expected, 1e-6)
