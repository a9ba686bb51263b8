"""Values that are more likely mistakes than measurements.

Rain and prices have spikes of their own. So a size is suspect only beyond a gap among the largest
ones, which the weight of their tail cannot explain.
"""

import re

import numpy as np

from .arrays import Array

#: Loggers write runs of nines for "missing", or the extremes of their integers.
_CODE = re.compile(r"-?(9{2,}(\.9+)?|[678]9{3}|8{4,}|3276[78]|65535|[\d.]+e\+[2-9]\d)")
#: Such a number is a code if it leaves the range of the others by this share of its width.
_MARGIN = 0.5
#: A record may have this many codes besides, such as one for each kind of failure.
_FURTHER_CODES = 3
#: Any repeated value is a code if it lies this many ranges from the others,
_FAR = 50
#: unless the first `_LOOKED_AT` of those take at most `_LEVELS` values, as a switch does.
_LOOKED_AT = 1000
_LEVELS = 10
#: A single value is wild at this many ranges from the others. Real extremes stay within a few.
_WILD = 10
#: A step of this share of the range stretches it fourfold.
_STRETCH = 0.75
#: Strays are at most this share of the points and two more, and never the second share.
_STRAY_SHARE = 0.01
_TOO_MANY = 0.1
#: Fewer sizes than this show no tail.
FEW = 12
#: Up to this share of the sizes may be faults, and up to the second number in any record.
_SHARE, _SOME = 0.01, 3
#: The weight of the tail is estimated from this share of the sizes below those, or `FEW`.
_TAIL = 0.05
#: A gap between two sizes is at least this ratio.
_RATIO = 3.0
#: A tail that falls as a power leaves such a gap once in exp(this) records.
_SURPRISE = 5.0
#: A limit is at most exp(this) times the largest size, so that it stays finite.
_LOG_MOST = 80.0
#: Added to the lengths of runs of equal readings, so that fewer than eight are never stuck.
RUN_OFFSET = 2


def missing_code(values: Array) -> float | None:
    """Return an extreme value that is repeated, and lies far from all others."""
    values = values[~np.isnan(values)]
    for code in _repeated_extremes(values):
        others = values[values != code]
        if _looks_like_code(code) and _lies_beyond(code, _without_codes(others), _MARGIN):
            return code
        if _lies_beyond(code, others, _FAR) and _has_many_levels(others):
            return code
    return None


def is_code(values: Array) -> Array:
    """Tell which values are a `missing_code`, of which there may be several."""
    found = np.zeros(values.shape, bool)
    while (code := missing_code(values[~found])) is not None:
        found |= values == code
    return found


def wild_value(values: Array, usual: Array) -> float | None:
    """Return the furthest of a few values that dwarf the range of the rest and of `usual` ones."""
    if len(values) < FEW:
        return None
    is_far = far_out(values)
    rest = values[~is_far]
    wild = values[is_far][_lies_beyond(values[is_far], np.r_[rest, usual], _WILD)]
    if not len(wild) or not _has_many_levels(rest):
        return None
    return float(wild[np.argmax(np.abs(wild - rest[0]))])


def span_of(values: Array) -> list[float]:
    """Return the least, the median and the largest value; without any, a span that holds all."""
    values = values[~np.isnan(values)]
    if not len(values):
        return [-np.inf, 0.0, np.inf]
    return [float(values.min()), float(np.median(values)), float(values.max())]


def far_outside(values: Array, low: float, median: float, high: float) -> Array:
    """Tell which new values do not belong with those of a fit, given their `span_of`.

    Storms and price spikes break records, so the room on each side grows with its tail.
    """
    beyond = _lies_beyond(values, np.array([low, high]), _MARGIN)
    outside = values[beyond]
    reach = np.where(outside < median, median - low, high - median)
    is_far = np.abs(outside - median) > _RATIO * reach
    codes = [each for each in np.unique(outside[~is_far]) if _looks_like_code(each)]
    beyond[beyond] = is_far | np.isin(outside, codes)
    return beyond


def _lies_beyond(values: Array | float, others: Array, margin: float) -> Array:
    """Tell which values leave the range of `others` by more than `margin` times its width."""
    low = others.min()
    high = others.max()
    return np.asarray(np.maximum(low - values, values - high) > margin * (high - low))


def _repeated_extremes(values: Array) -> list[float]:
    """Return the least and the largest value, if repeated, not zero, and not the only one."""
    extremes = (values.min(), values.max()) if len(values) else ()
    return [float(each) for each in extremes if each and 1 < np.sum(values == each) < len(values)]


def _looks_like_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.7g}"))


def _without_codes(values: Array) -> Array:
    """Leave out what may be further codes, since one would hide another."""
    for _ in range(_FURTHER_CODES):
        code = next(filter(_looks_like_code, _repeated_extremes(values)), None)
        if code is None:
            break
        values = values[values != code]
    return values


def _has_many_levels(values: Array) -> bool:
    return len(np.unique(values[:_LOOKED_AT])) > _LEVELS


def limit_of(sizes: Array, n_readings: int = 0) -> float:
    """Equation (S21): the size beyond which one is a fault, now or later.

    If most readings have no size, the faults are a share of all `n_readings`.
    """
    s = -np.sort(-sizes[sizes > 0])
    if len(s) < FEW:
        return np.inf
    most = min(max(int(_SHARE * max(len(s), n_readings)), _SOME), len(s) // 4)
    s = s[: most + max(int(_TAIL * len(s)), FEW) + 1]
    log_ratio = -np.diff(np.log(s))
    spacing = log_ratio * np.arange(1, len(s))
    xi = spacing[most:].mean()
    is_gap = (log_ratio > np.log(_RATIO)) & (spacing > _SURPRISE * xi)
    gaps = np.flatnonzero(is_gap[:most])
    if len(gaps):
        return float(np.sqrt(s[gaps[-1]] * s[gaps[-1] + 1]))
    return float(s[0] * max(_RATIO, np.exp(min(_SURPRISE * xi, _LOG_MOST))))


def far_out(values: Array) -> Array:
    """Tell which values, none of them NaN, lie suspiciously far from their median."""
    distance = np.abs(values - np.median(values))
    resolution = distance[distance > 0].min(initial=np.inf)
    return distance > limit_of(np.where(distance > 0, distance + resolution, 0))


def stray_point(points: Array) -> float | None:
    """Return the furthest of a hundredth of the points that stretch their range fourfold."""
    points = np.sort(points)
    steps = np.diff(points)
    if len(points) > 2 and steps.max() > _STRETCH * (points[-1] - points[0]):
        below = steps.argmax() + 1
        n_strays = min(below, len(points) - below)
        if n_strays <= _STRAY_SHARE * len(points) + 2 < _TOO_MANY * len(points):
            return float(points[0 if below < len(points) / 2 else -1])
    return None
