"""Small array tools: piecewise linear functions on a grid, and stacks of matrices."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
#: The lowest and the highest argument.
Range = tuple[float, float]
WHOLE_LINE = (-np.inf, np.inf)

#: Arguments closer than this share of the range are the same point.
TOLERANCE = 1e-9
#: The share of a range or a step by which rounding to float32 may move a point.
ROUNDING = 1e-6
#: A point within this share of a cell from a node lies on it.
ON_NODE = 1e-7
#: With so many buckets for each edge, few points share theirs with one.
_BUCKETS = 32
#: Below so many points for each bucket, a search is quicker than a table.
_POINTS_PER_BUCKET = 2


def in_range(points: Array, low: float, high: float) -> Array:
    """Tell which points lie from `low` to `high`, allowing for rounding to float32."""
    # A range that is open at one end has no width to take a share of.
    slack = ROUNDING * (high - low) if np.isfinite([low, high]).all() else 0.0
    return (points >= low - slack) & (points <= high + slack)


def search(edges: Array, points: Array, side: Literal["left", "right"] = "left") -> Array:
    """Return `np.searchsorted`, for many points a few times as fast.

    Equal buckets keep the order, so a point whose bucket holds no edge needs only a look-up.
    """
    size = _BUCKETS * len(edges)
    is_worthwhile = np.size(points) > _POINTS_PER_BUCKET * size > 0
    width = (float(edges[-1]) - float(edges[0])) / size if is_worthwhile else 0.0
    if not 0 < width < np.inf:
        return np.searchsorted(edges, points, side)

    def bucket(values: Array) -> Array:
        share = np.subtract(values, edges[0], dtype=float)
        share /= width
        return np.clip(share, 0, size, out=share).astype(np.intp)

    with np.errstate(invalid="ignore", over="ignore"):  # NaN lands in an end's bucket.
        of_edges = bucket(edges)
        of_points = bucket(points)
    table = np.searchsorted(of_edges, np.arange(size + 1))
    table[np.r_[of_edges, size]] = -1
    found = table.take(of_points, mode="clip")
    near = np.flatnonzero(found < 0)
    found.put(near, np.searchsorted(edges, points.take(near), side))
    return found


def locate(grid: Array, points: Array) -> tuple[Array, Array]:
    """Return the grid cell of each point and how far along it lies, clipped to the grid."""
    cell = search(grid[1:-1], points, "right")
    fraction = (points - grid.take(cell)) / np.diff(grid).take(cell)
    return cell, np.clip(fraction, 0.0, 1.0, out=fraction)


def nearest(grid: Array, points: Array) -> Array:
    """Return the nearest node to each point. Ties go down, whatever the rounding."""
    return search(grid[:-1] + np.diff(grid) * (0.5 + ROUNDING), points)


def interpolate(grid: Array, table: Array, points: Array, axis: int = 0) -> Array:
    """Interpolate `table` linearly along `axis`. NaN does not leak onto a finite node."""
    cell, fraction = locate(grid, points)
    low = table.take(cell + (fraction > 1 - ON_NODE), axis)
    high = table.take(cell + (fraction > ON_NODE), axis)
    high -= low
    high *= fraction.reshape(fraction.shape + (1,) * (table.ndim - 1 - axis % table.ndim))
    high += low
    return high


def along_rows(table: Array, index: Array) -> Array:
    """Pick from each row of `table` (n, m, ...) its own entries `index` (n, T), or shared (T,)."""
    return table[:, index] if index.ndim == 1 else table[np.arange(len(table))[:, None], index]


def count_up_to(rows: Array, points: Array) -> Array:
    """Count, in each ascending row (n, m), the entries at or below `points`, (T,) or (n, T)."""
    if points.ndim == 1:
        cells = search(points, rows) + (len(points) + 1) * np.arange(len(rows))[:, None]
        counts = np.bincount(cells.ravel(), minlength=len(rows) * (len(points) + 1))
        return counts.reshape(len(rows), -1)[:, :-1].cumsum(axis=1)
    # Complex numbers are ordered by their real part first: here, by row.
    number = np.arange(len(rows))[:, None]
    place = np.searchsorted((number + 1j * rows).ravel(), number + 1j * points, side="right")
    return place - number * rows.shape[1]


def interpolate_square(grid: Array, matrix: Array, points: Array) -> Array:
    """Interpolate a function of two arguments at all pairs of `points`."""
    return interpolate(grid, interpolate(grid, matrix, points), points, axis=1)


def trapezoid_weights(points: Array, joined: Array | bool = True) -> Array:
    """Return trapezoid weights along the last axis, over the steps marked `joined`."""
    half = np.diff(points) * joined / 2
    weights = np.zeros((*half.shape[:-1], points.shape[-1]))
    weights[..., 1:] = half
    weights[..., :-1] += half
    return weights


def divide(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    """Divide where `bottom` is positive."""
    out = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.divide(top, bottom, out=out, where=bottom > 0)


def flanked(mask: Array) -> Array:
    """Add a column of False on each side; `np.pad` takes ten times as long on small arrays."""
    out = np.zeros((len(mask), mask.shape[1] + 2), bool)
    out[:, 1:-1] = mask
    return out


def distinct_rows(masks: Array) -> tuple[Array, Array]:
    """Return the distinct rows of a boolean matrix, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(masks, axis=1))
    keys = packed.view(f"V{packed.shape[1]}")[:, 0]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return masks[first], which
