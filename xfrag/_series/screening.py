"""Readings that are more likely faults than measurements: spikes, codes and stuck stretches."""

import numpy as np

from .._core.arrays import Array
from .._core.mistakes import FEW, RUN_OFFSET, far_out, is_code, limit_of
from .runs import between

#: A spike stands out from the median of so many readings.
_WINDOW = 5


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


def suspects(y: Array, limit: float, is_counter: bool = False, floor: float = -np.inf) -> Array:
    """Tell which readings of the series `y` (T,) are suspect, given its `spike_limit`.

    It is not stuck on a `floor` on which it is known to rest.
    """
    suspect = np.zeros(len(y), bool)
    t = np.flatnonzero(~np.isnan(y))
    if len(t) < _WINDOW:
        return suspect
    suspect[t] = _is_stuck(y[t]) & (y[t] != floor)
    # Without its repeats, the start of a stuck stretch shows as a spike if it is one.
    t = t[~suspect[t]]
    is_far = far_out(y[t])
    if is_counter:  # Far readings that last to an end of the record lie beyond a reset.
        is_far &= between(~is_far)
    suspect[t] = is_far | (_spikes(t, y[t]) > limit)
    return suspect


def suspect_angles(y: Array, turn: float) -> Array:
    """Tell which angles (T,) are stuck, or far off the circle. At its seam, a jump is no spike."""
    suspect = np.zeros(len(y), bool)
    t = np.flatnonzero(~np.isnan(y))
    if len(t) >= _WINDOW:
        suspect[t] = _is_stuck(y[t]) | (far_out(y[t]) & (np.abs(y[t]) > turn))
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


def _is_stuck(y: Array) -> Array:
    """Tell the repeats in runs of equal readings that are far longer than all others."""
    starts = np.flatnonzero(np.r_[True, y[1:] != y[:-1]])
    lengths = np.diff(starts, append=len(y))
    sizes = 1.0 * lengths + RUN_OFFSET
    for extreme in (y.min(), y.max()):
        # A series that returns to its extreme rests there, as rain does at zero.
        resting = y[starts] == extreme
        sizes[resting & (resting.sum() > 1)] = 0
    stuck = np.repeat(sizes > limit_of(sizes), lengths)
    stuck[starts] = False
    return stuck
