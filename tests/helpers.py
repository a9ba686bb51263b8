"""Processes with known moments, written without xfrag's own simulator."""

from pathlib import Path

import numpy as np
import xarray as xr

import xfrag

DATA = Path(__file__).parent / "data"
SHARED = Path(__file__).parents[2] / "shared"
PAPER = ["ANo", "ANoCE", "AYes", "AYesCE"]
IRREGULAR = [*PAPER, "PACE", "likelihood", "auto"]
METHODS = [*IRREGULAR, "KRAUS"]
T = np.linspace(0, 1, 31)


def mean_of(t):
    return 1 + 2 * t + np.sin(4 * t)


def modes(t):
    """Three functions, scaled by the deviations of their scores: (..., 3)."""
    return np.stack([np.ones_like(t), 0.8 * np.cos(np.pi * t), 0.4 * np.sin(2 * np.pi * t)], -1)


def known(t, covariance, noise=0.0, mean=None):
    mean = xr.DataArray(np.zeros(len(t)) if mean is None else mean, {"argument": t})
    return xfrag.Model(mean, xr.DataArray(covariance, {"argument": t, "argument_2": t}), noise)


def true_model(t=T, noise=0.0):
    return known(t, modes(t) @ modes(t).T, noise, mean_of(t))


def on_grid(values, t=T):
    return xr.Dataset({"y": (("curve", "argument"), values)}, {"argument": t})


def gaussian(covariance, n, seed=0):
    random = np.random.default_rng(seed)
    return random.multivariate_normal(np.zeros(len(covariance)), covariance, n, method="eigh")


def windows(random, n, width, complete):
    low = random.uniform(-0.1, 1.1 - width, (n, 1))
    whole = random.random((n, 1)) < complete
    return np.where(whole, 0, low.clip(0)), np.where(whole, 1, (low + width).clip(max=1))


def shared(n=60, seed=0, noise=0.05, width=0.55, complete=0.3, t=T):
    """Fragments on a shared coordinate, and the true curves."""
    random = np.random.default_rng(seed)
    truth = mean_of(t) + random.normal(size=(n, 3)) @ modes(t).T
    low, high = windows(random, n, width, complete)
    values = truth + noise * random.normal(size=truth.shape)
    return on_grid(np.where((t >= low) & (t <= high), values, np.nan), t), truth


def padded(n=60, m=12, seed=0, noise=0.05, width=0.55, complete=0.3):
    """Fragments with arguments of their own, and the true curves on 51 equal steps."""
    random = np.random.default_rng(seed)
    scores = random.normal(size=(n, 3))
    low, high = windows(random, n, width, complete)
    share = np.sort(random.random((n, m)), axis=1)
    share[:, 0], share[:, -1] = 0, 1
    u = low + (high - low) * share
    y = mean_of(u) + np.einsum("nmk,nk->nm", modes(u), scores) + noise * random.normal(size=u.shape)
    grid = np.linspace(0, 1, 51)
    ds = xr.Dataset({"y": (("curve", "point"), y), "argument": (("curve", "point"), u)})
    return ds, mean_of(grid) + scores @ modes(grid).T


def rmse(estimate, truth):
    return float(np.sqrt(np.mean((np.asarray(estimate) - truth) ** 2)))


def assert_same(a, b, tolerance=1e-8):
    """Compare two results for `y`, relative to the spread of the values."""
    for name in ("y", "y_stderr"):
        np.testing.assert_allclose(a[name], b[name], 0, tolerance * float(b.y.std()))
    np.testing.assert_array_equal(a.y_source, b.y_source)


def random_chunks(random, size, pieces=4):
    cuts = np.sort(random.choice(np.arange(1, size), pieces - 1, replace=False))
    return tuple(np.diff([0, *cuts, size]).tolist())


class CountingScheduler:
    def __init__(self):
        self.computes = 0

    def __call__(self, graph, keys, **options):
        import dask

        self.computes += 1
        return dask.get(graph, keys, **options)
