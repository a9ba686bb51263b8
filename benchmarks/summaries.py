"""The coverage of the intervals of integrals and slopes, and the time that integrals take.

    python benchmarks/summaries.py coverage [SAMPLES [DESIGN ...]]
    python benchmarks/summaries.py speed [CURVES [DESIGN ...]]

It needs no data. The designs are sparse, dense, rough and logarithm.
"""

import sys
import time
from functools import partial

import numpy as np
import xarray as xr

import xfrag

#: The true curves are known on this grid, of which each curve is read at points of its own.
FINE = np.linspace(0, 1, 2001)
CENTRES = np.linspace(0.1, 0.9, 9)
WIDTH = 0.1
CURVES = 100


def smooth(random, n):
    k = np.arange(1, 7)[:, None]
    modes = np.r_[[np.ones_like(FINE)], np.cos(np.pi * k * FINE) / k**1.5]
    return 1 + 2 * FINE + np.sin(4 * FINE) + random.normal(size=(n, 7)) @ modes


def rough(random, n):
    return smooth(random, n) + np.cumsum(random.normal(0, 0.02, (n, len(FINE))), axis=1)


def skewed(random, n):
    return np.exp(smooth(random, n) / 2)


#: The curves, how many readings each has, their noise, and the keywords of the fit.
DESIGNS = {
    "sparse": (smooth, 5, 0.2, {}),
    "dense": (smooth, 40, 0.1, {}),
    "rough": (rough, 60, 0.02, {}),
    "logarithm": (skewed, 8, 0.1, {"transform": "log"}),
}


def fragments(design, n, seed):
    """Return curves of which two in three are read on half of the domain, and their truth."""
    kind, m, noise, _ = DESIGNS[design]
    random = np.random.default_rng(seed)
    truth = kind(random, n)
    is_whole = np.arange(n)[:, None] % 3 == 0
    start = random.uniform(-0.1, 0.6, (n, 1)).clip(0, 0.5)
    u = np.sort(random.random((n, m)), axis=1)
    u = np.where(is_whole, u, start + u / 2)
    u[0, [0, -1]] = 0, 1
    places = np.round(u * (len(FINE) - 1)).astype(int)
    y = np.take_along_axis(truth, places, axis=1)
    e = random.normal(0, noise, y.shape)
    y = y * np.exp(e) if kind is skewed else y + e
    dims = ("curve", "point")
    return xr.Dataset({"y": (dims, y), "argument": (dims, FINE[places])}), truth


def covered(design, seed):
    """Return the shares of whole integrals, partial ones and slopes that their intervals hold."""
    ds, truth = fragments(design, CURVES, seed)
    given = {"model": ds.frag.fit(**DESIGNS[design][3]), "interval": 0.95}
    part = slice(400, 1001)
    low, high = np.searchsorted(FINE, [CENTRES - WIDTH / 2 - 1e-9, CENTRES + WIDTH / 2 - 1e-9])
    cases = [
        ("y_integral", ds.frag.integrate(**given), np.trapezoid(truth, FINE)),
        (
            "y_integral",
            ds.frag.integrate(between=FINE[part][[0, -1]], **given),
            np.trapezoid(truth[:, part], FINE[part]),
        ),
        (
            "y_slope",
            ds.frag.differentiate(width=WIDTH, grid=CENTRES, **given),
            (truth[:, high] - truth[:, low]) / WIDTH,
        ),
    ]
    return [
        np.mean((out[f"{name}_lower"].values <= true) & (true <= out[f"{name}_upper"].values))
        for name, out, true in cases
    ]


def coverage(samples=200, *designs):
    print(f"{'design':10} {'whole':>7} {'part':>7} {'slopes':>7}   (target: 92 to 98%)")
    for design in designs or DESIGNS:
        shares = np.mean([covered(design, seed) for seed in range(int(samples))], axis=0)
        print(f"{design:10}", *(f"{each:7.1%}" for each in shares), flush=True)


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def speed(curves=200_000, *designs):
    """From 100,000 curves up, both verbs use numba if it is installed."""
    for design in designs or DESIGNS:
        ds, _ = fragments(design, 500, 0)
        model = ds.frag.fit(**DESIGNS[design][3])
        many = ds.isel(curve=np.arange(int(curves)) % 500)
        verbs = [partial(verb, many, model=model) for verb in (xfrag.integrate, xfrag.reconstruct)]
        top, bottom = np.min([[seconds(each) for each in verbs] for _ in range(2)], axis=0)
        print(
            f"{design:10} {top / bottom:5.2f}  ({top:.2f} / {bottom:.2f} s; at most 1.5)",
            flush=True,
        )


if __name__ == "__main__":
    {"coverage": coverage, "speed": speed}[sys.argv[1]](*sys.argv[2:])
