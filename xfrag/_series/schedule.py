"""The times of a cycle at which a series is never measured, such as an inverter's nights."""

from functools import partial

import numpy as np

from .._core.arrays import Array, divide
from .clock import Clock, Cycle

#: A schedule may change with the season, so it is judged in so many periods around each.
_NEARBY = 31
#: It needs so many periods with readings in a row.
_PERIODS = 4
#: Chance leaves a phase empty in all of them with this probability at most.
_CHANCE = 1e-4
#: A shorter pause than this share of the period is a gap like any other.
_SHORTEST = 1 / 8


def pauses(seen: Array, clock: Clock) -> Array:
    """Tell the steps (T, S) that stay open, by the record's schedule or by a series' own."""
    paused = off_schedule(seen, clock.cycles[0]) if clock.cycles else np.zeros_like(seen)
    if clock.asked is not None:
        paused &= ~clock.asked[:, None]
    return paused | ~clock.is_open[:, None]


def off_schedule(seen: Array, cycle: Cycle) -> Array:
    """Tell the steps (T, S) that lie in a pause which all periods nearby have too.

    A series that is only slower than the others has no readings in a row, and so has no schedule.
    """
    from scipy.ndimage import convolve1d, maximum_filter1d, minimum_filter1d

    nearby = partial(convolve1d, weights=np.ones(_NEARBY), axis=0, mode="constant")
    count = cycle.table(1.0 * seen)
    in_a_row = cycle.table(1.0 * (seen & np.roll(seen, 1, axis=0))).sum(axis=1, keepdims=True)
    active = 2 * in_a_row >= np.maximum(count.sum(axis=1, keepdims=True), 1)
    periods = nearby(1.0 * active)
    empty = nearby(count) == 0
    chances = periods * np.sum(~empty, axis=1, keepdims=True)
    rate = divide(nearby(count * active).sum(axis=1, keepdims=True), chances)
    empty &= (periods >= _PERIODS) & (np.maximum(1 - rate, 0) ** periods < _CHANCE)
    # An opening by an odd width removes the pauses that are shorter than it.
    width = int(_SHORTEST * cycle.size) // 2 * 2 + 1
    empty = minimum_filter1d(empty, width, axis=1, mode="wrap")
    empty = maximum_filter1d(empty, width, axis=1, mode="wrap")
    return cycle.at_steps(empty) & ~seen
