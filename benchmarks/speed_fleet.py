"""Speed of `fill` on many series, as counts and as ratios of timings taken side by side.

    python benchmarks/speed_fleet.py [tasks] [variables] [overhead] [workers] [--series 2000]

`workers` needs an idle machine, and the extra "distributed".
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter
from speed import in_turns, report, seconds

import xfrag


def fleet(n, steps=400, freq="h", seed=0):
    """Return series that share a cycle and some weather, each with a tenth of its steps lost."""
    random = np.random.default_rng(seed)
    own = lfilter([1], [1, -0.8], random.normal(size=(steps, n)), axis=0)
    weather = lfilter([1], [1, -0.9], random.normal(size=(steps, 3)), axis=0)
    cycle = np.sin(2 * np.pi * np.arange(steps) / 24)[:, None]
    values = 3 * cycle + own + weather @ random.normal(size=(3, n)) / 2
    lost = np.repeat(random.random((steps // 4 + 1, n)) < 0.1, 4, axis=0)[:steps]
    coords = {"time": pd.date_range("1990", periods=steps, freq=freq), "meter": np.arange(n)}
    return xr.DataArray(np.where(lost, np.nan, values), coords, name="x")


def processor_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def tasks(series):
    """34 years of months on a grid of 42 by 60, a year to a chunk, as if from 34 files."""
    flat = fleet(42 * 60, 34 * 12, "MS").astype("f4")
    cube = xr.DataArray(flat.values.reshape(-1, 42, 60), {"time": flat.time}, ("time", "y", "x"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pixels")
        out = cube.rename("sst").chunk(time=12).frag.fill()
    count = len(out.__dask_graph__())
    report("2,520 series in 34 chunks: tasks over 5,000", count, 5000, "at most 1", "tasks")
    print(f"The result has {out.sst.data.npartitions} chunks of {out.sst.data.chunksize}.")


def variables(series):
    table = fleet(100, 24 * 100).assign_coords(meter=["x", *(f"v{k}" for k in range(99))])
    jobs = (partial(table[:, :n].to_dataset("meter").frag.fill, "x") for n in (100, 30))
    times = in_turns(*(partial(processor_seconds, each) for each in jobs), rounds=2)
    report('fill("x") among 100 variables over 30', *times, "at most 2")


def overhead(series):
    """Series without a gap need no model, which leaves reading, screening and labelling."""
    gappy = fleet(40)
    jobs = (gappy.interpolate_na("time").dropna("time").frag.fill, gappy.frag.fill)
    times = in_turns(*(partial(processor_seconds, each) for each in jobs), rounds=2)
    report("40 series of 400 steps: without gaps over with them", *times, "no target")


def workers(series):
    from distributed import Client

    data = fleet(series).chunk(time=100)

    def on_cluster(n):
        with Client(n_workers=n, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
            xfrag.fill(data[:, :8]).compute()  # Imports are not timed.
            return seconds(lambda: xfrag.fill(data).compute(), 1)

    report(f"{series} series: one worker over two", on_cluster(1), on_cluster(2), "at least 1.6")


PARTS = {"tasks": tasks, "variables": variables, "overhead": overhead, "workers": workers}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--series", type=int, default=2000, help="for workers")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.series)
