"""Values that are more likely mistakes than measurements.

Rain and prices have spikes of their own. So a size is suspect only beyond a gap among the largest
ones, which the weight of their tail cannot explain.
"""

import re

import numpy as np

from .arrays import Array

#: Loggers write runs of nines for "missing", or the extremes of their integers.
_CODE = re.compile(r"-?(9{2,}(\.9+)?|[678]9{3}|8{4,}|3276[78]|65535|[\d.]+e\+[2-9]\d)")
#: Any repeated value is a code if it lies this many ranges from the others,
_FAR = 50
#: unless the first `_LOOKED_AT` of those take at most `_LEVELS` values, as a switch does.
_LOOKED_AT = 1000
_LEVELS = 10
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
    for code in (values.min(), values.max()) if len(values) else ():
        others = values[values != code]
        if code and 0 < len(others) <= len(values) - 2:
            low, high = others.min(), others.max()
            distance = max(low - code, code - high)
            if distance > (high - low) / 2 and _CODE.fullmatch(f"{code:.7g}"):
                return float(code)
            if distance > _FAR * (high - low) and len(np.unique(others[:_LOOKED_AT])) > _LEVELS:
                return float(code)
    return None


def limit_of(sizes: Array) -> float:
    """Equation (S21): the size beyond which one is a fault, now or later."""
    s = -np.sort(-sizes[sizes > 0])
    if len(s) < FEW:
        return np.inf
    most = min(max(int(_SHARE * len(s)), _SOME), len(s) // 4)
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
