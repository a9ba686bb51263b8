"""The regression of a curve on its helpers at the same point, with slopes that vary smoothly.

It carries over fine detail, which the leading scores miss.
"""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, divide, interpolate, locate
from ..data.curves import Curves
from ..likelihood.conditional import ConditionalMean

#: A slope is a constant plus so many bumps.
_BUMPS = 8
#: The log likelihood that the slopes must gain, since they cost a second fit.
_WORTHWHILE = 10.0
_STEPS = 30


def helper_values(
    helpers: Sequence[ConditionalMean], scores: Sequence[Array], curves: Curves
) -> Array:
    """Return each helper's expected distance from its mean, at the points of `curves`."""
    out = np.empty((len(helpers), len(curves.value)))
    for row, helper, own in zip(out, helpers, scores, strict=True):
        grid, shapes = helper.process.grid, own @ helper.root.T
        cell, fraction = locate(grid, curves.argument)
        row[:] = (1 - fraction) * shapes[curves.owner, cell] + fraction * shapes[
            curves.owner, cell + 1
        ]
    return out


def fit_slopes(alone: ConditionalMean, curves: Curves, values: Array) -> Array | None:
    """Return slopes (helpers, G) by generalised least squares, or None if they explain little."""
    grid = alone.process.grid
    bumps = np.exp(-((np.linspace(0, _BUMPS - 1, len(grid))[:, None] - np.arange(_BUMPS)) ** 2))
    basis = np.hstack([np.ones((len(grid), 1)), bumps])
    units = divide(
        np.linalg.norm(alone.root) / np.sqrt(len(grid)) + np.zeros(1), values.std(axis=1)
    )
    size = len(values) * basis.shape[1]
    normal, right = np.zeros((size, size)), np.zeros(size)
    for rows, batch in curves.batches(2**18 // max(size, alone.root.shape[1])):
        rest, design, residual, (_, spread) = alone.solve(batch)
        own = values.T[curves.places(rows)[0]] * units
        table = own[..., None] * interpolate(grid, basis, batch.argument)[:, :, None]
        table, explained = rest.whiten(table.reshape(*residual.shape, size)), design @ spread.mT
        left = (table - explained @ (explained.mT @ table)).reshape(-1, size)
        normal += left.T @ table.reshape(-1, size)
        right += left.T @ residual.ravel()

    group = np.arange(size) // basis.shape[1] * 2 + (np.arange(size) % basis.shape[1] > 0)
    variance = np.ones(size)
    for _ in range(_STEPS):
        inverse = np.linalg.inv(normal + np.diag(1 / variance))
        slopes, used = inverse @ right, np.bincount(group, 1 - np.diag(inverse) / variance)
        variance = np.maximum(divide(np.bincount(group, slopes**2), used), 1e-9)[group]
    gain = (slopes @ right - np.linalg.slogdet(np.eye(size) + normal * variance)[1]) / 2
    return (
        units[:, None] * slopes.reshape(len(values), -1) @ basis.T if gain > _WORTHWHILE else None
    )
