"""Readings that are more likely faults than measurements: spikes, codes and stuck stretches."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.mistakes import FEW, RUN_OFFSET, far_out, is_code, limit_of
from .runs import between

#: A spike stands out from the median of so many readings.
_WINDOW = 5


class Limits(NamedTuple):
    """What is usual in a series. A model keeps it, so that a day is judged as a year would be."""

    #: The `spike_limit`.
    spike: float
    #: The size of a run of equal readings beyond which it is stuck.
    run: float
    #: The least and the largest reading, each if the series rests there; else NaN.
    low: float
    high: float

    @classmethod
    def of(cls, y: Array) -> "Limits":
        """Take them from the series `y` (T,)."""
        readings = y[~np.isnan(y)]
        if not len(readings):
            return cls(np.inf, np.inf, np.nan, np.nan)
        levels, lengths = _runs(readings)
        rests = _rests(levels)
        return cls(spike_limit(y), limit_of(_sizes(levels, lengths, rests)), *rests)


def spike_limit(y: Array) -> float:
    """Return how far a reading of the series `y` (T,) may stand out from those around it."""
    t = np.flatnonzero(~np.isnan(y))
    if len(t) < FEW:
        return np.inf
    change = np.abs(np.diff(y[t])) / _isolation(t)[1:]
    if not change.any():
        return np.inf
    # A steady rise has no spikes, so its steps set the scale. No size is finer than the readings.
    sizes = np.maximum(_spikes(t, y[t]), np.pad(np.minimum(change[1:], change[:-1]), 1))
    return limit_of(sizes + (sizes > 0) * change[change > 0].min())


def codes(y: Array) -> Array:
    """Tell which readings of the series `y` (T,), as it was written, stand for "missing"."""
    return is_code(y) & (np.sum(~np.isnan(y)) >= _WINDOW)


def suspects(y: Array, limits: Limits, is_counter: bool = False) -> Array:
    """Tell which readings of the series `y` (T,) are suspect."""
    suspect = np.zeros(len(y), bool)
    t = np.flatnonzero(~np.isnan(y))
    if len(t) < _WINDOW:
        return suspect
    suspect[t] = _is_stuck(y[t], limits)
    # Without its repeats, the start of a stuck stretch shows as a spike if it is one.
    t = t[~suspect[t]]
    is_far = far_out(y[t])
    if is_counter:  # Far readings that last to an end of the record lie beyond a reset.
        is_far &= between(~is_far)
    suspect[t] = is_far | (_spikes(t, y[t]) > limits.spike)
    return suspect


def suspect_angles(y: Array, limits: Limits, turn: float) -> Array:
    """Tell which angles (T,) are stuck, or far off the circle. At its seam, a jump is no spike."""
    suspect = np.zeros(len(y), bool)
    t = np.flatnonzero(~np.isnan(y))
    if len(t) >= _WINDOW:
        suspect[t] = _is_stuck(y[t], limits) | (far_out(y[t]) & (np.abs(y[t]) > turn))
    return suspect


def _isolation(t: Array) -> Array:
    """Return how many times further than usual each reading lies from its second neighbour."""
    padded = np.pad(1.0 * t, 2, constant_values=np.inf)
    apart = np.abs([padded[k : k + len(t)] - t for k in (0, 1, 3, 4)])
    second = np.sort(apart, axis=0)[1]
    return np.maximum(second / np.median(second) / 2, 1)


def _spikes(t: Array, y: Array) -> Array:
    from scipy.ndimage import median_filter

    return np.abs(y - median_filter(y, _WINDOW, mode="mirror")) / _isolation(t)


def _runs(y: Array) -> tuple[Array, Array]:
    """Return the level and the length of each run of equal readings."""
    starts = np.flatnonzero(np.r_[True, y[1:] != y[:-1]])
    return y[starts], np.diff(starts, append=len(y))


def _rests(levels: Array) -> list[float]:
    """A series that returns to an extreme rests there, as rain does at zero."""
    extremes = float(levels.min()), float(levels.max())
    return [each if np.sum(levels == each) > 1 else np.nan for each in extremes]


def _sizes(levels: Array, lengths: Array, rests: list[float]) -> Array:
    return np.where(np.isin(levels, rests), 0.0, lengths + RUN_OFFSET)


def _is_stuck(y: Array, limits: Limits) -> Array:
    """Tell the repeats in runs of equal readings that are far longer than is usual."""
    levels, lengths = _runs(y)
    sizes = _sizes(levels, lengths, [limits.low, limits.high, *_rests(levels)])
    is_repeat = np.r_[False, y[1:] == y[:-1]]
    return is_repeat & np.repeat(sizes > limits.run, lengths)
