"""What bounds and a direction do to real curves, and whether simultaneous bands hold.

    python benchmarks/constraints.py [FOLDER] [--parts real bands time]

The part real reads de_smard_2024.csv, berkeley_growth.csv and medfly25.csv from FOLDER.
docs/benchmarks.md gives their format and sources. The other parts need no data.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import xfrag

try:
    from . import files
except ImportError:  # Run as a script.
    import files

CASES = {
    "de_smard_2024": {"monotone": "increasing"},
    "berkeley_growth": {"monotone": "increasing"},
    "medfly25": {"bounds": (0, None)},
}


def score(path, known):
    table = pd.read_csv(path)
    table = table.assign(truth=table.value, value=table.value.where(table.held_out == 0))
    ds = xfrag.from_dataframe(table, value=["value", "truth"])
    given = {"model": ds.frag.fit("value")}
    ds["wanted"] = ds.argument.clip(*given["model"].mean.argument.values[[0, -1]])
    free, bound = (
        ds.frag.reconstruct("value", grid="wanted", **given, **each) for each in ({}, known)
    )
    errors = [(each.value - ds.truth).values[ds.value.isnull()] for each in (bound, free)]
    reach = (
        1.96 * np.sqrt(bound.value_stderr**2 + bound.value_noise_variance).values[ds.value.isnull()]
    )
    values = ds.frag.reconstruct("value", grid=201, **given, **known).value
    draws = ds.frag.sample("value", grid=201, seed=0, **given, **known).value
    checked = [each.diff("argument") if "monotone" in known else each for each in (values, draws)]
    return {
        "over_unconstrained": np.divide(*map(np.linalg.norm, errors)),
        "coverage": np.mean(abs(errors[0]) <= reach),
        "broken": sum(int((each < 0).sum()) for each in checked),
    }


def real(folder):
    table = pd.DataFrame(
        {case: score(folder / f"{case}.csv", known) for case, known in CASES.items()}
    ).T
    print(table.round(3))
    return table


def held_whole(process, runs=10):
    """Return the share of new true curves that lie wholly inside their 95% band."""
    new, shares = xfrag.simulate(process, 500, seed=1000), []
    for seed in range(runs):
        model = xfrag.simulate(process, 100, seed=seed).frag.fit()
        out = new.frag.reconstruct(
            model=model, grid=new.grid.values, interval=0.95, simultaneous=True
        )
        truth = new.true_curve.values
        shares.append(
            ((out.value_lower <= truth) & (truth <= out.value_upper)).all("argument").mean()
        )
    return np.mean(shares)


def bands(folder):
    for process in ("DGP1", "DGP2"):
        print(f"{process}: {held_whole(process):.1%} of whole curves lie in their band")


def timing(folder):
    ds = xfrag.simulate("DGP1", 20_000, 24, seed=0)[["value"]]
    ds["value"] = ds.value + 8 * ds.argument
    for name, model in {"with the fit": None, "given a model": ds.frag.fit()}.items():
        times = []
        for monotone in ("increasing", None):
            start = time.perf_counter()
            ds.frag.reconstruct(model=model, monotone=monotone)
            times.append(time.perf_counter() - start)
        print(f"20,000 monotone curves, {name}: {times[0] / times[1]:.1f} times as long")


PARTS = {"real": real, "bands": bands, "time": timing}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--parts", nargs="+", choices=PARTS)
    arguments = parser.parse_args()
    parts = arguments.parts or (PARTS if arguments.folder else ("bands", "time"))
    if "real" in parts:
        files.need(arguments.folder, *(f"{case}.csv" for case in CASES))
    for part in parts:
        PARTS[part](arguments.folder)
