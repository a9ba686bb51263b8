"""Speed and memory, as ratios of timings taken side by side. Run it on an idle machine.

    python benchmarks/speed.py [peer] [files] [size] [cores] [import] [--curves 2000000]
    python benchmarks/speed.py [sites] [busy] [models] [contexts] [draws]

All of it is on DGP1 with 24 points a curve, with fitting and standard errors included.
`peer` and `files` need the extra "bench", and `cores`, `sites` and `contexts` "distributed".
"""

import argparse
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xfrag
from xfrag._model.contents import Contents
from xfrag._model.model import contents_of, model_of

CHUNK = 20_000
ROOT = Path(__file__).parents[1]


def fragments(n, m=24, chunks=None):
    return xfrag.simulate("DGP1", n, m, seed=0, chunks=chunks)[["value"]]


def seconds(work, repeats=3):
    """Return the shortest time that `work` takes."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(*sides, rounds=5):
    """Return the least time that each side reports. They alternate, as a machine drifts."""
    return np.min([[each() for each in sides] for _ in range(rounds)], axis=0)


def report(what, top, bottom, target, unit="s"):
    print(f"{what:58} {top / bottom:6.2f}  ({top:.3g} / {bottom:.3g} {unit}; {target})", flush=True)


def peer(curves):
    from fdars import pace_fpca

    for n, targets in ((100, ("1", "1")), (3000, ("20", "50"))):
        ds = fragments(n)
        data = pace_fpca.irreg_fdata_from_lists(list(ds.argument.values), list(ds.value.values))
        methods = ("AYesCE", "auto")
        theirs, *ours = in_turns(
            partial(seconds, partial(pace_fpca.pace_fpca, data, ncomp=6), 1),
            *(partial(seconds, partial(ds.frag.reconstruct, method=each)) for each in methods),
            rounds=5 if n < 999 else 2,
        )
        for method, own, target in zip(methods, ours, targets, strict=True):
            report(f"{n} curves: fdars over {method}", theirs, own, f"at least {target}")


def reconstruct_file(source, result):
    with xr.open_dataset(source, chunks={"curve": CHUNK}) as ds:
        ds.frag.reconstruct().to_netcdf(result)


def copy_file(source, result):
    """Read all of the input, and write three variables of the result's shapes and types."""
    with xr.open_dataset(source, chunks={"curve": CHUNK}) as ds:
        columns = np.arange(51) % ds.sizes["point"]

        def widened(array, dtype):
            blocks = array.data.map_blocks(
                lambda block: block.take(columns, axis=1).astype(dtype, copy=False),
                chunks=(array.chunks[0], 51),
                dtype=dtype,
            )
            return ("curve", "grid"), blocks

        like = {"a": (ds.value, "f8"), "b": (ds.argument, "f8"), "c": (ds.value, "i1")}
        xr.Dataset({name: widened(*each) for name, each in like.items()}).to_netcdf(result)


def measured(work, source, threads):
    result = source.with_name("result.nc")
    fragments(20, chunks=10).frag.reconstruct().to_netcdf(result)  # Imports are not timed.
    with dask.config.set(num_workers=threads):
        taken = seconds(lambda: work(source, result), 1)
    result.unlink()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return taken, peak / (2**30 if sys.platform == "darwin" else 2**20)


def alone(work, *arguments):
    """Run `work` in a fresh process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(work, *arguments).result()


def without_numba(work, *arguments):
    sys.modules["numba"] = None
    return work(*arguments)


def write_input(path, n):
    fragments(n, chunks=CHUNK).to_netcdf(path)


def files(curves):
    with tempfile.TemporaryDirectory() as folder:
        source, runs = Path(folder) / "curves.nc", []

        def best(*job):
            """The first run may compile the kernel. The second only loads it, which is timed."""
            return min(alone(*job, source, 2) for _ in range(2))

        for n in (curves // 10, curves):
            alone(write_input, source, n)
            runs.append(best(measured, reconstruct_file))
        copy, plain = best(measured, copy_file), best(without_numba, measured, reconstruct_file)
    (short, low), (long, high) = runs
    report(f"{curves} curves, file to file, over reading and writing", long, copy[0], "at most 4")
    report("without numba, over reading and writing", plain[0], copy[0], "at most 4")
    report("without numba, over with it: time", plain[0], long, "at least 1.5")
    report("without numba, over with it: peak memory", plain[1], high, "no target", "GiB")
    report("ten times the curves: time", long, short, "at most 11")
    report("ten times the curves: peak memory", high, low, "at most 1.3, and 1 GiB", "GiB")


def size(curves):
    few, many = fragments(20_000), fragments(20_000, 240)
    for method in ("AYesCE", "auto"):
        base, points, grid = (
            seconds(lambda ds=ds, n=n, method=method: ds.frag.reconstruct(method=method, grid=n), 2)
            for ds, n in ((few, 51), (many, 51), (few, 510))
        )
        report(f"{method}: ten times the points", points, base, "about 10 at most")
        report(f"{method}: ten times the grid", grid, base, "about 10 at most")


def cores(curves):
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "curves.nc"
        alone(write_input, source, curves)
        one, two = in_turns(
            *(lambda n=n: alone(measured, reconstruct_file, source, n)[0] for n in (1, 2)), rounds=2
        )
        report("one thread over two", one, two, "at least 1.6")
        times = []
        for n in (1, 2):
            options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
            with Client(n_workers=n, **options):
                times.append(measured(reconstruct_file, source, 1)[0])
        report("one worker over two", *times, "at least 1.6")


def many_sites(count, n=100):
    return xr.concat(
        [xfrag.simulate("DGP1", n, 24, seed=k)[["value"]] for k in range(count)],
        "site",
        coords="all",
    )


def fit_on_cluster(ds, workers, **keywords):
    """Return the time that fitting all sites takes, and the client's processor time in it."""
    from distributed import Client

    with Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        ds.isel(site=slice(4)).frag.fit(
            "value", curve="curve", **keywords
        )  # Imports are not timed.
        start = time.process_time()
        taken = seconds(lambda: ds.frag.fit("value", curve="curve", **keywords), 1)
        return taken, time.process_time() - start


def sites(curves):
    ds = many_sites(24).chunk(site=1)
    sides = (partial(fit_on_cluster, ds, workers) for workers in (1, 2))
    (one, _), (two, client) = in_turns(*sides, rounds=3)
    report("24 sites: one worker over two", one, two, "at least 1.6")
    report("24 sites: the client's processor time over the time", client, two, "at most 0.25")
    jobs = (partial(many_sites(n).frag.fit, curve="curve") for n in (40, 4))
    times = in_turns(*(partial(seconds, each, 1) for each in jobs), rounds=3)
    report("ten times the sites", *times, "at most 11")


def dependent(n, seed=0):
    """Return curves that resemble the ones before them, and a covariate that tells their level."""
    ds = xfrag.simulate("DGP1", n, 24, seed=seed)[["value"]]
    shocks = np.random.default_rng(seed).normal(size=(6, n, 1))
    drift = lfilter([0.4], [1, -0.9], shocks, axis=1)
    ds += sum(each * np.cos(k * np.pi * ds.argument.values) for k, each in enumerate(drift))
    return ds.assign(level=("curve", drift[0, :, 0] + shocks[1, :, 0]))


def contexts(curves, count=24):
    ds = xr.concat([dependent(100, k) for k in range(count)], "site", coords="all").chunk(site=1)
    sides = (partial(fit_on_cluster, ds, n, using="level", neighbours=3) for n in (1, 2))
    (one, _), (two, client) = in_turns(*sides, rounds=1)
    report(f"{count} contexts: one worker over two", one, two, "no target")
    report(
        f"{count} contexts: the client's processor time over the time", client, two, "at most 0.25"
    )


def draws(curves, n=2000):
    def drawing(ds, model):
        start = time.process_time()
        ds.frag.sample(model=model, seed=0)
        return time.process_time() - start

    ds = dependent(n)[["value"]]
    models = [ds.isel(curve=slice(500)).frag.fit(neighbours=count) for count in (30, 3)]
    steps = {"regular": np.ones(n, int), "irregular": np.random.default_rng(0).integers(1, 4, n)}
    for name, step in steps.items():
        dated = ds.assign_coords(curve=np.cumsum(step).astype("M8[D]").astype("M8[s]"))
        times = in_turns(*(partial(drawing, dated, each) for each in models), rounds=2)
        report(f"sample, {name} dates: 30 neighbours over 3", *times, "at most 25")


#: Prints the shortest time of a default fit.
FITS = """
import timeit, numpy as np, xfrag
days = xfrag.datasets.greensboro().temperature.frag.fold()
start, length, hit = np.random.default_rng(0).random((3, 365, 1))
lost = (np.arange(24) >= 24 * start) & (np.arange(24) < 24 * start + 4 + 8 * length) & (hit < 0.4)
data = days.where(~lost)
print(min(timeit.repeat(lambda: data.frag.fit(), number=1, repeat=5)))
"""


def fits(copies=1):
    """Return the time of a fit, in processes that run side by side with BLAS left as it comes."""
    # A cluster leaves its workers' settings for threads and for malloc in this process.
    plain = {
        key: value
        for key, value in os.environ.items()
        if not key.endswith("_NUM_THREADS") and not key.startswith("MALLOC_")
    }
    command = [sys.executable, "-c", FITS]
    running = [
        subprocess.Popen(command, cwd=ROOT, env=plain, stdout=subprocess.PIPE)
        for _ in range(copies)
    ]
    return max(float(each.communicate()[0]) for each in running)


def busy(curves):
    times = in_turns(partial(fits, 2), fits)
    report("two fits side by side over one alone", *times, "at most 1.5")


def models(curves):
    one = fragments(50).frag.fit(grid=21)

    def round_trip(count):
        header, fits = contents_of(one)
        header = header._replace(labels={"site": np.arange(count)})
        model = model_of(Contents(header, {(k,): fits[()] for k in range(count)}))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.nc"
            return seconds(lambda: (model.save(path), xfrag.open_model(path)), 1)

    times = in_turns(partial(round_trip, 2000), partial(round_trip, 200))
    report("saving and opening ten times the labels", *times, "at most 11")


def importing(curves):
    code = (
        "from time import perf_counter as now; a = now(); import xarray; b = now(); "
        "import xfrag; print(b - a, now() - b)"
    )
    # An installed package comes with its bytecode, so the first run may write that of a clone.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", code]
    runs = [subprocess.check_output(command, env=env).split() for _ in range(5)]
    theirs, ours = np.array(runs, float).min(axis=0)
    report("import xfrag over import xarray", ours, theirs, "at most 0.5")


PARTS = {
    "peer": peer,
    "files": files,
    "size": size,
    "cores": cores,
    "import": importing,
    "sites": sites,
    "busy": busy,
    "contexts": contexts,
    "draws": draws,
    "models": models,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--curves", type=int, default=2_000_000, help="for files and cores")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.curves)
