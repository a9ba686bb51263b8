"""Where a cube has no readings, and how far away the nearest are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Grid


class Gaps(NamedTuple):
    """(T, Y, X) each."""

    seen: Array
    #: The distance to the nearest reading of the same image, in steps; infinite if it has none.
    way: Array

    @classmethod
    def of(cls, grid: Grid, seen: Array) -> Gaps:
        way = np.zeros(seen.shape, REAL)
        way[~seen.any(axis=(1, 2))] = np.inf
        y = grid.y.astype(REAL)
        x = grid.x.astype(REAL)
        for k in np.flatnonzero(seen.any(axis=(1, 2)) & ~seen.all(axis=(1, 2))):
            row, column = nearest_reading(seen[k])
            way[k] = np.sqrt((y[:, None] - y[row]) ** 2 + (x - x[column]) ** 2)
        return cls(seen, way)


def nearest_reading(seen: Array) -> Array:
    """Return the row and the column (2, Y, X) of the nearest reading in an image."""
    from scipy.ndimage import distance_transform_edt

    return np.asarray(distance_transform_edt(~seen, return_distances=False, return_indices=True))


def time_to_reading(t: Array, seen: Array) -> tuple[Array, Array]:
    """Return the time (T, Y, X) since each pixel's last reading and until its next, or infinity."""
    since, until = np.empty((2, *seen.shape), REAL)
    for out, order in ((since, range(len(t))), (until, range(len(t) - 1, -1, -1))):
        last = np.full(seen.shape[1:], np.inf)
        for k in order:
            last[seen[k]] = t[k]
            out[k] = np.abs(t[k] - last)
    return since, until
