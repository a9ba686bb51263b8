"""The coverage of `average`'s intervals and bands on simulated samples, and its time.

    python benchmarks/averages.py [DESIGN ...] [--samples 200]

It needs no data. Each design has two groups, whose true mean curves are known.
"""

import argparse
import time

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

import xfrag

GRID = np.linspace(0, 10, 21)
Z95 = 1.96


def dataset(t, y, arm):
    variables = {"t": (("curve", "k"), np.broadcast_to(t, y.shape)), "y": (("curve", "k"), y)}
    return xr.Dataset(variables | {"arm": ("curve", arm)})


def wavy(t, arm):
    return np.sin(t / 1.5) + arm * 0.6 * np.exp(-(((t - 6) / 2) ** 2))


def departures(random, t, n):
    scores = random.normal(size=(4, n, 1)) / np.arange(1, 5)[:, None, None]
    return sum(each * np.cos(np.pi * k * t / 10) for k, each in enumerate(scores))


def visits(random, n, m):
    t = np.sort(random.uniform(0, 6, (n, 1)) + random.uniform(0, 4, (n, m)))
    t[0, 0], t[1, -1] = 0, 10
    return t


def trial(random, n=120):
    """Three visits a subject within four years of ten, on straight lines."""
    arm = np.arange(n) % 2
    t = visits(random, n, 3)
    slope = random.normal(0, 0.05, (n, 1)) + 0.1 * arm[:, None]
    y = random.normal(0, 0.7, (n, 1)) + slope * t + random.normal(0, 0.4, t.shape)
    return dataset(t, y, arm), np.outer([0, 0.1], GRID), {}


def sparse(random, n=150):
    """Four visits a subject, on curves that bend."""
    arm = np.arange(n) % 2
    t = visits(random, n, 4)
    y = wavy(t, arm[:, None]) + departures(random, t, n) + random.normal(0, 0.3, t.shape)
    return dataset(t, y, arm), wavy(GRID, np.c_[[0, 1]]), {}


def dense(random, n=80):
    """Curves of 21 points, half of which stop early. The smaller group varies more."""
    arm = (np.arange(n) % 3 == 0).astype(int)
    size = 1 + 0.5 * arm[:, None]
    y = wavy(GRID, arm[:, None]) + size * departures(random, GRID, n)
    y += random.normal(0, 0.1, y.shape)
    y[random.uniform(4, 16, (n, 1)) < GRID] = np.nan
    return dataset(GRID, y, arm), wavy(GRID, np.c_[[0, 1]]), {}


def dropout(random, n=200):
    """Subjects leave after a high reading."""
    arm = np.arange(n) % 2
    t = GRID[::2]
    slope = random.normal(0.1, 0.15, (n, 1)) + 0.05 * arm[:, None]
    y = random.normal(0, 1, (n, 1)) + slope * t + random.normal(0, 0.3, (n, len(t)))
    y[:, 1:][np.maximum.accumulate(y > 1.5, axis=1)[:, :-1]] = np.nan
    return dataset(t, y, arm), np.outer([0.1, 0.15], GRID), {}


def days(random, n=240):
    """Days that resemble their neighbours. The groups are the two halves of the record."""
    arm = np.arange(n) * 2 // n
    t = GRID[::2]
    y = departures(random, t, n)
    for day in range(1, n):
        y[day] = 0.7 * y[day - 1] + np.sqrt(1 - 0.7**2) * y[day]
    y += wavy(t, arm[:, None]) + random.normal(0, 0.1, y.shape)
    y[random.uniform(4, 16, (n, 1)) < t] = np.nan
    means = [np.interp(GRID, t, wavy(t, each)) for each in (0, 1)]
    return dataset(t, y, arm), np.array(means), {"neighbours": 5}


DESIGNS = {each.__name__: each for each in (trial, sparse, dense, dropout, days)}


def mixed_model_stderr(ds):
    """The standard error of the trial's effect at t = 10, under its true model fitted by REML."""
    Z = np.dstack([np.ones(ds.t.shape), ds.t.values / 10])
    X = np.dstack([Z, ds.arm.values[:, None, None] * Z])
    columns = np.dstack([X, ds.y.values])

    def fitted(p):
        L = Z @ [[p[0], 0], [p[1], p[2]]]
        V = L @ L.mT + p[3] ** 2 * np.eye(Z.shape[1])
        sums = (columns.mT @ np.linalg.solve(V, columns)).sum(axis=0)
        H, g = sums[:4, :4], sums[:4, 4]
        log_det = np.linalg.slogdet(V)[1].sum() + np.linalg.slogdet(H)[1]
        return log_det + sums[4, 4] - g @ np.linalg.solve(H, g), H

    H = fitted(minimize(lambda p: fitted(p)[0], [0.7, 0, 0.5, 0.4]).x)[1]
    return np.sqrt(np.linalg.inv(H)[2:, 2:].sum())


def one(design, seed):
    ds, truth, keywords = DESIGNS[design](np.random.default_rng(seed))
    start = time.process_time()
    out = ds.frag.average(
        "y", argument="t", by="arm", grid=GRID, interval=0.95, simultaneous=True,
        n_draws=200, seed=seed, **keywords,
    )  # fmt: skip
    seconds = time.process_time() - start
    gap = out.y.values[1] - out.y.values[0] - (truth[1] - truth[0])
    spread = out.y_draws.diff("arm").std("draw").values[0]
    row = {
        "means": np.mean(np.abs(out.y.values - truth) < Z95 * out.y_stderr.values),
        "difference": np.mean(np.abs(gap) < Z95 * spread),
        "at the end": np.abs(gap[-1]) < Z95 * spread[-1],
        "bands": ((out.y_lower.values < truth) & (truth < out.y_upper.values)).all(axis=1).mean(),
    }
    if design == "trial":
        row["width over the mixed model's"] = spread[-1] / mixed_model_stderr(ds)
    if 0 < seed <= 5:
        start = time.process_time()
        xfrag.fit(ds, "y", argument="t")
        row["time over a fit's"] = seconds / (time.process_time() - start)
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*")
    parser.add_argument("--samples", type=int, default=200)
    given = parser.parse_args()
    with threadpool_limits(1):
        table = {
            design: pd.DataFrame([one(design, seed) for seed in range(given.samples)]).mean()
            for design in given.designs or DESIGNS
        }
    print(pd.DataFrame(table).round(3).to_string())
