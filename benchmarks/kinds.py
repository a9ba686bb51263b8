"""Seeded curves of ten kinds, with gaps of four kinds, for sweep.py and the tests."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d


def _waves(random, n, t):
    k = np.arange(random.integers(3, 9))[:, None]
    shapes = np.cos(np.pi * k * t + random.uniform(0, 6, k.shape)) / (1 + k)
    return random.normal(size=(n, len(k))) @ shapes + np.sin(random.uniform(2, 8) * t)


def _wiggles(random, n, t, width):
    """Stationary curves of unit variance, smooth over `width` points."""
    values = gaussian_filter1d(random.normal(size=(n, len(t) + 100)), width)[:, 50:-50]
    return values / values.std()


def smooth(random, n, t):
    return _waves(random, n, t) + random.choice([0, 0.03, 0.3]) * random.normal(size=(n, len(t)))


def rough_then_flat(random, n, t):
    front = np.tanh((t - random.uniform(0.02, 0.15, (n, 1))) / random.uniform(0.01, 0.05))
    rough = _wiggles(random, n, t, 1) * np.exp(-t / 0.15) * random.lognormal(-0.7, 0.7, (n, 1))
    return (random.uniform(3, 6, (n, 1)) - 4 * front + rough).round(2)


def rounded(random, n, t):
    step = random.choice([0.1, 0.5, 1])
    return np.round(_waves(random, n, t) / step) * step


def mostly_zero(random, n, t):
    values = _wiggles(random, n, t, random.uniform(1, 4))
    return np.maximum(values - random.uniform(0.8, 1.8), 0).round(2)


def spiky(random, n, t):
    spikes = (random.random((n, len(t))) < 0.01) * random.exponential(5, (n, len(t)))
    return _waves(random, n, t) + spikes + 0.05 * random.normal(size=spikes.shape)


def wiggly(random, n, t):
    return 120 + 10 * _wiggles(random, n, t, random.uniform(1.5, 6))


def walk(random, n, t):
    return np.cumsum(random.standard_t(random.choice([3, 30]), (n, len(t))), axis=1)


def steep(random, n, t):
    return smooth(random, n, t) + 1000 * t ** random.integers(1, 4)


def skewed(random, n, t):
    return np.exp(0.7 * _waves(random, n, t) + 0.1 * _wiggles(random, n, t, 1))


def steps(random, n, t):
    jumps = (random.random((n, len(t))) < 3 / len(t)) * random.normal(size=(n, len(t)))
    return np.cumsum(jumps, axis=1) + random.normal(size=(n, 1))


def ends(random, n, t):
    start = random.uniform(-0.4, 0.45, (n, 1))
    return (t >= start) & (t <= np.maximum(start, 0) + random.uniform(0.45, 1.1, (n, 1)))


def few_reach_the_end(random, n, t):
    stop = np.where(
        np.arange(n) % 6 == 0, random.uniform(0.85, 1.1, n), random.uniform(0.15, 0.6, n)
    )
    return t <= np.r_[1, stop[1:]][:, None]


def inner(random, n, t):
    middle, half = random.uniform(0.15, 0.85, (2, n, 1)), random.uniform(0.02, 0.12, (2, n, 1))
    return (np.abs(t - middle) > half).all(axis=0)


def scattered(random, n, t):
    return random.random((n, len(t))) > random.uniform(0.05, 0.3)


KINDS = (smooth, rough_then_flat, rounded, mostly_zero, spiky, wiggly, walk, steep, skewed, steps)
GAPS = (ends, few_reach_the_end, inner, scattered)


def draw(seed):
    """Return a description, fragments, and all values. Forty seeds in a row cover every pairing."""
    random = np.random.default_rng(seed)
    kind, gaps = KINDS[seed % len(KINDS)], GAPS[seed // len(KINDS) % len(GAPS)]
    n, m = random.choice([20, 40, 100]), random.choice([24, 60, 150, 300])
    t = np.linspace(0, 1, m)
    values = kind(random, n, t)
    seen = np.where(gaps(random, n, t), values, np.nan)
    data = xr.DataArray(seen, {"argument": t}, ("curve", "argument"), "value")
    return {"kind": kind.__name__, "gaps": gaps.__name__, "n": n, "m": m}, data, values
