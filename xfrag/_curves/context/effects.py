"""Take the effects of covariates out of curves, and put them back into their estimates."""

import numpy as np

from ..._core.arrays import Array, locate
from ..._core.estimate import Estimate
from ..data.curves import Curves


def without(curves: Curves, grid: Array, shift: Array) -> Curves:
    """Subtract from each curve its own function `shift` (n, G)."""
    return curves.with_values(curves.value - _at(grid, shift, curves.owner, curves.argument))


def shifted(estimate: Estimate, grid: Array, shift: Array, points: Array) -> Estimate:
    """Add to each curve its own function `shift` (n, G), at shared `points` or at its own."""
    rows = np.arange(len(shift))[:, None]
    return estimate._replace(value=estimate.value + _at(grid, shift, rows, points))


def _at(grid: Array, functions: Array, rows: Array, points: Array) -> Array:
    cell, fraction = locate(grid, points)
    return (1 - fraction) * functions[rows, cell] + fraction * functions[rows, cell + 1]
