"""Readings that are hidden on purpose, under copies of the real gaps."""

import numpy as np

from ..._core.arrays import Array

#: A cut hides about this share of the readings of each series that has gaps.
SHARE = 0.12
#: It never hides more than this share, and it leaves so many readings.
_MOST, _LEFT = 0.4, 3
#: A copy spans this share of the record at most.
_LONGEST = 1 / 8
#: The gaps are moved so often by whole periods, and then by any number of steps, since gaps that
#: recur each period land on themselves.
_BY_PERIODS, _BY_STEPS = 30, 20
#: Gaps that are made up span up to so many periods, each of so many steps at least.
_PERIODS, _SHORTEST_PERIOD = 2, 12
#: There is one in each series for so many of those longest spans.
_SPANS_A_GAP = 4
#: Cuts are repeated, each with a fit of its own, until they have drawn on so many readings.
_READINGS, _MOST_CUTS = 30_000, 3


def number_of_cuts(seen: Array) -> int:
    return min(-(-_READINGS // max(int(seen.sum()), 1)), _MOST_CUTS)


def cut_like(gaps: Array, seen: Array, period: int, random: np.random.Generator) -> Array:
    """Return which of the readings `seen` (T, S) to hide, under copies of the `gaps`.

    Gaps that begin together in several series are copied together.
    """
    T = len(gaps)
    series, edges = np.nonzero(np.diff(gaps.T, prepend=False, append=False))
    series, start = series[::2], edges[::2]
    length = np.minimum(edges[1::2] - start, max(int(_LONGEST * T), 1))
    count = seen.sum(axis=0)
    most = np.minimum(np.ceil(_MOST * count), count - _LEFT)
    wanted = np.minimum(np.ceil(SHARE * count), most) * gaps.any(axis=0)
    before = np.pad(np.cumsum(seen, axis=0), [(1, 0), (0, 0)])

    copies = np.zeros((T + 1, gaps.shape[1]), int)
    hidden = np.zeros(gaps.shape[1])
    for unit in [period] * _BY_PERIODS + [1] * _BY_STEPS:
        lacking = np.where(hidden < wanted * (1 - SHARE), wanted - hidden, 0)
        if not lacking.any():
            break
        first = (start + unit * random.integers(1, max(T // unit, 2))) % T
        last = np.minimum(first + length, T)
        covered = before[last, series] - before[first, series]
        chance = lacking / np.maximum(np.bincount(series, covered, len(lacking)), 1)
        starts, together = np.unique(start, return_inverse=True)
        taken = random.random(len(starts))[together] < chance[series]
        added = np.bincount(series, covered * taken, len(lacking))
        fits = hidden + added <= most
        taken &= fits[series]
        hidden += added * fits
        np.add.at(copies, (first[taken], series[taken]), 1)
        np.add.at(copies, (last[taken], series[taken]), -1)
    return (np.cumsum(copies, axis=0)[:-1] > 0) & seen


def made_up_gaps(shape: tuple[int, ...], period: int, random: np.random.Generator) -> Array:
    """Return gaps of all lengths, for a model that must serve gaps that are yet to come.

    Some lie in all series at once.
    """
    T, S = shape
    longest = _PERIODS * max(period, _SHORTEST_PERIOD)
    gaps = np.zeros(shape, bool)
    for columns in [*range(S), slice(None)]:
        count = 1 + T // (_SPANS_A_GAP * longest * (2 if isinstance(columns, slice) else 1))
        lengths = np.minimum(longest, _LONGEST * T + 1) ** random.random(count)
        for start, length in zip(random.integers(T, size=count), lengths, strict=True):
            gaps[start : start + round(length), columns] = True
    return gaps
