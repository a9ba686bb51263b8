"""`fill` with its defaults on many kinds of record, beside straight lines and the mean."""

import itertools

import numpy as np
import pandas as pd
import pytest

from .records import blocks, filled, red, rms, wave

#: A few readings of showers may pass for spikes.
pytestmark = pytest.mark.filterwarnings("ignore:.*look like spikes")

#: The step of each kind, and its values.
KINDS = {
    "air": ("h", lambda r, n: 12 + 5 * wave(n, 24, r.random()) + 2 * red(r, n, 0.96)),
    "noise": ("D", lambda r, n: 1e-6 * r.normal(size=n)),
    "price": ("min", lambda r, n: 40 + 0.1 * r.standard_t(5, n).cumsum()),
    "sales": ("MS", lambda r, n: np.arange(n) / 4 + 2 * wave(n, 12) + r.normal(0, 0.5, n)),
    "meter": ("15min", lambda r, n: 1e6 + r.exponential(3, n).cumsum()),
    "track": ("s", lambda r, n: red(r, n, 0.97).cumsum()),
    "flow": ("D", lambda r, n: np.exp(0.8 * red(r, n, 0.93))),
    "showers": ("D", lambda r, n: 5 * np.maximum(red(r, n, 0.3) + 0.2, 0) ** 1.5),
    "tide": (
        "h",
        lambda r, n: wave(n, 12.42, r.random()) + wave(n, 24) / 3 + red(r, n, 0.8) / 9,
    ),
}
LENGTHS = (15, 80, 700)
GAPS = {
    "ends": lambda r, n: np.minimum(np.arange(n), np.arange(n)[::-1]) <= n // 50,
    "blocks": lambda r, n: blocks(r, n, 4, 1 + n // 25),
    "scattered": lambda r, n: r.permutation(n) < n // 5,
    "most": lambda r, n: r.permutation(n) >= max(n // 10, 6),
}


def trial(random, kind, size, gaps, n_helpers):
    step, make = KINDS[kind]
    truth = make(random, size)
    hidden = GAPS[gaps](random, size)
    y = np.where(hidden, np.nan, truth)
    helpers = [
        np.where(GAPS[gaps](random, size), np.nan, truth + make(random, size))
        for _ in range(n_helpers)
    ]
    out = filled(y, *helpers, step=step, interval=0.95, n_draws=2, seed=0)
    np.testing.assert_array_equal(out.y[~hidden], truth[~hidden])
    t = np.arange(size)
    lines = np.interp(t, t[~hidden], y[~hidden])
    return {
        "kind": kind,
        "size": size,
        "gaps": gaps,
        "fill": rms((out.y.values - truth)[hidden]) ** 2,
        "lines": rms((lines - truth)[hidden]) ** 2,
        "mean": rms(np.nanmean(y) - truth[hidden]) ** 2,
        "coverage": np.mean(((out.y_lower <= truth) & (truth <= out.y_upper)).values[hidden]),
        "beyond": max(out.y.max() - truth.max(), truth.min() - out.y.min()).item() / np.ptp(truth),
        "open": not all(np.isfinite(out[name]).all() for name in ("y", "y_stderr", "y_draws")),
    }


def sweep(seed):
    random = np.random.default_rng(seed)
    cases = enumerate(itertools.product(KINDS, LENGTHS, GAPS))
    return pd.DataFrame([trial(random, *case, n_helpers=int(k % 5 == 0)) for k, case in cases])


@pytest.fixture(scope="module")
def trials():
    return sweep(0)


def test_no_gap_stays_open_and_no_fill_is_absurd(trials):
    assert not trials.open.any()
    assert trials.beyond.max() < 1


def test_fills_are_close_to_the_better_of_lines_and_the_mean(trials):
    cells = trials.groupby(["kind", "size"])[["fill", "lines", "mean"]].mean()
    ratio = np.sqrt(cells.fill / cells[["lines", "mean"]].min(axis=1))
    assert ratio.max() < 1.8, ratio.idxmax()
    assert np.mean(ratio < 1.25) > 0.85
    assert np.exp(np.log(ratio).mean()) < 0.8


@pytest.mark.parametrize("by", ["kind", "size", "gaps"])
def test_intervals_cover(trials, by):
    coverage = trials.groupby(by).coverage.mean()
    assert coverage.between(0.85, 0.995).all(), coverage
    assert 0.92 < coverage.mean() < 0.975
