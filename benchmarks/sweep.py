"""The default method on simulated curves of many kinds, beside AYesCE and straight lines.

    python benchmarks/sweep.py [--draws 400] [--first SEED]

It needs no data: kinds.py draws the curves. A ratio is the RMSE over the better baseline's.
"""

import argparse
import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import xfrag

try:
    from . import kinds
except ImportError:  # Run as a script.
    import kinds


def one(seed):
    """Return the RMSE of each method over the missing values of one draw."""
    row, data, truth = kinds.draw(seed)
    missing = data.isnull().values
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        out = xfrag.reconstruct(data)
    with warnings.catch_warnings(action="ignore"):
        paper = xfrag.reconstruct(data, method="AYesCE").value
    lines = data.to_pandas().interpolate(axis=1, limit_direction="both")
    for name, values in {"auto": out.value, "AYesCE": paper, "linear": lines}.items():
        row[name] = np.sqrt(np.mean((values.values - truth)[missing] ** 2))
    reach = 1.96 * np.sqrt(out.value_stderr**2 + out.value_noise_variance)
    return row | {
        "ran": out.attrs["method"],
        "ratio": row["auto"] / (min(row["AYesCE"], row["linear"]) or np.nan),
        "coverage": (abs(out.value - truth) <= reach).values[missing].mean(),
        "warnings": len(caught),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.draws)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        table = pd.DataFrame(pool.map(one, seeds), seeds)
    show = {"float_format": "{:.3g}".format}
    print(table.nlargest(12, "ratio").to_string(**show))
    print(table.pivot_table(["ratio", "coverage"], "kind", "gaps", "median").to_string(**show))
    ratio = table.ratio
    print(f"{ratio.isna().sum()} draws with exact straight lines count as above 1.10, and no more.")
    print(
        f"At most 1.10 in {(ratio <= 1.1).mean():.1%} of draws; worst {ratio.max():.2f},", end=" "
    )
    print(f"geometric mean {np.exp(np.log(ratio).mean()):.2f}; {table.warnings.sum()} warnings.")


if __name__ == "__main__":
    main()
