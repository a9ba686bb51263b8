"""Gaps as runs of missing steps, and the plainest ways to fill and smooth a table (T, S)."""

import numpy as np

from .._core.arrays import Array

#: The distance to a reading that does not exist.
_NONE = 2**40
#: Below this width, whole numbers of steps are too coarse for moving averages.
_NARROW = 4


def runs(mask: Array) -> tuple[Array, Array]:
    """Return where each run of True in `mask` (T,) starts, and where it stops."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def distances(missing: Array) -> tuple[Array, Array]:
    """Return the steps back to the last reading and on to the next; huge if there is none."""
    steps = np.arange(len(missing)).reshape(-1, *[1] * (missing.ndim - 1))
    last = np.maximum.accumulate(np.where(missing, -_NONE, steps))
    following = np.minimum.accumulate(np.where(missing, _NONE, steps)[::-1])[::-1]
    return steps - last, following - steps


def gap_lengths(missing: Array) -> Array:
    """Return the length of the gap in which each step lies; 0 at a reading."""
    reading = np.zeros_like(missing[:1])
    back, on = distances(np.concatenate([reading, missing, reading]))
    return np.maximum(back + on - 1, 0)[1:-1]


def lines(values: Array) -> Array:
    """Join the readings of each series by straight lines, level at the ends."""
    steps = np.arange(len(values))
    out = values.copy()
    for y in out.T:
        seen = ~np.isnan(y)
        if seen.any():
            y[~seen] = np.interp(steps[~seen], steps[seen], y[seen])
    return out


def blurred(values: Array, width: float, mode: str = "constant") -> Array:
    """Smooth along the first axis by a bell with the standard deviation `width`, in linear time."""
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    if width < _NARROW:
        return gaussian_filter1d(values, width, axis=0, mode=mode) if width else values
    for _ in range(3):  # Three moving averages are close to a Gaussian bell.
        values = uniform_filter1d(values, 2 * round(width) + 1, axis=0, mode=mode)
    return values


def between(seen: Array) -> Array:
    """Tell the steps from the first reading of each series to its last."""
    return np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]
