"""Fill one stretch of several series, with standard errors and draws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, divide
from .candidates import Candidates
from .cycles import Cycle
from .held_out import blend, cut_like, error_size, signs_of_error
from .model import distances

#: So many series are modelled together at most. More are filled in groups of half as many,
#: each with the other series that are most correlated with it.
MOST_SERIES = 40
#: Records with fewer readings get more cuts, and a fresh fit for each.
_SHORT_RECORD = 5000
#: A time of day is never measured if so many cycles nearby have readings, but none at that time.
_NEVER = 8


class Filled(NamedTuple):
    """Each (T, S), with NaN where a series is left open."""

    value: Array
    stderr: Array
    #: The mean squared errors of the fill and of straight lines on held-out gaps: (2, S).
    held_out: Array
    #: (draws, T, S)
    draws: Array


def fill_series(
    values: Array, cycles: Sequence[Cycle], n_draws: int, random: np.random.Generator
) -> Filled:
    """Fill each series that has two readings or more."""
    missing, size = np.isnan(values), values.shape[1]
    out = Filled(
        values.copy(), 0 * values, np.full((2, size), np.nan), np.tile(values, (n_draws, 1, 1))
    )
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    level = (low == high) & ((~missing).sum(axis=0) > 1)
    out.value[:, level], out.stderr[:, level], out.draws[:, :, level] = low[level], 0, low[level]
    for own, group in _groups(values, np.flatnonzero(low < high)):
        if missing[:, own].any():
            for whole, part in zip(
                out, _together(values[:, group], cycles, n_draws, random), strict=True
            ):
                whole[..., own] = part[..., : len(own)]
    return out


def _groups(values: Array, usable: Array) -> Iterator[tuple[Array, Array]]:
    """Yield series to fill, and the same followed by those that help them."""
    if len(usable) <= MOST_SERIES:
        yield usable, usable
        return
    anomalies = values[:, usable] - np.nanmean(values[:, usable], axis=0)
    anomalies = np.nan_to_num(anomalies / np.nanstd(anomalies, axis=0))
    related, left = np.abs(anomalies.T @ anomalies), np.arange(len(usable))
    while len(left):
        own = left[np.argsort(-related[left[0], left], kind="stable")[: MOST_SERIES // 2]]
        others = np.setdiff1d(np.arange(len(usable)), own)
        others = others[np.argsort(-related[own][:, others].max(axis=0))[: MOST_SERIES // 4]]
        yield usable[own], usable[np.r_[own, others]]
        left = np.setdiff1d(left, own)


class _Trial(NamedTuple):
    """At some missing points of one series: their fills, their gap's length and signs of error."""

    fills: Array
    length: Array
    signs: Array


def _trials(candidates: Candidates, values: Array, period: int) -> list[_Trial]:
    fills, missing = candidates.fills(values), np.isnan(values)
    length = np.minimum(np.add(*distances(missing)) - 1, len(values))
    signs = signs_of_error(values, fills, candidates.scaled.spread, period)
    return [
        _Trial(fills[:, rows, k].T, length[rows, k], each)
        for k, (rows, each) in enumerate(zip(missing.T, signs, strict=True))
    ]


def _together(
    values: Array, cycles: Sequence[Cycle], n_draws: int, random: np.random.Generator
) -> Filled:
    level, unit = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    standard, missing = (values - level) / unit, np.isnan(values)
    period, short = cycles[0].length if cycles else 1, (~missing).sum() < _SHORT_RECORD
    held: list[list[_Trial]] = []
    cutter = np.random.default_rng(0)
    for number in range(5 if short else 3):
        hidden = cut_like(missing, period, cutter)
        cut = np.where(hidden, np.nan, standard)
        if short or not number:
            candidates = Candidates(cut, cycles)
        held.append([])
        for k, (fills, length, signs) in enumerate(_trials(candidates, cut, period)):
            own = hidden[np.isnan(cut[:, k]), k]
            held[-1].append(
                _Trial(fills[own] - standard[hidden[:, k], k, None], length[own], signs[own])
            )
    candidates.learn(standard)

    value, stderr, scores = standard.copy(), np.zeros(values.shape), np.full((2, len(unit)), np.nan)
    real = _trials(candidates, standard, period)
    for k, (wanted, rows) in enumerate(zip(real, missing.T, strict=True)):
        errors, length, signs = map(np.concatenate, zip(*(each[k] for each in held), strict=True))
        value[rows, k] = (wanted.fills * blend(errors, length, wanted.length, period)).sum(axis=1)
        stderr[rows, k] = 1.0  # The spread of the series, unless there are errors to learn from.
        if len(errors):
            blended = (errors * blend(errors, length, length, period)).sum(axis=1)
            # The blend and the sizes were fitted to these very gaps, whose points err together.
            optimism = 1 + signs.shape[1] / (2 + (1 / np.sqrt(length)).sum())
            stderr[rows, k] = optimism * error_size(signs, blended, wanted.signs)
            scores[:, k] = np.mean(blended**2), np.mean(errors[:, -1] ** 2)

    draws = np.empty((n_draws, *values.shape))
    if n_draws:
        # The process gives the errors' correlation, and the held-out gaps their size.
        drawn = candidates.scaled.errors(missing, random)
        pilot, factor = np.stack([next(drawn) for _ in range(8)]), np.zeros(values.shape)
        for k in np.flatnonzero(missing.any(axis=0)).tolist():
            rows, signs = missing[:, k], real[k].signs
            size = error_size(np.tile(signs, (len(pilot), 1)), pilot[:, rows, k].ravel(), signs)
            factor[rows, k] = divide(stderr[rows, k], size)
        for each in draws:
            each[:] = value + factor * next(drawn)
    value, draws = (np.where(missing, level + unit * each, values) for each in (value, draws))
    return Filled(value, unit * stderr, unit**2 * scores, draws)


def never_measured(seen: Array, cycle: Cycle) -> Array:
    """Tell the steps (T, S) at whose phase none of many cycles nearby has a reading."""
    from scipy.ndimage import convolve1d

    count = cycle.table(1.0 * seen)
    nearby = partial(convolve1d, weights=np.ones(31), axis=0, mode="constant")
    active = 1.0 * count.any(axis=1, keepdims=True)
    enough = nearby(active) >= np.clip(active.sum(axis=0) - 1, 4, _NEVER)
    # A neighbouring phase has readings if the stamps drift, so it must be empty too.
    empty = (nearby(count) == 0) & enough
    return cycle.at_steps(empty & (np.roll(empty, 1, axis=1) | np.roll(empty, -1, axis=1))) & ~seen
