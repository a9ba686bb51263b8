"""`fill` on real series with hidden values, beside boosted trees, and on simulated ones.

    python benchmarks/series.py [FOLDER] [--parts real stations plain length] [--time-peers]

The part real reads peers.csv from FOLDER, and NAME.nc for each of its cases. The part stations
reads aqi36.nc. docs/benchmarks.md gives their format and sources. The other parts need no data.
--time-peers also runs the trees of series_peers.py, which need scikit-learn.
"""

import argparse
import runpy
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import xfrag

try:
    from . import files
except ImportError:  # Run as a script.
    import files


def timed(work, *arguments, **keywords):
    start = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - start


def one(path):
    """Return the errors on the hidden values, the coverage of 95% intervals, and the time."""
    ds = xr.load_dataset(path)
    truth, hidden = ds.value.astype(float), ds.hidden > 0
    out, seconds = timed(xfrag.fill, truth.where(~hidden), using="series")
    error = (out.value - truth).where(hidden)
    assert (error.notnull() == (hidden & truth.notnull())).all()
    return error, float((abs(error) <= 1.96 * out.value_stderr).sum() / error.count()), seconds


def real(folder, time_peers=False):
    rows = {}
    for case, peers in pd.read_csv(folder / "peers.csv", index_col="case").iloc[:, :4].iterrows():
        error, coverage, seconds = one(folder / f"{case}.nc")
        ds = xr.load_dataset(folder / f"{case}.nc")
        score = np.exp(np.log((error**2).mean("time") ** 0.5 / ds.value.std("time", ddof=1)).mean())
        rows[case] = {
            "over_best_peer": float(score) / peers.min(),
            "coverage": coverage,
            "seconds": seconds,
        }
        if time_peers:
            trees = runpy.run_path(Path(__file__).with_name("series_peers.py"))["trees_on_gaps"]
            table = ds.value.where(ds.hidden == 0).to_pandas().astype(float)
            rows[case]["time_over_trees"] = seconds / timed(trees, table)[1]
    table = pd.DataFrame(rows).T
    print(table.round(3), f"\ngeometric mean {np.exp(np.log(table.over_best_peer).mean()):.3f}")
    return table


def stations(folder):
    error, coverage, seconds = one(folder / "aqi36.nc")
    print(f"aqi36: MAE {float(abs(error).mean()):.2f}, coverage {coverage:.3f}, {seconds:.0f} s")


def over_lines(values, step, seed=0):
    """Hide a tenth at random, and return the RMSE over that of straight lines."""
    series = pd.Series(
        values, pd.date_range("2024-01-01", periods=len(values), freq=step, name="time")
    )
    seen = series.mask(np.random.default_rng(seed).random(len(values)) < 0.1)
    fills = xfrag.fill(seen.to_xarray()).value.values, seen.interpolate(limit_direction="both")
    return np.divide(*(np.linalg.norm(each - series) for each in fills))


def rain(size, seed=0):
    return np.maximum(
        8 * gaussian_filter1d(np.random.default_rng(seed).normal(size=size), 2) - 5, 0
    ).round(1)


def smooth(size, seed=0):
    return 120 + 100 * gaussian_filter1d(np.random.default_rng(seed).normal(size=size), 3)


def plain(folder):
    for name, make, step, size in (("rain", rain, "h", 2880), ("smooth", smooth, "5min", 4032)):
        worst = max(over_lines(make(size, seed), step, seed + 100) for seed in range(5))
        print(f"{name}: at worst {worst:.3f} times the RMSE of straight lines")


def length(folder):
    records = []
    for days in (365, 3650):
        ds = xfrag.datasets.market(days)
        hidden = gaussian_filter1d(np.random.default_rng(0).normal(size=(4, 24 * days)), 4) > 0.34
        ds = ds.assign({name: ds[name].where(~each) for name, each in zip(ds, hidden, strict=True)})
        records.append(ds)
    times = np.min([[timed(xfrag.fill, each)[1] for each in records] for _ in range(4)], axis=0)
    print(f"Ten times the length: {times[1] / times[0]:.1f} times the time ({times[1]:.0f} s)")


PARTS = {"real": real, "stations": stations, "plain": plain, "length": length}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--parts", nargs="+", choices=PARTS)
    parser.add_argument("--time-peers", action="store_true")
    arguments = parser.parse_args()
    parts = arguments.parts or (PARTS if arguments.folder else ("plain", "length"))
    if "real" in parts:
        files.need(arguments.folder, "peers.csv")
        cases = pd.read_csv(arguments.folder / "peers.csv").case
        files.need(arguments.folder, *(f"{case}.nc" for case in cases))
    if "stations" in parts:
        files.need(arguments.folder, "aqi36.nc")
    for part in parts:
        PARTS[part](arguments.folder, *[True] * (part == "real" and arguments.time_peers))
