"""Linear algebra on stacks of small matrices."""

import numpy as np

from .arrays import Array

#: An entry of this share of a column's largest has a sign that rounding cannot change.
_SIZEABLE = 0.3
#: Eigenvalues below this share of the largest are rounding.
_ROUNDING = 1e-13


def fix_signs(vectors: Array) -> Array:
    """Flip columns so that the first sizeable entry of each is positive."""
    size = np.abs(vectors)
    first = np.argmax(size > _SIZEABLE * size.max(axis=-2, keepdims=True), axis=-2, keepdims=True)
    return vectors * np.where(np.take_along_axis(vectors, first, axis=-2) < 0, -1.0, 1.0)


def square_root(covariance: Array, floor: float = 0.0) -> Array:
    """Return F with F F' the part of `covariance` above `floor`, largest column first."""
    values, vectors = np.linalg.eigh(covariance)
    rank = max(1, np.count_nonzero(values > max(floor, _ROUNDING * values[-1])))
    return fix_signs(vectors[:, ::-1][:, :rank]) * np.sqrt(np.maximum(values[::-1][:rank], 0))


def whitener(design: Array) -> Array:
    """Return the inverse Cholesky factor of I + Z'Z for a stack of Z, (n, points, rank)."""
    # On a shared coordinate, neighbours in a batch often have the same points.
    if 2 * np.count_nonzero(design[1:, 0, 0] == design[:-1, 0, 0]) >= len(design):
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
    lower = lower * -pivots[:, :, None]
    inverse = np.zeros(lower.shape)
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
