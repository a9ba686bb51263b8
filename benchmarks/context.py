"""What other variables and neighbouring curves gain, on real and on simulated curves.

    python benchmarks/context.py [FOLDER] [--parts real graz harm time]

The parts real and graz read from the folders cases, context and series inside FOLDER.
docs/benchmarks.md gives the files, their format and their sources. The other parts need no data.
"""

import argparse
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xfrag

try:
    from . import files
except ImportError:  # Run as a script.
    import files

#: For each file: whether its curves are in the order of time.
CASES = {
    "cases/de_paper_window": True,
    "cases/de_smard_2024": True,
    "cases/argo_4901079": True,
    "context/salinity": True,
    "context/bilirubin": False,
}
GRAZ = "series/temperature_graz.nc"


def score(folder, case):
    table = pd.read_csv(folder / f"{case}.csv")
    using = list(table.columns.difference(["curve", "argument", "value", "held_out"]))
    known = table.value.where(table.held_out == 0)
    # A held-out point beyond every known one is predicted at the nearest end of the range.
    wanted = table.argument.clip(*table.argument[known.notna()].agg(["min", "max"]))
    table = table.assign(truth=table.value, value=known, wanted=wanted)
    ds = xfrag.from_dataframe(table, value=["value", "truth", "wanted", *using])
    held = ds.value.isnull() & ds.truth.notnull()

    def rmse(out):
        return float(np.sqrt(np.mean((out.value - ds.truth).values[held] ** 2)))

    alone = ds.frag.reconstruct("value", grid="wanted")
    start = time.perf_counter()
    out = ds.frag.reconstruct("value", grid="wanted", using=using, neighbours=5 * CASES[case])
    seconds = time.perf_counter() - start
    reach = 1.96 * np.sqrt(out.value_stderr**2 + out.value_noise_variance)
    return {
        "rmse": rmse(out),
        "over_alone": rmse(out) / rmse(alone),
        "coverage": float((abs(out.value - ds.truth) <= reach).values[held].mean()),
        "seconds": seconds,
    }


def real(folder):
    table = pd.DataFrame({case: score(folder, case) for case in CASES}).T
    print(table.round(4), f"\ngeometric mean {np.exp(np.log(table.over_alone).mean()):.3f}")
    return table


def graz(folder, draws=20):
    """Fit to 50 days, hide the east station's evening on 10 more, and score the worst error."""
    values = xr.load_dataset(folder / GRAZ).value
    east, west = (
        next(each for each in values.series.values if side in each.lower())
        for side in ("east", "west")
    )
    days = xr.Dataset(
        {"east": values.sel(series=east, drop=True), "west": values.sel(series=west, drop=True)}
    ).frag.fold()
    complete, worst = np.flatnonzero(days.east.notnull().all("argument")), []
    for seed in range(draws):
        random = np.random.default_rng(seed)
        chosen = random.choice(complete, 60, replace=False)
        model, new = (
            days.isel(curve=chosen[:50]).frag.fit("east", using="west"),
            days.isel(curve=chosen[50:]),
        )
        seen = np.arange(days.sizes["argument"]) < random.integers(24, 37, (10, 1))
        out = new.assign(east=new.east.where(seen)).frag.reconstruct("east", model=model)
        worst.append(float(abs(out.east - new.east).max("argument").mean()))
    print(f"Graz, with the west station: {np.mean(worst):.2f} degC")


def harm(folder, draws=10):
    errors = np.zeros(2)
    for seed in range(draws):
        ds = xfrag.simulate("DGP1", 100, 15, seed=seed)
        ds["noise"] = ds.value.copy(data=np.random.default_rng(seed).normal(size=ds.value.shape))
        for k, context in enumerate([{"using": "noise", "neighbours": 5}, {}]):
            out = ds.frag.reconstruct("value", grid=ds.grid.values, **context)
            errors[k] += np.mean((out.value.values - ds.true_curve.values) ** 2)
    print(f"A context of pure noise: {np.sqrt(errors[0] / errors[1]):.3f} times the RMSE")


def timing(folder, n=200_000):
    independent = xfrag.simulate("DGP1", n, 24, seed=0)[["value"]]
    drift = lfilter([0.4], [1, -0.9], np.random.default_rng(0).normal(size=(3, n, 1)), axis=1)
    u = independent.argument.values
    alike = independent + sum(each * np.cos(k * np.pi * u) for k, each in enumerate(drift))

    def seconds(ds, neighbours, compiled_from):
        with mock.patch("xfrag._run.task._MANY", compiled_from):
            start = time.perf_counter()
            ds.frag.reconstruct(neighbours=neighbours)
            return time.perf_counter() - start

    sides = (5, n), (0, np.inf), (0, n)
    for name, ds in {"independent": independent, "dependent": alike}.items():
        own, plain, compiled = np.min([[seconds(ds, *each) for each in sides] for _ in range(3)], 0)
        print(
            f"{n} {name} curves, {own:.1f} s: {own / plain:.1f} times as long as no neighbours, "
            f"and {own / compiled:.1f} times if numba, where installed, does those"
        )


PARTS = {"real": real, "graz": graz, "harm": harm, "time": timing}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--parts", nargs="+", choices=PARTS)
    arguments = parser.parse_args()
    parts = arguments.parts or (PARTS if arguments.folder else ("harm", "time"))
    if "real" in parts:
        files.need(arguments.folder, *(f"{case}.csv" for case in CASES))
    if "graz" in parts:
        files.need(arguments.folder, GRAZ)
    for part in parts:
        PARTS[part](arguments.folder)
