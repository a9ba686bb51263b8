"""The usual step of a record, and the steps that it lacks."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from .durations import DAY, WEEK

#: Durations that differ by less than this share count as the same.
SLACK = 0.1
#: Stamps that differ by less than this share of a step differ by rounding alone.
EXACT = 1e-4
#: A rule holds for a record if this share of its stamps obey it. The others are strays.
MOST = 0.9
#: Stamps that lie more ticks apart than this, on average, are irregular and no sparse record.
_SPARSEST = 100
#: A timetable, such as Mondays and Thursdays, shows once it has been kept so many times.
_TIMES_KEPT = 3
#: Absent rows lengthen the intervals, so the step of irregular stamps is near this quantile.
_SHORT = 0.2
#: An interval is near another between these multiples of it.
_NEAR = (0.75, 1.5)


def usual_step(seconds: Array, precision: float) -> float:
    """Return the step that most of these sorted times have, whose floats have that `precision`."""
    decimals = -int(np.ceil(np.log10(2 * precision)))
    intervals = np.diff(seconds)
    intervals = intervals[intervals > 0]
    repeats = np.abs(np.diff(intervals)) < SLACK * intervals[1:]
    in_a_run = np.r_[repeats, False] | np.r_[False, repeats]
    if in_a_run.mean() > 1 / 2:
        step = _commonest(intervals[in_a_run])
        step = _tick_of_uneven(seconds, step) or step
    else:
        step = _common_tick(seconds, np.round(intervals, decimals)) or _short(intervals)
    return round(step, decimals) or step


def _commonest(intervals: Array) -> float:
    ordered = np.sort(intervals)
    ends = np.searchsorted(ordered, ordered * (1 + 2 * SLACK))
    first = np.argmax(ends - np.arange(len(ordered)))
    return float(np.quantile(ordered[first : ends[first]], 1 / 2, method="lower"))


def _short(intervals: Array) -> float:
    short = np.quantile(intervals, _SHORT, method="lower")
    near = (intervals >= _NEAR[0] * short) & (intervals <= _NEAR[1] * short)
    return float(np.quantile(intervals[near], 1 / 2, method="lower"))


def _common_tick(seconds: Array, intervals: Array) -> float:
    """Return the step of a sparse record or of a timetable, and 0 for irregular stamps."""
    lengths = np.unique(intervals[intervals >= intervals.mean() / _SPARSEST])
    for tick in lengths[lengths <= np.median(intervals)][:_SPARSEST][::-1]:
        if are_whole(intervals / tick).mean() >= MOST:
            return float(tick)
    tick = _divisor(intervals)
    for period in (DAY, WEEK) if tick else ():
        times = _times_in(period, seconds)
        if times < min(period / tick, len(seconds) / _TIMES_KEPT) and period % tick == 0:
            return tick
    return 0.0


def _tick_of_uneven(seconds: Array, step: float) -> float:
    """Return the step of a timetable such as Monday, Wednesday and Friday, and else 0.

    Most of its days or weeks have intervals both on and off the `step`, unlike a changing rate.
    """
    intervals = np.diff(seconds)
    is_on = are_whole(intervals / step)
    if is_on.mean() >= MOST or not (tick := _divisor(intervals[intervals > 0])):
        return 0.0
    for period in (DAY, WEEK):
        number = seconds[:-1] // period
        count = len(np.unique(number))
        mixed = len(np.intersect1d(number[is_on], number[~is_on]))
        is_kept = len(seconds) > _times_in(period, seconds) * count / 2
        if count >= _TIMES_KEPT and mixed > count / 2 and is_kept and period % tick == 0:
            return tick
    return 0.0


def _divisor(intervals: Array) -> float:
    """Return the whole seconds that divide all intervals, or 0 if these are too few for a step."""
    tick = float(np.gcd.reduce(np.round(intervals).astype(np.int64)))
    is_step = tick >= intervals.mean() / _SPARSEST and are_whole(intervals / tick).all()
    return tick if is_step else 0.0


def _times_in(period: float, seconds: Array) -> int:
    return len(np.unique(np.round(seconds) % period))


def keeps_step(position: Array) -> bool:
    """Tell whether most readings lie about a whole number of steps after the one before."""
    steps = np.diff(position)
    return 2 * np.sum(np.abs(steps - np.maximum(np.round(steps), 1)) < SLACK) >= len(steps)


def are_whole(steps: Array) -> Array:
    """Tell which of these numbers of steps are whole, and one or more."""
    return np.abs(steps - np.maximum(np.round(steps), 1)) < EXACT


class Absent(NamedTuple):
    """The steps that lie between each reading and the next."""

    #: The position of the first, and how many there are.
    first: Array
    counts: Array

    @classmethod
    def between(cls, position: Array, phase: Array | float) -> "Absent":
        """Find the whole steps from `phase` for which no reading at `position` stands.

        A reading stands for half a step on each side, and for less where the logger ran faster.
        One of a slower rate that does not fit the step stands for its own time alone.
        """
        intervals = np.diff(position)
        reach = np.minimum(np.r_[1, intervals], np.r_[intervals, 1]).clip(max=1) / 2 + EXACT
        is_odd = (intervals > 1 + SLACK) & ~are_whole(intervals)
        pairs = np.flatnonzero(is_odd[1:] & (np.abs(np.diff(intervals)) < EXACT))
        reach[np.r_[pairs, pairs + 1, pairs + 2]] = EXACT
        first = np.ceil(position[:-1] + reach[:-1] - phase)
        last = np.floor(position[1:] - reach[1:] - phase)
        count = np.where(intervals > 1 + SLACK, np.maximum(last - first + 1, 0), 0)
        return cls(first + phase, count)

    @classmethod
    def of_grid(cls, position: Array, phase: float) -> "Absent":
        """Find all whole steps from `phase` that have no reading exactly on them."""
        first = np.ceil(position[:-1] + EXACT - phase)
        last = np.floor(position[1:] - EXACT - phase)
        return cls(first + phase, np.maximum(last - first + 1, 0))

    def listed(self) -> tuple[Array, Array]:
        """Return for each absent step the reading before it, and its position."""
        count = self.counts.astype(int)
        before = np.repeat(np.arange(len(count)), count)
        number = np.arange(len(before)) - (np.cumsum(count) - count)[before]
        return before, self.first[before] + number


def anchors(position: Array) -> Array:
    """Return for each interval the reading from which its absent steps are counted.

    That is the last one in step with a neighbour, so that rows follow a drift or a restart but
    not a stray reading. If most readings keep the beat exactly, one that is a little late is not.
    """
    error = np.abs(np.diff(position) - 1)
    is_exact = are_whole(np.diff(position)).mean() > 1 / 2
    in_step = error < (EXACT if is_exact else SLACK)
    steady = np.r_[in_step, False] | np.r_[False, in_step]
    last = np.maximum.accumulate(np.where(steady, np.arange(len(steady)), steady.argmax()))
    return last[:-1]
