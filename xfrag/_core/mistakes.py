"""Values that are more likely mistakes than measurements."""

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
