"""Turn each layout of curves into blocks: shared coordinate, padded, and CF ragged arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ... import _chunks, _limits
from ..._chunks import Block, Blocks, WantedPoints
from ..._core.arrays import Array
from ..._core.transforms import TRANSFORMS, check_domain
from ..._curves.data.curves import Curves
from ..axis import Axis
from ..values import finite


@dataclass(frozen=True)
class Reader:
    """Builds blocks for one variable, checking the values as each block is read."""

    name: str
    axis: Axis
    #: The curves of a block are on this scale. Its table and its measured values are not.
    transform: str = ""

    def shared(self, value: Any, points: Array, width: int) -> Blocks:
        """Values (n, m) at encoded `points` (m,). `width` is the size of a curve's result."""
        sizes = _chunks.row_blocks(value, max(width, len(points)))
        return Blocks(self._load_shared, sizes, ((value, sizes), (points, None)))

    def padded(self, value: Any, argument: Any, width: int, wanted: Any = None) -> Blocks:
        """Values, arguments, and perhaps the points that are `wanted`, each (n, m)."""
        lead = argument if _chunks.is_lazy(argument) and not _chunks.is_lazy(value) else value
        sizes = _chunks.row_blocks(lead, max(width, value.shape[1]))
        arrays = (value, argument) if wanted is None else (value, argument, wanted)
        return Blocks(self._load_padded, sizes, tuple((each, sizes) for each in arrays))

    def ragged(self, value: Any, argument: Any, ragged: Ragged, width: int) -> Blocks:
        """Values and arguments along sample dimensions."""
        lengths = len(value), len(argument)
        if max(lengths) <= _limits.BLOCK_VALUES and any(map(_chunks.is_lazy, ragged.tables)):
            # Any block may see all of so little data, so the counts need not be read yet.
            step = min(-(-ragged.size // _chunks.n_chunks(value)), _limits.BLOCK_VALUES // width)
            sizes = tuple(np.diff([*range(0, ragged.size, max(step, 1)), ragged.size]).tolist())
            inputs = tuple((each, None) for each in (value, argument, *ragged.tables))
            return Blocks(partial(self._load_from_all, ragged.without_tables()), sizes, inputs)

        return self._ragged(*ragged.contiguous(value, argument, ragged.loaded()), width)

    def _ragged(self, value: Any, argument: Any, counts: Array, width: int) -> Blocks:
        step = min(_limits.BLOCK_VALUES, -(-len(value) // _chunks.n_chunks(value)))
        by_points = (np.cumsum(counts[:, 1]) - counts[:, 1]) // max(step, 1)
        by_result = np.arange(len(counts)) // max(1, _limits.BLOCK_VALUES // width)
        first = np.flatnonzero(np.diff(by_points + by_result, prepend=-1))
        sizes = tuple(np.diff([*first, len(counts)]).tolist())
        values, arguments = map(tuple, np.add.reduceat(counts, first).T.tolist())
        return Blocks(
            self._load_ragged, sizes, ((value, values), (argument, arguments), (counts, sizes))
        )

    def ragged_at(
        self, value: Any, argument: Any, wanted: Any, ragged: Ragged, width: int
    ) -> Blocks:
        """The same with the points that are `wanted`, which lie along the argument's dimension."""
        tables = ragged.loaded()
        wanted = ragged.contiguous(value, wanted, tables)[1]
        blocks = self._ragged(*ragged.contiguous(value, argument, tables), width)
        values, arguments, _ = blocks.inputs
        return replace(blocks, inputs=(*blocks.inputs, (wanted, arguments[1])), lengths=values[1])

    def _load_shared(self, start: int, size: int, value: Array, points: Array) -> Block:
        order = np.argsort(points, kind="stable")
        table = finite(value, self.name)
        ascending = table if (np.diff(order) == 1).all() else table[:, order]
        return Block(self._scaled(Curves.from_padded(points[order], ascending)), start, table)

    def _load_padded(
        self, start: int, size: int, value: Array, argument: Array, *wanted: Array
    ) -> Block:
        argument, value = self.axis.encode(argument), finite(value, self.name)
        owner = np.broadcast_to(np.arange(size)[:, None], value.shape)
        points_wanted = self._wanted_points(owner, argument, value, *wanted) if wanted else None
        return Block(self._scaled(Curves.from_padded(argument, value)), start, wanted=points_wanted)

    def _load_ragged(
        self, start: int, size: int, value: Array, argument: Array, counts: Array, *wanted: Array
    ) -> Block:
        # One variable may lack a curve that the other has.
        valued, placed = (
            np.repeat(counts[:, 0] > 0, counts[:, 1]),
            np.repeat(counts[:, 1] > 0, counts[:, 0]),
        )
        points = np.full((1 + len(wanted), len(value)), np.nan)
        points[:, placed] = [self.axis.encode(each[valued]) for each in (argument, *wanted)]
        owner, value = np.repeat(np.arange(size), counts[:, 0]), finite(value, self.name)
        points_wanted = (
            WantedPoints(owner, points[1], np.where(points[0] == points[1], value, np.nan))
            if wanted
            else None
        )
        curves = Curves.from_points(owner, points[0], value, size)
        return Block(self._scaled(curves), start, wanted=points_wanted)

    def _scaled(self, curves: Curves) -> Curves:
        if not self.transform:
            return curves
        check_domain(curves.value, self.transform, self.name)
        return curves.with_values(TRANSFORMS[self.transform].forward(curves.value))

    def _wanted_points(
        self, owner: Array, argument: Array, value: Array, wanted: Array
    ) -> WantedPoints:
        points = self.axis.encode(wanted)
        return WantedPoints(owner, points, np.where(points == argument, value, np.nan))

    def _load_from_all(
        self, ragged: Ragged, start: int, size: int, value: Array, argument: Array, *tables: Array
    ) -> Block:
        value, argument, counts = ragged.contiguous(value, argument, list(tables))
        sizes = counts[start : start + size]
        first = counts[:start].sum(axis=0)
        values, arguments = map(slice, first, first + sizes.sum(axis=0))
        return self._load_ragged(start, size, value[values], argument[arguments], sizes)


@dataclass(frozen=True)
class Ragged:
    """How observations belong to `size` curves.

    `tables` holds the index variable, or the count variables of the values and of the
    arguments; `names` holds their names.
    """

    size: int
    indexed: bool
    names: tuple[str, ...]
    tables: tuple[Any, ...]

    def without_tables(self) -> Ragged:
        return Ragged(self.size, self.indexed, self.names, ())

    def loaded(self) -> list[Array]:
        lazy = any(map(_chunks.is_lazy, self.tables))
        return _chunks.compute(*self.tables) if lazy else list(self.tables)

    def restored(self, result: Any, size: int, blank: Any) -> Any:
        """Put a result for the observations that `contiguous` gives into the input's order."""
        if not self.indexed:
            room = [(0, size - len(result))] + [(0, 0)] * (result.ndim - 1)
            return result if size == len(result) else np.pad(result, room, constant_values=blank)
        index = self.loaded()[0]
        place = np.argsort(np.argsort(index, kind="stable"))
        used = ~np.isnan(index).reshape(-1, *[1] * (result.ndim - 1))
        return np.where(used, result[np.minimum(place, len(result) - 1)], result.dtype.type(blank))

    def contiguous(self, value: Any, argument: Any, tables: list[Array]) -> tuple[Any, Any, Array]:
        """Return values and arguments curve after curve, and the counts of both, (size, 2)."""
        if self.indexed:
            # CF leaves the index missing for observations not yet written.
            used = np.flatnonzero(~np.isnan(tables[0]))
            index = _whole_numbers(tables[0][used], self.names[0])
            if index.max(initial=0) >= self.size:
                raise ValueError(
                    f"The index variable {self.names[0]!r} goes up to {index.max()}, but there "
                    f"are {self.size} curves, numbered from 0. Correct the index; selecting "
                    "curves of a ragged array with isel does not renumber it."
                )
            order = used[np.argsort(index, kind="stable")]
            if len(order) < len(value) or (np.diff(order) < 0).any():
                value, argument = value[order], argument[order]
            return value, argument, np.bincount(index, minlength=self.size)[:, None].repeat(2, 1)

        columns, arrays = [], []
        for name, table, data in zip(self.names, tables, (value, argument), strict=True):
            columns.append(_whole_numbers(np.nan_to_num(table), name))
            arrays.append(data[: (size := int(columns[-1].sum()))])
            # CF allows room at the end for observations not yet written.
            if size > len(data) or (
                size < len(data) and not pd.isna(np.asarray(data[size:])).all()
            ):
                raise ValueError(
                    f"The counts in {name!r} add up to {columns[-1].sum()}, but their sample "
                    f"dimension has {len(data)} observations. Correct the counts; selecting "
                    "curves or observations of a ragged array with isel breaks them."
                )
        counts = np.stack(columns, axis=1)
        unpaired = np.flatnonzero((counts[:, 0] != counts[:, 1]) & counts.all(axis=1))
        if len(unpaired):
            raise ValueError(
                f"The counts in {self.names[0]!r} and {self.names[1]!r} differ for curve "
                f"{unpaired[0]}, so its values cannot be paired with arguments. Use an argument "
                "with one entry for each value."
            )
        return arrays[0], arrays[1], counts


def _whole_numbers(table: Array, name: str) -> Array:
    if (table < 0).any() or (table % 1 != 0).any():
        raise ValueError(
            f"{name!r} must hold whole numbers from 0 up, to describe a ragged array. If the "
            "others mean 'missing', declare them as its _FillValue."
        )
    return table.astype(np.int64)
