"""Small array tools: piecewise linear functions on a grid, and stacks of matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

#: Arguments closer than this share of the range are the same point.
TOLERANCE = 1e-9


def in_range(points: Array, low: float, high: float) -> Array:
    """Tell which points lie from `low` to `high`, allowing for rounding to float32."""
    slack = 1e-6 * (high - low)
    return (points >= low - slack) & (points <= high + slack)


def locate(grid: Array, points: Array) -> tuple[Array, Array]:
    """Return the grid cell of each point and how far along it lies, clipped to the grid."""
    cell = np.searchsorted(grid[1:-1], points, side="right")
    fraction = (points - grid.take(cell)) / np.diff(grid).take(cell)
    return cell, np.clip(fraction, 0.0, 1.0, out=fraction)


def nearest(grid: Array, points: Array) -> Array:
    """Return the nearest node to each point. Ties go down, whatever the rounding."""
    return np.searchsorted(grid[:-1] + np.diff(grid) * (0.5 + 1e-6), points)


def interpolate(grid: Array, table: Array, points: Array, axis: int = 0) -> Array:
    """Interpolate `table` linearly along `axis`. NaN does not leak onto a finite node."""
    cell, fraction = locate(grid, points)
    low = table.take(cell + (fraction > 1 - 1e-7), axis)
    high = table.take(cell + (fraction > 1e-7), axis)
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
        cells = np.searchsorted(points, rows) + (len(points) + 1) * np.arange(len(rows))[:, None]
        counts = np.bincount(cells.ravel(), minlength=len(rows) * (len(points) + 1))
        return counts.reshape(len(rows), -1)[:, :-1].cumsum(axis=1)
    # Complex numbers are ordered by their real part first: here, by row.
    number = np.arange(len(rows))[:, None]
    found = np.searchsorted((number + 1j * rows).ravel(), number + 1j * points, side="right")
    return found - number * rows.shape[1]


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
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=out, where=bottom > 0)


def flanked(mask: Array) -> Array:
    """Add a column of False on each side; `np.pad` takes ten times as long on small arrays."""
    out = np.zeros((len(mask), mask.shape[1] + 2), bool)
    out[:, 1:-1] = mask
    return out


def fix_signs(vectors: Array) -> Array:
    """Flip columns so that the first sizeable entry of each is positive."""
    size = np.abs(vectors)
    first = np.argmax(size > 0.3 * size.max(axis=-2, keepdims=True), axis=-2, keepdims=True)
    return vectors * np.where(np.take_along_axis(vectors, first, axis=-2) < 0, -1.0, 1.0)


def square_root(covariance: Array, floor: float = 0.0) -> Array:
    """Return F with F F' the part of `covariance` above `floor`, largest column first."""
    values, vectors = np.linalg.eigh(covariance)
    rank = max(1, np.count_nonzero(values > max(floor, 1e-13 * values[-1])))
    return fix_signs(vectors[:, ::-1][:, :rank]) * np.sqrt(np.maximum(values[::-1][:rank], 0))


def whitener(design: Array) -> Array:
    """Return the inverse Cholesky factor of I + Z'Z for a stack of Z, (n, points, rank)."""
    # On a shared coordinate, neighbours in a batch often have the same points.
    if len(design) > 1 and np.mean(design[1:, 0, 0] == design[:-1, 0, 0]) > 0.5:
        new = np.r_[True, (design[1:] != design[:-1]).any(axis=(1, 2))]
        return _whitener(design[new]).take(np.cumsum(new) - 1, axis=0)
    return _whitener(design)


def _whitener(design: Array) -> Array:
    # The copy keeps matmul off BLAS's symmetric routine, which is slow on small matrices.
    return inverse_root(design.mT @ design.copy())


def inverse_root(information: Array) -> Array:
    """Return the inverse Cholesky factor of I + `information`, a stack that is overwritten."""
    np.einsum("nkk->nk", information)[:] += 1.0
    return lower_inverse(np.linalg.cholesky(information))


def lower_inverse(lower: Array) -> Array:
    """Invert a stack of lower triangles, three times as fast as numpy's general inverse."""
    pivots = 1 / np.diagonal(lower, axis1=1, axis2=2)
    lower, inverse = lower * -pivots[:, :, None], np.zeros(lower.shape)
    np.einsum("nkk->nk", inverse)[:] = pivots
    for k in range(1, lower.shape[1]):
        np.matmul(lower[:, k : k + 1, :k], inverse[:, :k, :k], out=inverse[:, k : k + 1, :k])
    return inverse


def power(matrix: Array, exponent: float, least: float, most: float) -> Array:
    """Raise a symmetric matrix to a power, with its eigenvalues held within bounds."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.clip(values, least, most)[..., None, :] ** exponent) @ vectors.mT


def apply(matrices: Array, vectors: Array) -> Array:
    """Multiply a stack of matrices with a stack of vectors."""
    return (matrices @ vectors[..., None])[..., 0]


def product(tall: Array, matrix: Array) -> Array:
    """Return `tall @ matrix` as one product, not as one for each matrix of a stack."""
    return (tall.reshape(-1, len(matrix)) @ matrix).reshape(*tall.shape[:-1], -1)


def distinct_rows(masks: Array) -> tuple[Array, Array]:
    """Return the distinct rows of a boolean matrix, and which of them each row is."""
    packed = np.ascontiguousarray(np.packbits(masks, axis=1))
    keys = packed.view(f"V{packed.shape[1]}")[:, 0]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return masks[first], which
