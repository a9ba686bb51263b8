"""The output grid: the points as the caller sees them, and as the numerics need them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ... import _limits
from ..._chunks import Blocks
from ..._core.arrays import Array, nearest
from ..axis import Axis
from ..read.variable import CurveVariable, Label
from ..values import plain

GridLike = str | int | Sequence[Any] | Array | xr.DataArray | None

_DEFAULT_POINTS = 51


@dataclass(frozen=True)
class Grid:
    #: The coordinate of the result, in the argument's type and the caller's order.
    labels: Any
    #: The same as floats, ascending and distinct.
    points: Array
    #: Which point each label is; None if they are in the same order.
    order: Array | None
    #: With a shared coordinate, the column of the input at each label, or -1.
    columns: Array | None
    #: Whether this is the whole of the shared coordinate.
    is_input: bool = False

    def blocks(self, target: CurveVariable, label: Label, repeats: int = 1) -> Blocks:
        return target.blocks(label, repeats * len(self.labels))

    def shape(self, target: CurveVariable) -> tuple[int, ...]:
        return (len(self.labels),)

    def arranged(self, values: Array) -> Array:
        """Put the last axis, which runs along the points, into the order of the labels."""
        return values if self.order is None else values.take(self.order, axis=-1)

    @property
    def is_column(self) -> Array:
        """Which labels are points of the shared coordinate."""
        assert self.columns is not None
        return self.columns >= 0

    def measured(self, table: Array) -> Array:
        """Return the input's values at the labels, with NaN where it has none."""
        assert self.columns is not None
        if self.is_input:
            return table
        return np.where(self.columns >= 0, table.take(self.columns, axis=1), np.nan)


def is_count(grid: GridLike) -> bool:
    return isinstance(grid, int | np.integer) and not isinstance(grid, bool)


def size_of(grid: GridLike, target: CurveVariable) -> int:
    """Check `grid` without touching the data, and return its number of points."""
    if grid is None:
        return _DEFAULT_POINTS if target.shared is None else len(target.shared)
    if not is_count(grid) and not hasattr(grid, "__len__"):
        raise TypeError(f"grid must be a whole number of points or the points, not {grid!r}.")
    size = int(grid) if isinstance(grid, int | np.integer) else len(grid)
    _limits.check("The size of the grid", size, _limits.GRID_POINTS, "ask for fewer points")
    if size < (2 if is_count(grid) else 1):
        raise ValueError(f"grid={grid!r} is too small; pass a count of 2 or more, or the points.")
    return size


def make_grid(grid: GridLike, target: CurveVariable, low: float, high: float) -> Grid:
    """Return the grid asked for; a count spans the encoded arguments `low` to `high`."""
    axis, shared, size = target.axis, target.shared, size_of(grid, target)
    if grid is None and shared is not None:
        columns = np.flatnonzero(~np.isnan(shared))
        labels = target.argument.variable.compute().to_index()[columns]
        return _grid(labels, shared[columns], columns, len(columns) == len(shared))

    if grid is None or is_count(grid):
        labels = np.unique(axis.decode(np.linspace(low, high, size)))
        points = axis.encode(labels)
    else:
        labels, points = encode_points(grid, axis, "grid")
    if shared is None:
        return _grid(labels, points, None)
    known, first = np.unique(shared, return_index=True)
    known = known[~np.isnan(known)]
    closest = nearest(known, points)
    slack = min(1e-7 * (known[-1] - known[0]), np.diff(known).min(initial=np.inf) / 4)
    return _grid(
        labels, points, np.where(abs(known[closest] - points) <= slack, first[closest], -1)
    )


def encode_points(given: Any, axis: Axis, keyword: str) -> tuple[Array, Array]:
    """Return points that a user gave along `axis`, as an array and as floats."""
    if np.ndim(given) != 1:
        raise ValueError(f"{keyword} must be one-dimensional, not of shape {np.shape(given)}.")
    given = given.values if isinstance(given, xr.DataArray) else given
    if np.dtype(axis.dtype).kind in "mM" and isinstance(given[0], str):
        given = axis.parse(given)
    labels = plain(xr.DataArray(given, dims="point", name=keyword))
    points = Axis.of(keyword, labels).counted_from(axis, repr(axis.name)).encode(labels)
    if np.isnan(points).any():
        raise ValueError(f"{keyword} has missing values; drop them.")
    return labels, points


def _grid(labels: Any, encoded: Array, columns: Array | None, is_input: bool = False) -> Grid:
    points, order = np.unique(encoded, return_inverse=True)
    same = np.array_equal(points, encoded)
    return Grid(labels, points, None if same else order, columns, is_input)
