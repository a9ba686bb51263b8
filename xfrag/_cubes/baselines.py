"""The plainest fills of a cube, against which ours is scored."""

from collections.abc import Callable

import numpy as np

from .._core.arrays import Array, divide
from .._series.blend.model import Filled
from .._series.quantities.quantity import Quantity
from .._series.runs import distances
from .basis import Grid
from .screening import plain_fields

#: Returns the fill of a plain field at some cells, which is NaN for a pixel without readings.
Baseline = Callable[[Grid, Array, Array], Array]
#: The average of a time of the season takes phases within about this many radians.
_PHASE_WIDTH = 0.35


def baseline(fill: Baseline, quantity: Quantity, grid: Grid, values: Array, cells: Array) -> Array:
    """Fill the `cells` on the scale of the data. Pixels without readings get the overall mean."""
    quantity = quantity._replace(transform="")
    fields = plain_fields(quantity, values)
    value = np.transpose(
        [np.nan_to_num(fill(grid, y, cells), nan=float(np.nanmean(y))) for y in fields]
    )
    return quantity.estimate(Filled(value, 0 * value, value[None][:0])).value[0]


def lines(grid: Grid, y: Array, cells: Array) -> Array:
    """Join each pixel's readings by straight lines in time, level at the ends."""
    k, row, column = np.nonzero(cells)
    back, on = (each[cells] for each in distances(np.isnan(y)))
    before = np.maximum(k - back, 0)
    after = np.minimum(k + on, len(y) - 1)
    first = y[before, row, column]
    second = y[after, row, column]
    share = divide(grid.t[k] - grid.t[before], grid.t[after] - grid.t[before])
    return np.where(
        np.isnan(first + second), np.fmax(first, second), first + share * (second - first)
    )


def usual(grid: Grid, y: Array, cells: Array) -> Array:
    """Average each pixel's readings at about that time of the season; without one, all of them."""
    phase = grid.seasons[:, :2]
    weight = np.exp((phase @ phase.T - 1) / _PHASE_WIDTH**2)
    total, count = (np.tensordot(weight, k, 1)[cells] for k in (np.nan_to_num(y), ~np.isnan(y)))
    return divide(total, count, np.nan)
