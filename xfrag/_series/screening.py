"""Readings that are more likely faults than measurements: spikes, codes and stuck stretches.

Rain and prices have spikes of their own. So a size is suspect only beyond a gap among the largest
ones, which the weight of their tail cannot explain.
"""

import numpy as np

from .._core.arrays import Array
from .._core.mistakes import missing_code
from .runs import between

#: Fewer sizes than this show no tail.
_FEW = 12
#: Up to this share of the sizes may be faults, and up to the second number in any record.
_SHARE, _SOME = 0.01, 3
#: The weight of the tail is estimated from this share of the sizes below those, or `_FEW`.
_TAIL = 0.05
#: A gap between two sizes is at least this ratio.
_RATIO = 3.0
#: A tail that falls as a power leaves such a gap once in exp(this) records.
_SURPRISE = 5.0
#: A limit is at most exp(this) times the largest size, so that it stays finite.
_LOG_MOST = 80.0
#: A spike stands out from the median of so many readings.
_WINDOW = 5
#: Added to the lengths of runs of equal readings, so that fewer than eight are never stuck.
_RUN_OFFSET = 2


def limit_of(sizes: Array) -> float:
    """Equation (S21): the size beyond which one is a fault, now or later."""
    s = -np.sort(-sizes[sizes > 0])
    if len(s) < _FEW:
        return np.inf
    most = min(max(int(_SHARE * len(s)), _SOME), len(s) // 4)
    s = s[: most + max(int(_TAIL * len(s)), _FEW) + 1]
    log_ratio = -np.diff(np.log(s))
    spacing = log_ratio * np.arange(1, len(s))
    xi = spacing[most:].mean()
    is_gap = (log_ratio > np.log(_RATIO)) & (spacing > _SURPRISE * xi)
    gaps = np.flatnonzero(is_gap[:most])
    if len(gaps):
        return float(np.sqrt(s[gaps[-1]] * s[gaps[-1] + 1]))
    return float(s[0] * max(_RATIO, np.exp(min(_SURPRISE * xi, _LOG_MOST))))


def spike_limit(y: Array) -> float:
    """Return how far a reading of the series `y` (T,) may stand out from those around it."""
    t = np.flatnonzero(~np.isnan(y))
    if len(t) < _FEW:
        return np.inf
    change = np.abs(np.diff(y[t])) / _isolation(t)[1:]
    if not change.any():
        return np.inf
    # A steady rise has no spikes, so its steps set the scale. No size is finer than the readings.
    sizes = np.maximum(_spikes(t, y[t]), np.pad(np.minimum(change[1:], change[:-1]), 1))
    return limit_of(sizes + (sizes > 0) * change[change > 0].min())


def codes(y: Array) -> Array:
    """Tell which readings of the series `y` (T,), as it was written, stand for "missing"."""
    return (y == missing_code(y)) & (np.sum(~np.isnan(y)) >= _WINDOW)


def suspects(y: Array, limit: float, is_counter: bool = False, floor: float = -np.inf) -> Array:
    """Tell which readings of the series `y` (T,) are suspect, given its `spike_limit`.

    It is not stuck on a `floor` on which it is known to rest.
    """
    suspect = np.zeros(len(y), bool)
    t = np.flatnonzero(~np.isnan(y))
    if len(t) < _WINDOW:
        return suspect
    distance = np.abs(y[t] - np.median(y[t]))
    resolution = distance[distance > 0].min(initial=np.inf)
    is_far = distance > limit_of(np.where(distance > 0, distance + resolution, 0))
    if is_counter:  # Far readings that last to an end of the record lie beyond a reset.
        is_far &= between(~is_far)
    suspect[t] = is_far | (_spikes(t, y[t]) > limit) | (_is_stuck(y[t]) & (y[t] != floor))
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
    sizes = 1.0 * lengths + _RUN_OFFSET
    for extreme in (y.min(), y.max()):
        # A series that returns to its extreme rests there, as rain does at zero.
        resting = y[starts] == extreme
        sizes[resting & (resting.sum() > 1)] = 0
    stuck = np.repeat(sizes > limit_of(sizes), lengths)
    stuck[starts] = False
    return stuck
