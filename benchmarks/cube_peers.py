"""What a user would do with a cloudy cube without xfrag. Prints peers.csv for cubes.py.

    python benchmarks/cube_peers.py FOLDER > FOLDER/peers.csv

It needs scikit-learn, and scores each netCDF file. Each peer takes a DataArray on (time, y, x),
and returns an array with its gaps filled.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import distance_transform_edt, gaussian_filter
from sklearn.ensemble import HistGradientBoostingRegressor


def days_of(cube):
    return ((cube.time - cube.time[0]) / np.timedelta64(1, "D")).values


def around(values, days):
    """The last and the next reading of each pixel, and the days back and on to them."""
    steps = np.arange(len(values))[:, None, None]
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, steps))
    following = np.minimum.accumulate(np.where(np.isnan(values), len(values) - 1, steps)[::-1])[
        ::-1
    ]
    return (
        np.take_along_axis(values, last, 0),
        np.take_along_axis(values, following, 0),
        days[steps] - days[last],
        days[following] - days[steps],
    )


def lines(values, days):
    before, after, back, on = around(values, days)
    before, after = (
        np.where(np.isnan(before), after, before),
        np.where(np.isnan(after), before, after),
    )
    return before + (after - before) * back / np.maximum(back + on, 1e-9)


def linear(cube):
    """Straight lines in time, pixel by pixel."""
    return np.nan_to_num(lines(cube.values, days_of(cube)), nan=float(cube.mean()))


def eofs(cube):
    """DINEOF's scheme (Beckers and Rixen, 2003): iterated SVDs, with a cross-validated rank."""
    values, rng = cube.values, np.random.default_rng(0)
    sea = np.isfinite(values).any(0)
    rows = np.isfinite(values[:, sea]).any(1)
    level = np.nanmean(values)
    table = values[rows][:, sea] - level
    held = (
        np.isnan(table[rng.permutation(len(table))])
        & (rng.random((len(table), 1)) < 0.25)
        & np.isfinite(table)
    )

    def settle(filled, missing, rank):
        for _ in range(40):
            short = filled if len(filled) < filled.shape[1] else filled.T
            vectors = np.linalg.eigh(short @ short.T)[1][:, -rank:]
            fit = vectors @ (vectors.T @ short)
            change = ((fit if short is filled else fit.T) - filled) * missing
            filled = filled + change
            if np.sqrt((change**2).sum() / missing.sum()) < 2e-3 * np.nanstd(table):
                break
        return filled

    filled, best = np.nan_to_num(table) * ~held, (np.inf, 0, None)
    for rank in [
        each for each in (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48) if each < min(table.shape)
    ]:
        filled = settle(filled, np.isnan(table) | held, rank)
        error = ((filled - table)[held] ** 2).mean()
        if error < best[0]:
            best = error, rank, filled
        elif rank > 2 * best[1] + 2:
            break
    out = np.full(values.shape, np.nan)
    out.reshape(len(values), -1)[np.ix_(rows, sea.ravel())] = level + settle(
        np.where(np.isnan(table), best[2], table), np.isnan(table), best[1]
    )
    return np.nan_to_num(lines(out, days_of(cube)), nan=level)


def trees_on_gaps(cube, rounds=6, most=150_000):
    """Boosted trees that learn from nearby cells, under clouds copied from other images."""
    days, rng = days_of(cube), np.random.default_rng(0)
    period = 1 if np.median(np.diff(days)) < 0.2 else 365.2425
    angle = 2 * np.pi * days / period

    def blur(values, sigma, pull=1e-4):
        return gaussian_filter(np.nan_to_num(values), sigma) / (
            gaussian_filter(np.isfinite(values).astype("f4"), sigma) + pull
        )

    def features(values, where):
        seen, level = np.isfinite(values), np.nanmean(values)
        weight = (
            np.exp(8 * (np.cos(angle[:, None] - angle) - 1))
            if days[-1] > 2 * period
            else np.ones((len(days),) * 2)
        )
        total, count = (
            np.tensordot(weight, each, 1) for each in (np.nan_to_num(values - level), seen)
        )
        usual = (
            level
            + (total + gaussian_filter(total, (0, 2, 2)) / 2)
            / (count + gaussian_filter(1.0 * count, (0, 2, 2)) / 2 + 1e-3)
        ).astype("f4")
        anomaly = values - usual
        before, after, back, on = around(anomaly, days)
        line = np.nan_to_num(lines(anomaly, days)).astype("f4")
        base, columns = blur(anomaly, (0.3, 2, 2)), []
        for sigma in (0.7, 1.5, 4, 12):
            near = blur(anomaly, (0, sigma, sigma))
            columns += [
                near,
                near + line - blur(np.where(seen, neighbours(anomaly), np.nan), (0, sigma, sigma)),
            ]
        columns = [
            (each - base)[where]
            for each in (
                *columns,
                before,
                after,
                line,
                blur(anomaly, (1, 3, 3)),
                blur(anomaly, (3, 1, 1)),
            )
        ]
        depth = np.minimum(distance_transform_edt(~seen, (100, 1, 1)), 100)
        t, y, x = np.nonzero(where)
        extra = [
            base[where],
            usual[where],
            back[where],
            on[where],
            depth[where],
            y,
            x,
            np.sin(angle)[t],
            np.cos(angle)[t],
        ]
        return np.stack(columns + extra, 1), (usual + base)[where]

    def neighbours(anomaly):
        """Straight lines through each pixel's other readings."""
        before, after, _, _ = around(anomaly, days)
        return np.nan_to_num((np.r_[before[:1], before[:-1]] + np.r_[after[1:], after[-1:]]) / 2)

    values, rows, misses = cube.values, [], []
    for _ in range(rounds):
        held = (
            np.isnan(values[rng.permutation(len(values))])
            & (rng.random((len(values), 1, 1)) < 0.3)
            & np.isfinite(values)
        )
        use = held & (rng.random(held.shape) < most / rounds / max(held.sum(), 1))
        x, base = features(np.where(held, np.nan, values), use)
        rows.append(x)
        misses.append(values[use] - base)
    model = HistGradientBoostingRegressor(
        max_iter=200, learning_rate=0.06, min_samples_leaf=100, max_features=0.5, random_state=0
    )
    wanted, out = np.isnan(values) & np.isfinite(values).any(0), values.copy()
    x, base = features(values, wanted)
    out[wanted] = base + model.fit(np.vstack(rows), np.concatenate(misses)).predict(x)
    return out


def score(filled, truth, hidden):
    return float(np.sqrt(np.mean((filled - truth)[hidden] ** 2)))


PEERS = (linear, eofs, trees_on_gaps)


def scores(path, peers=PEERS):
    """Return the row of peers.csv for one file."""
    ds = xr.load_dataset(path)
    seen = ds.value.where(ds.hidden == 0)
    hidden = ds.hidden.values > 0
    row = {peer.__name__: score(peer(seen), ds.value.values, hidden) for peer in peers}
    return {"case": path.stem} | row


if __name__ == "__main__":
    import files

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    paths = files.cases_in(parser.parse_args().folder, ".nc")
    table = pd.DataFrame([scores(path) for path in paths])
    print(table.to_csv(index=False, float_format="%.4g", lineterminator="\n"), end="")
