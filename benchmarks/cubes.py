"""`fill` with `space=` on real cubes with hidden cells, beside their peers.

    python benchmarks/cubes.py FOLDER [NAME ...] [--time-peers] [--maps FOLDER]

FOLDER holds NAME.nc, with `value` and `hidden` along (time, y, x), and the peers' RMSE in
peers.csv. docs/benchmarks.md gives their format and sources. --time-peers also runs the trees of
cube_peers.py, which need scikit-learn. Times are processor times on one thread.
"""

import argparse
import runpy
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

import xfrag

try:
    from . import files
except ImportError:  # Run as a script.
    import files

PEERS = ["linear", "eofs", "dineof", "trees_on_gaps"]


def on_one_thread(work, *arguments, **keywords):
    start = time.process_time()
    with threadpool_limits(1):
        return work(*arguments, **keywords), time.process_time() - start


def one(path, trees=None, maps=None):
    ds = xr.load_dataset(path)
    seen = ds.value.where(ds.hidden == 0)
    exists = ds.value.notnull().any("time")
    out, seconds = on_one_thread(xfrag.fill, seen, space=("y", "x"), mask=exists, interval=0.95)
    hidden = ds.hidden.values > 0
    inside = (out.value_lower <= ds.value) & (ds.value <= out.value_upper)
    row = {
        "rmse": np.sqrt(np.mean((out.value - ds.value).values[hidden] ** 2)),
        "held out": out.value.attrs["held_out_rmse"],
        "coverage": inside.values[hidden].mean(),
        "seconds": seconds,
    }
    if trees:
        row["over trees"] = seconds / on_one_thread(trees, seen)[1]
    if maps:
        xfrag.plot.filled(out)[0].figure.savefig(maps / f"{path.stem}.png")
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--time-peers", action="store_true")
    parser.add_argument("--maps", type=Path)
    given = parser.parse_args()
    files.need(given.folder, "peers.csv")
    peers = pd.read_csv(given.folder / "peers.csv", index_col="case").reindex(columns=PEERS)
    names = given.names or list(peers.index)
    files.need(given.folder, *(f"{name}.nc" for name in names))
    script = runpy.run_path(Path(__file__).with_name("cube_peers.py")) if given.time_peers else {}
    xfrag.datasets.cloudy_sea(days=3).frag.fill(
        space=("lat", "lon")
    )  # Loads what is imported late.
    rows = {
        name: one(given.folder / f"{name}.nc", script.get("trees_on_gaps"), given.maps)
        for name in names
    }
    table = pd.DataFrame(rows).T
    table["over best peer"] = table.rmse / peers.min(axis=1)
    table["over DINEOF"] = table.rmse / peers.dineof
    print(table.round(4).to_string())
    print("geometric means:", np.exp(np.log(table.iloc[:, -2:]).mean()).round(3).to_dict())
