"""Score a fill, and two plain ones, on readings that are hidden from the whole fit."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Array, divide
from ..._series.blend.cuts import cut_like, made_up_gaps, number_of_cuts
from ..._series.blend.model import Filled
from ..._series.clock import Clock
from ..._series.fit import RecordFit
from ..._series.quantities.quantity import Quantity
from ..._series.runs import between, lines
from .task import SeriesTask

BASELINES = ("linear", "cycle")
METHODS = ("fill", *BASELINES)
SCORES = ("rmse", "mae", "bias", "coverage")


def scores(
    task: SeriesTask,
    extrapolate: bool,
    label: int,
    steps: slice,
    table: Array,
    fit: RecordFit | None,
) -> Array:
    """Return (methods, scores, filled series). A label without a fit gets one for each cut."""
    values = task.checked(table)
    record = task.record(steps, values, fit)
    size = len(task.bounds)
    random = np.random.default_rng([task.options.seed, label])
    seen = ~np.isnan(record.readings)
    gaps = record.gaps & (extrapolate | between(seen))
    made_up = made_up_gaps(gaps.shape, record.clock.period, random)
    gaps[:, :size] |= made_up[:, :size] & ~gaps[:, :size].any(axis=0)
    # The gaps that are cut are not the user's, so neither are the warnings about them.
    quiet = replace(task, alerts=replace(task.alerts, is_quiet=True))

    sums = np.zeros((len(METHODS), len(SCORES) + 1, size))
    for _ in range(number_of_cuts(seen)):
        hidden = cut_like(gaps, seen, record.clock.period, random)
        out = quiet.fill(label, steps, np.where(hidden, np.nan, values), fit)
        for k, quantity in enumerate(record.quantities[:size]):
            at = hidden[:, k] & ~np.isnan(out["value"][:, k])
            at &= extrapolate | between(seen[:, k] & ~hidden[:, k])
            y = np.where(hidden[:, k], np.nan, record.readings[:, k])
            baselines = [quantity.lines(y)[at], _cycle(quantity, y, record.clock)[at]]
            sums[..., k] += sums_of(quantity, out[at, k], baselines, values[at, k])
    return means(sums)


def sums_of(quantity: Quantity, out: Array, baselines: list[Array], readings: Array) -> Array:
    """Return (methods, scores + 1): sums over the records `out` of a fill, and their number."""
    errors = quantity.error(np.array([out["value"], *baselines]), readings)
    truth = out["value"] - errors[0]
    covered = np.sum((out["lower"] <= truth) & (truth <= out["upper"]))
    sums = np.sum([errors**2, np.abs(errors), errors], axis=2).T
    return np.c_[sums, [covered, np.nan, np.nan], np.full(len(METHODS), len(readings))]


def means(sums: Array) -> Array:
    """Turn `sums_of` (methods, scores + 1, n) into scores."""
    out = divide(sums[:, :-1], sums[:, -1:], np.nan)
    out[:, 0] = np.sqrt(out[:, 0])
    return out


def _cycle(quantity: Quantity, y: Array, clock: Clock) -> Array:
    """Return the average reading at each step's phase; without a cycle, the average of all."""
    quantity = quantity._replace(transform="")
    plain = quantity.plain(y)
    seen = ~np.isnan(y)
    phase = clock.cycles[0].cell % clock.period if clock.cycles else np.zeros(len(y), int)
    counts = np.bincount(phase[seen], minlength=clock.period)
    sums = [np.bincount(phase[seen], each[seen], clock.period) for each in plain.T]
    usual = lines(divide(np.transpose(sums), counts[:, None], np.nan))[phase]
    return quantity.estimate(Filled(usual, 0 * usual, usual[None][:0])).value[0]
