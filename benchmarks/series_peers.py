"""What a user would do with gaps in series without xfrag. Prints peers.csv for series.py.

    python benchmarks/series_peers.py FOLDER > FOLDER/peers.csv

It needs scikit-learn, and scores each netCDF file but aqi36.nc, which has a score of its own.
Each peer takes a table with a regular time index of several steps a day, and returns it filled.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer


def calendar(index):
    """The time of day, the season, the weekday and a trend, as columns."""
    day, year = 2 * np.pi * (index.hour + index.minute / 60) / 24, 2 * np.pi * index.dayofyear / 365
    return np.c_[
        np.sin(day), np.cos(day), np.sin(year), np.cos(year), index.dayofweek, np.arange(len(index))
    ]


def linear(table):
    """Straight lines in time, which stay level beyond the ends."""
    return table.interpolate(limit_direction="both")


def iterative_imputer(table):
    """scikit-learn's chained regressions on the other series and the calendar."""
    filled = IterativeImputer(random_state=0).fit_transform(np.c_[table, calendar(table.index)])
    return pd.DataFrame(filled[:, : table.shape[1]], table.index, table.columns)


def trees(table):
    """Boosted trees on the other series and the calendar."""
    out = table.copy()
    for name, y in table.items():
        x, seen = np.c_[table.drop(columns=name), calendar(table.index)], y.notna()
        out.loc[~seen, name] = (
            HistGradientBoostingRegressor(random_state=0).fit(x[seen], y[seen]).predict(x[~seen])
        )
    return out


def trees_on_gaps(table, rounds=8):
    """Boosted trees that learn on artificial gaps how far the truth lies from a straight line."""
    per_day, rng = (
        round(pd.Timedelta("1D") / (table.index[1] - table.index[0])),
        np.random.default_rng(0),
    )
    position, out = pd.Series(np.arange(len(table), dtype=float), table.index), table.copy()

    def features(data, name):
        y = data[name]
        line, at = linear(y), position.where(y.notna())
        rest = data.drop(columns=name)
        usual = y.groupby(y.index.time).transform(
            lambda s: s.rolling(15, center=True, min_periods=1).mean()
        )
        guides = pd.concat(
            [rest, usual, *(y.shift(k * per_day) for k in (-7, -1, 1, 7))],
            axis=1,
            ignore_index=True,
        )
        bends = guides - linear(guides.where(y.notna(), axis=0))
        ends = [y.ffill() - line, y.bfill() - line, position - at.ffill(), at.bfill() - position]
        return np.c_[
            line,
            *ends,
            rest,
            guides.iloc[:, rest.shape[1] :].sub(line, axis=0),
            bends,
            calendar(data.index),
        ], line

    def cut():
        hidden = np.zeros(table.shape, bool)
        for columns in [*range(table.shape[1]), slice(None)]:
            lengths = (
                [(1, per_day // 2), (per_day, 3 * per_day)]
                if isinstance(columns, int)
                else [(2, per_day)]
            )
            for low, high in lengths:
                for start in rng.integers(len(table), size=round(0.14 * len(table) / (low + high))):
                    hidden[start : start + rng.integers(low, high + 1), columns] = True
        return table.mask(hidden)

    copies = [cut() for _ in range(rounds)]
    for name, y in table.items():
        rows, misses = [], []
        for copy in copies:
            (x, line), use = features(copy, name), copy[name].isna() & y.notna()
            rows.append(x[use])
            misses.append((y - line)[use])
        model = HistGradientBoostingRegressor(
            max_iter=200, learning_rate=0.06, min_samples_leaf=40, max_features=0.5, random_state=0
        )
        x, line = features(table, name)
        out[name] = y.fillna(line + model.fit(np.vstack(rows), np.concatenate(misses)).predict(x))
    return out


def score(filled, truth, hidden):
    """The RMSE on hidden values in standard deviations, in geometric mean over the series."""
    return float(
        np.exp(np.log(((filled - truth).where(hidden) ** 2).mean() ** 0.5 / truth.std()).mean())
    )


PEERS = (linear, iterative_imputer, trees, trees_on_gaps)


def scores(path, peers=PEERS):
    """Return the row of peers.csv for one file."""
    ds = xr.load_dataset(path)
    truth = ds.value.to_pandas().astype(float)
    hidden = ds.hidden.values > 0
    row = {peer.__name__: score(peer(truth.mask(hidden)), truth, hidden) for peer in peers}
    return {"case": path.stem} | row


if __name__ == "__main__":
    import files

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    paths = files.cases_in(parser.parse_args().folder, ".nc", but="aqi36.nc")
    table = pd.DataFrame([scores(path) for path in paths])
    print(table.to_csv(index=False, float_format="%.4g", lineterminator="\n"), end="")
