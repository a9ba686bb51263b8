"""A variable that holds curves, with its dimensions understood."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ... import _chunks
from ..._core.arrays import WHOLE_LINE, Array, Range
from ..._curves.data.curves import Curves
from ..axis import Axis
from ..values import plain, result_type
from .layouts import Ragged, Reader

#: A position along each of a target's label dimensions.
Label = tuple[int, ...]


@dataclass(frozen=True)
class CurveVariable:
    dataset: xr.Dataset
    name: str
    argument: xr.DataArray
    axis: Axis
    curve_dims: tuple[Hashable, ...]
    #: The dimension along which a curve's points lie.
    point_dim: Hashable
    ragged: Ragged | None = None
    #: The `dataset` before it was masked, if it was.
    unmasked: xr.Dataset | None = None
    #: The range that a fit is to have. An infinite end is left to the data.
    domain: Range = WHOLE_LINE
    #: The scale on which its blocks hold the curves.
    transform: str = ""

    @property
    def given(self) -> xr.Dataset:
        """The input, from which results take what only passes through."""
        return self.dataset if self.unmasked is None else self.unmasked

    @property
    def array(self) -> xr.DataArray:
        return self.dataset[self.name]

    @property
    def dtype(self) -> np.dtype[Any]:
        return result_type(self.array.dtype)

    @property
    def curve_shape(self) -> tuple[int, ...]:
        return tuple(self.dataset.sizes[dim] for dim in self.curve_dims)

    @cached_property
    def label_dims(self) -> tuple[Hashable, ...]:
        """The other dimensions, which are fitted label by label."""
        core = {*self.curve_dims, self.point_dim}
        return tuple(dim for dim in self.array.dims if dim not in core)

    @property
    def label_shape(self) -> tuple[int, ...]:
        return tuple(self.dataset.sizes[dim] for dim in self.label_dims)

    @property
    def lazy(self) -> bool:
        return self.array.chunks is not None or self.argument.chunks is not None

    @cached_property
    def shared(self) -> Array | None:
        """The encoded coordinate that all curves share, in the caller's order, if any."""
        # One curve picked from a padded array has points of its own, like the others.
        alone = not self.curve_dims and self.argument.name != self.point_dim
        if self.ragged is not None or self.argument.ndim > 1 or alone:
            return None
        # In older xarray, `compute` turns an index with a zone into integers.
        argument = self.argument if self.argument.chunks is None else self.argument.compute()
        return self.axis.encode(plain(argument))

    def labels(self) -> Iterator[Label]:
        return np.ndindex(self.label_shape)

    def counted_labels(self) -> Iterable[Label]:
        """Return the labels for a loop that works on each, and shows its progress."""
        return _chunks.counted(self.labels(), self.lazy) if self.label_dims else self.labels()

    def describe(self, label: Label) -> str:
        """Name the variable, and the label if there is one, for a message."""
        where = (
            f"{dim}={self.dataset.get_index(dim)[k]}"
            for dim, k in zip(self.label_dims, label, strict=True)
        )
        return f"{self.name!r} at {', '.join(where)}" if label else repr(self.name)

    def counted_from(self, axis: Axis, whose: str) -> CurveVariable:
        return replace(self, axis=self.axis.counted_from(axis, whose))

    def blocks(self, label: Label, width: int = 1) -> _chunks.Blocks:
        """Return the curves at `label`, in blocks that suit a result `width` values wide."""
        where = dict(zip(self.label_dims, label, strict=True))
        value, argument = (
            each.isel(where, missing_dims="ignore") for each in (self.array, self.argument)
        )
        reader = Reader(self.name, self.axis, self.transform)
        if self.ragged is not None:
            return reader.ragged(plain(value), plain(argument), self.ragged, width)
        if self.shared is not None:
            return reader.shared(self._table(value), self.shared, width)
        return reader.padded(self._table(value), self._table(argument), width)

    def blocks_at(self, label: Label, wanted: xr.DataArray, repeats: int = 1) -> _chunks.Blocks:
        """Return the curves with the points of `wanted`, at which `repeats` values are made."""
        where = dict(zip(self.label_dims, label, strict=True))
        arrays = [
            each.isel(where, missing_dims="ignore") for each in (self.array, self.argument, wanted)
        ]
        reader = Reader(self.name, self.axis, self.transform)
        if self.ragged is not None:
            value, argument, points = map(plain, arrays)
            width = repeats * -(-len(value) // self.ragged.size)
            return reader.ragged_at(value, argument, points, self.ragged, width)
        value, argument, points = map(self._table, arrays)
        return reader.padded(value, argument, repeats * value.shape[1], points)

    def load(self, rows: Array) -> Curves:
        """Load some curves, by their position among all."""
        if self.label_dims:
            raise ValueError(f"First select one label of {self.name!r} on {self.label_dims}.")
        if self.ragged is not None or not self.curve_dims:
            return self.blocks(()).take(rows)
        places = zip(self.curve_dims, np.unravel_index(rows, self.curve_shape), strict=True)
        where = {dim: xr.Variable("_chosen", place) for dim, place in places}
        few = replace(
            self,
            dataset=self.dataset[[self.name]].isel(where),
            argument=self.argument.isel(where, missing_dims="ignore"),
            curve_dims=("_chosen",),
        )
        return few.blocks(()).take(np.arange(len(rows)))

    def _table(self, array: xr.DataArray) -> Any:
        sizes = {dim: self.dataset.sizes[dim] for dim in (*self.curve_dims, self.point_dim)}
        table = xr.Variable(array.dims, plain(array)).set_dims(sizes)
        return _chunks.as_rows(table.data, len(self.curve_dims))
