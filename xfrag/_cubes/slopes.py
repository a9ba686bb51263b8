"""The regression of a field on its helpers."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array, divide

#: Differences are taken so many steps apart along each axis, from a cloud's edge to its depth.
_LAGS = (1, 4, 16)
#: The slopes are fitted to at most so many differences of each lag and axis.
_MOST = 50_000
#: A share of each helper's own sum of squares, which lets copies of a helper share its slope.
_RIDGE = 1e-6


def slopes(y: Array, helpers: Sequence[Array]) -> Array:
    """Equation (F18): regress the differences of `y` on theirs, and shrink the doubtful slopes."""
    if not helpers:
        return np.zeros(0)
    image, dy, dH = _differences(y, [np.broadcast_to(each, y.shape) for each in helpers])
    A = dH.T @ dH
    A_inverse = np.linalg.pinv(A + _RIDGE * np.diag(np.diag(A)), hermitian=True)
    beta = A_inverse @ (dH.T @ dy)
    # Errors within an image are alike, so images are the units of the slopes' variance.
    scores = np.zeros((len(y), len(helpers)))
    np.add.at(scores, image, dH * (dy - dH @ beta)[:, None])
    variance = ((scores @ A_inverse) ** 2).sum(axis=0)
    return beta * np.maximum(1 - divide(variance, beta**2, 1.0), 0)


def _differences(y: Array, helpers: Sequence[Array]) -> tuple[Array, Array, Array]:
    """Return, for pairs of cells where all are measured: the image, and the differences."""
    seen = ~np.isnan(y)
    for each in helpers:
        seen &= ~np.isnan(each)
    cells = np.argwhere(seen)
    cells = cells[np.random.default_rng(0).choice(len(cells), min(len(cells), _MOST), False)]
    pairs = []
    for step in np.kron(np.eye(y.ndim, dtype=int), np.c_[list(_LAGS)]):
        first = cells[(cells + step < y.shape).all(axis=1)]
        first = first[seen[tuple((first + step).T)]]
        pairs.append((first, first + step))
    first, second = (tuple(np.vstack(each).T) for each in zip(*pairs, strict=True))
    dH = np.column_stack([each[second] - each[first] for each in helpers])
    return first[0], y[second] - y[first], dH
