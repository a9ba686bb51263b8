"""Score methods on a folder of real curves with held-out points.

    python benchmarks/cases.py FOLDER [--methods auto AYesCE ...] [--spikes] [--recut]

Each CSV file has the columns curve, argument, value and held_out. An optional peers.csv, with
the columns case, peer and rmse, gives other packages' scores on the same points.
docs/benchmarks.md gives the format and the sources.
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


def predict(table, method):
    """Reconstruct from the rows not held out; return mean and predictive deviation at the rest."""
    known, held = table[table.held_out == 0], table[table.held_out == 1]
    regular = known.curve.nunique() * known.argument.nunique() <= 3 * len(known)
    if method.upper() == "KRAUS" and not regular:
        return None
    ds = xfrag.from_dataframe(known, layout="shared" if regular else "ragged")
    # A held-out point beyond every known one is predicted at the nearest end of the range.
    points = held.argument.clip(known.argument.min(), known.argument.max()).to_numpy()
    grid = np.unique(points)
    out = ds.frag.reconstruct(method=method, grid=grid)
    rows, columns = out.indexes["curve"].get_indexer(held.curve), np.searchsorted(grid, points)
    variance = (out.value_stderr**2 + out.value_noise_variance).values[rows, columns]
    return out.value.values[rows, columns] - held.value.to_numpy(), np.sqrt(variance), out.attrs


def score(folder, method):
    """Return one row of scores for each case that the method can take."""
    folder = Path(folder)
    peers = pd.DataFrame(columns=["case", "peer", "rmse"])
    if (folder / "peers.csv").exists():
        peers = pd.read_csv(folder / "peers.csv")
    rows = {}
    for path in files.cases_in(folder, ".csv", but="peers.csv"):
        start = time.perf_counter()
        if (result := predict(pd.read_csv(path), method)) is None:
            continue
        error, deviation, attrs = result
        rmse, theirs = np.sqrt(np.mean(error**2)), peers[peers.case == path.stem]
        namesake = theirs[theirs.peer.str.lower().str.endswith(" " + method.lower())]
        rows[path.stem] = {
            "ran": attrs["method"],
            "rmse": rmse,
            "over_same_method": rmse / namesake.rmse.min(),
            "over_best_peer": rmse / theirs.rmse.min(),
            "coverage": np.mean(np.abs(error) <= 1.96 * deviation),
            "seconds": time.perf_counter() - start,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def recut(table, seed):
    """Hold out 40% of the points of half of the curves anew, at one end or both."""
    random, table = np.random.default_rng(seed), table.sort_values(["curve", "argument"])
    groups = table.groupby("curve")
    size, rank, number = groups.value.transform("size"), groups.cumcount(), groups.ngroup()
    chosen, side = random.random((2, groups.ngroups))[:, number]
    lost = np.round(0.4 * size)
    first = np.round(lost * np.floor(3 * side) / 2)
    held = (chosen < 0.5) & ((rank < first) | (rank >= size - lost + first))
    return table.assign(held_out=held.astype(int))


def mean_coverage(path, method, cuts=10):
    """Return the coverage of 95% prediction intervals, averaged over random cuts."""
    results = (predict(recut(pd.read_csv(path), seed), method) for seed in range(cuts))
    return np.mean([np.mean(np.abs(error) <= 1.96 * deviation) for error, deviation, _ in results])


def spike_effect(path, method, seeds=3):
    """Return the largest rise in the others' RMSE when one curve in 300 gets spikes of 20 sd."""
    table, rises = pd.read_csv(path), []
    clean, held = predict(table, method), table[table.held_out == 1]
    for seed in range(seeds if clean else 0):
        random, curves = np.random.default_rng(seed), table.curve.unique()
        spiking = random.choice(curves, max(1, round(len(curves) / 300)), replace=False)
        spiked = table.astype({"value": float})
        for curve in spiking:
            rows = table.index[(table.curve == curve) & (table.held_out == 0)]
            rows = random.choice(rows, min(3, len(rows)), replace=False)
            spiked.loc[rows, "value"] += 20 * table.value.std()
        others = ~held.curve.isin(spiking).to_numpy()
        errors = predict(spiked, method)[0], clean[0]
        rises.append(np.divide(*(np.linalg.norm(each[others]) for each in errors)) - 1)
    return max(rises, default=np.nan)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", default=["auto", "AYesCE"])
    parser.add_argument("--spikes", action="store_true", help="also measure the effect of spikes")
    parser.add_argument("--recut", action="store_true", help="also the coverage on ten new cuts")
    arguments = parser.parse_args()
    for method in arguments.methods:
        scores = score(arguments.folder, method)
        paths = [arguments.folder / f"{case}.csv" for case in scores.index]
        if arguments.recut:
            scores["mean_coverage"] = [mean_coverage(path, method) for path in paths]
        if arguments.spikes:
            scores["spike_rise"] = [spike_effect(path, method) for path in paths]
        print(f"\n{method}\n{scores.to_string(float_format='{:.4g}'.format)}")
        for column in ("over_same_method", "over_best_peer"):
            if len(ratios := scores[column].dropna().astype(float)):
                mean = np.exp(np.log(ratios).mean())
                print(f"{column}: geometric mean {mean:.3f}, worst {ratios.max():.3f}")


if __name__ == "__main__":
    main()
