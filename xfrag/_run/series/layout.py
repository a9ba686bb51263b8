"""A group of variables as one table (*labels, T, series), and the way back."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import xarray as xr

from ... import _chunks, _limits
from ..._labels.values import plain
from ..._model.series_contents import Group

#: A longer record is filled in windows, each with a model of its own, which bounds the memory. A
#: window has so many values; but a leap year of quarter hours, and so many periods, at least.
_WINDOW_VALUES, _WINDOW_STEPS, _WINDOW_PERIODS = 2**20, 366 * 96, 30
#: A window also sees this share of its length on each side.
_MARGIN = 1 / 4


class Layout(NamedTuple):
    group: Group
    dim: str
    sizes: Mapping[Hashable, int]
    #: For each variable, the dimensions whose labels are its series.
    columns: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, dataset: xr.Dataset, dim: str, group: Group) -> "Layout":
        columns = {}
        for name in group.variables:
            dims = set(map(str, dataset[name].dims)) - {dim, *group.apart}
            ordered = (*group.across, *sorted(dims - set(group.across)))
            columns[name] = tuple(each for each in ordered if each in dims)
        return cls(group, dim, dataset.sizes, columns)

    def width(self, name: str) -> int:
        return math.prod(self.sizes[each] for each in self.columns[name])

    @property
    def series(self) -> tuple[str, ...]:
        """The variable of each series."""
        return tuple(name for name in self.group.variables for _ in range(self.width(name)))

    @property
    def n_filled(self) -> int:
        return sum(map(self.width, self.group.filled))

    @property
    def label_shape(self) -> tuple[int, ...]:
        return tuple(self.sizes[each] for each in self.group.apart)

    @property
    def n_labels(self) -> int:
        return math.prod(self.label_shape)

    def windows(self, period: int, reach: int = 0) -> _chunks.Windows:
        """Cut the record, such that each window sees `reach` steps beyond itself or more."""
        most = max(_WINDOW_VALUES // len(self.series), _WINDOW_STEPS, _WINDOW_PERIODS * period)
        most = max(most, math.ceil(reach / _MARGIN))
        return _chunks.Windows.of(self.sizes[self.dim], most, int(_MARGIN * most))

    def table(self, dataset: xr.Dataset, windows: _chunks.Windows) -> Any:
        self._check_size(dataset, windows)
        parts = []
        for name, columns in self.columns.items():
            dims = {each: self.sizes[each] for each in (*self.group.apart, self.dim, *columns)}
            parts.append(xr.Variable(dataset[name].dims, plain(dataset[name])).set_dims(dims).data)
        # A single label gets an axis too.
        parts = parts if self.group.apart else [each[None] for each in parts]
        return _chunks.side_by_side(parts, max(len(self.group.apart), 1), windows)

    def _check_size(self, dataset: xr.Dataset, windows: _chunks.Windows) -> None:
        name = self.group.filled[0]
        _limits.check(
            f"The number of labels of {name!r}",
            self.n_labels,
            _limits.SERIES_LABELS,
            "select a part, or pass space= if it is a stack of images",
        )
        is_lazy = any(dataset.variables[each].chunks for each in self.columns)
        rows = windows.widest if is_lazy else self.n_labels * self.sizes[self.dim]
        _limits.check(
            f"The number of values that {name!r} and its helpers hold in memory",
            rows * len(self.series),
            _limits.VALUES_IN_MEMORY,
            "name fewer helpers in using=" if is_lazy else "chunk the input with ds.chunk",
        )

    def variable(
        self, name: str, data: Any, along: tuple[str, ...], last: tuple[str, ...] = ()
    ) -> xr.Variable:
        """Take the series of `name` from `data` (*labels, *along, filled series, *last)."""
        first = self.series.index(name)
        ends = (slice(None),) * len(last)
        data = data[(..., slice(first, first + self.width(name)), *ends)]
        axis = data.ndim - len(last) - 1
        shape = (
            *self.label_shape,
            *data.shape[axis - len(along) : axis],
            *(self.sizes[each] for each in self.columns[name]),
            *data.shape[axis + 1 :],
        )
        dims = (*self.group.apart, *along, *self.columns[name], *last)
        return xr.Variable(dims, data.reshape(shape))
