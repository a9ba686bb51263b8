"""`fill` with `space=` on simulated cubes of many kinds, sizes and clouds, beside two plain fills.

    python benchmarks/cube_sweep.py [SEED] [KIND ...]

A cell of the sweep is a kind, a size and a cover. Its figure is the RMSE over the better of
straight lines in time and the nearest pixel of the same image. A fill is absurd if it leaves the
range of the truth by more than that range's width, or has five times the better baseline's error
and more than the truth's own spread.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import distance_transform_edt, gaussian_filter

import xfrag

SIZES = {"tiny": (5, 4, 5), "line": (60, 1, 12), "few": (6, 40, 50), "long": (120, 10, 12),
         "usual": (30, 32, 40)}  # fmt: skip
COVERS = (0.05, 0.4, 0.8, 0.95)


def smooth(random, shape, scales):
    field = gaussian_filter(random.normal(size=shape), scales)
    return (field - field.mean()) / field.std()


def eddies(random, shape):
    return 15 + smooth(random, shape, (2, 3, 3)) + 0.1 * random.normal(size=shape)


def white(random, shape):
    return random.normal(size=shape)


def fronts(random, shape):
    return 3.0 * (smooth(random, shape, (5, 6, 6)) > 0) + 0.1 * random.normal(size=shape)


def drifting(random, shape):
    T, Y, X = shape
    scene = smooth(random, (Y, X + 2 * T), 3)
    return np.stack([scene[:, 2 * k : 2 * k + X] for k in range(T)])


def mostly_zero(random, shape):
    return np.maximum(smooth(random, shape, (0.7, 3, 3)) - 1, 0) ** 2


def patchwork(random, shape):
    """Fields that differ from pixel to pixel, and warm and cool together."""
    weather = 3 * random.normal(size=(shape[0], 1, 1))
    return 290 + 2 * random.normal(size=shape[1:]) + weather + 0.3 * random.normal(size=shape)


def trending(random, shape):
    t, y, x = np.indices(shape)
    return 0.5 * t + 0.2 * x - 0.1 * y + 0.05 * random.normal(size=shape)


def skewed(random, shape):
    return np.exp(smooth(random, shape, (1.5, 3, 3)) + 0.2 * random.normal(size=shape))


KINDS = {
    each.__name__: each
    for each in (eddies, white, fronts, drifting, mostly_zero, patchwork, trending, skewed)
}


def baselines(seen):
    """Return the fills by straight lines in time and by the nearest pixel, else the mean."""
    table = pd.DataFrame(seen.reshape(len(seen), -1)).interpolate(limit_direction="both")
    nearest = [
        image[tuple(distance_transform_edt(np.isnan(image), return_indices=True)[1])]
        for image in seen
    ]
    fills = (table.values.reshape(seen.shape), np.array(nearest))
    return [np.nan_to_num(each, nan=np.nanmean(seen)) for each in fills]


def draw(kind, shape, cover, random):
    """Return the mean squared errors of the fill and the baselines, the coverage, and absurdity."""
    truth = KINDS[kind](random, shape)
    clouds = smooth(random, shape, (0, shape[1] / 12, shape[2] / 12))
    hidden = clouds < np.quantile(clouds, cover)
    seen = np.where(hidden, np.nan, truth)
    time = pd.date_range("2024", periods=shape[0])
    cube = xr.DataArray(seen, {"time": time}, ("time", "y", "x"), "x_")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        out = xfrag.fill(cube, space=("y", "x"), mask=np.ones(shape[1:], bool), interval=0.95)
    fill = out.x_.values
    ours, *theirs = (np.mean((each - truth)[hidden] ** 2) for each in (fill, *baselines(seen)))
    inside = (out.x__lower.values <= truth) & (truth <= out.x__upper.values)
    beyond = np.maximum(fill - truth.max(), truth.min() - fill).max()
    is_absurd = not (beyond <= np.ptp(truth) and ours <= max(25 * min(theirs), truth.var()))
    return ours, *theirs, inside[hidden].mean(), is_absurd, len(caught)


def sweep(seed=0, kinds=KINDS, sizes=SIZES, covers=COVERS):
    rows = {}
    for kind in kinds:
        for size, shape in sizes.items():
            for cover in covers:
                random = np.random.default_rng([seed, *kind.encode(), *shape, int(100 * cover)])
                repeats = 6 if np.prod(shape) < 1000 else 2
                draws = [draw(kind, shape, cover, random) for _ in range(repeats)]
                rows[kind, size, cover] = np.mean(draws, axis=0)
    columns = ["ours", "lines", "nearest", "coverage", "absurd", "warnings"]
    table = pd.DataFrame(rows, columns).T.rename_axis(["kind", "size", "cover"])
    ratio = (table.ours + 1e-12) / (table[["lines", "nearest"]].min(axis=1) + 1e-12)
    return table.assign(ratio=np.sqrt(ratio)).drop(columns=columns[:3])


if __name__ == "__main__":
    table = sweep(int(sys.argv[1]) if sys.argv[1:] else 0, sys.argv[2:] or KINDS)
    print(table.nlargest(10, "ratio").round(2))
    print(table[table.absurd + table.warnings > 0].round(2))
    for level in table.index.names:
        print(table.groupby(level)[["ratio", "coverage"]].mean().round(3))
    print(f"within 1.25: {np.mean(table.ratio <= 1.25):.1%}, worst {table.ratio.max():.2f}")
    print(f"geometric mean {np.exp(np.log(table.ratio).mean()):.3f}")
    print(f"cells with an absurd fill: {np.sum(table.absurd > 0)}")
