"""Daily use on a drifting market: refit each month, and reconstruct each new day's peak hours.

    python benchmarks/daily_use.py prices.csv

The table has hourly `timestamp`, `price` and `load`. Each new day loses the prices
of its six highest loads. A model has seen only the days before its month. To tell drift
from other causes, one more model has seen every other day of the whole year.
docs/benchmarks.md gives the format and the source.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xfrag

try:
    from . import files
except ImportError:  # Run as a script.
    import files

N_HIDDEN = 6
FIRST_MONTH = 4
Z95 = 1.96


def days_of(path):
    table = pd.read_csv(path)
    table.index = pd.to_datetime(table.pop("timestamp"), utc=True).dt.tz_convert(None)
    return xfrag.fold(
        xr.Dataset.from_dataframe(table), dim="timestamp", freq="D", tz="Europe/Berlin"
    )


def errors(days, fitted, scored):
    """Fit to some days. On others, return the error and claimed deviation of each hidden price."""
    load = days["load"]
    hidden = (-load.fillna(-np.inf).values).argsort(axis=1).argsort(axis=1) < N_HIDDEN
    domain = load.min(), load.max()
    model = days.isel(curve=fitted).frag.fit("price", argument="load", domain=domain)
    cut = days.assign(price=days.price.where(~hidden))
    out = cut.frag.reconstruct("price", argument="load", grid="load", model=model)
    cells = hidden & scored[:, None]
    return pd.DataFrame(
        {
            "month": days.curve.dt.month.broadcast_like(load).values[cells],
            "error": (out.price - days.price).values[cells],
            "deviation": np.sqrt(out.price_stderr**2 + out.price_noise_variance).values[cells],
        }
    )


def rescaled(found):
    """Scale each month's deviations by the factor that would have held in the month before."""
    size = found.error.abs() / found.deviation
    factor = size.groupby(found.month).quantile(0.95).shift(fill_value=Z95) / Z95
    return found.assign(deviation=found.deviation * found.month.map(factor))


def report(name, found):
    covered = found.error.abs() < Z95 * found.deviation
    by_month = " ".join(f"{each:.0%}" for each in covered.groupby(found.month).mean())
    print(f"{name:26} MAE {found.error.abs().mean():.1f}, covers {covered.mean():.1%}: {by_month}")


def main(path):
    warnings.simplefilter("ignore")
    days = days_of(path)
    month = days.curve.dt.month.values
    is_even = np.arange(len(month)) % 2 == 0
    months = range(FIRST_MONTH, month.max() + 1)
    found = pd.concat([errors(days, month < k, month == k) for k in months], ignore_index=True)
    report("monthly refits", found)
    report("scaled by the last month", rescaled(found))
    report("without drift", errors(days, is_even, ~is_even & (month >= FIRST_MONTH)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=Path, help="a CSV file with timestamp, price and load")
    path = parser.parse_args().table
    files.need(path.parent, path.name)
    main(path)
