"""Values that are more likely mistakes than measurements."""

import re

import numpy as np

from .arrays import Array

#: Loggers write runs of nines for "missing", or the extremes of their integers.
_CODE = re.compile(r"-?(9{2,}(\.9+)?|[678]9{3}|8{4,}|3276[78]|65535|[\d.]+e\+[2-9]\d)")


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
            if distance > 50 * (high - low) and len(np.unique(others[:1000])) > 10:
                return float(code)
    return None


def stray_point(points: Array) -> float | None:
    """Return the furthest of a hundredth of the points that stretch their range fourfold."""
    points = np.sort(points)
    if len(points) > 2 and (steps := np.diff(points)).max() > 0.75 * (points[-1] - points[0]):
        below = steps.argmax() + 1
        if min(below, len(points) - below) <= 0.01 * len(points) + 2 < 0.1 * len(points):
            return float(points[0 if below < len(points) / 2 else -1])
    return None
