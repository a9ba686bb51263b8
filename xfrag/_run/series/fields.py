"""Fill the series of a call, and label the fields of the result."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ... import _chunks, _limits
from ..._core.arrays import Array
from ..._model.series_contents import SeriesContents
from ..._types import BoundsLike, MonotoneLike
from .call import Call
from .layout import Layout
from .match import fits_for
from .task import FillOptions, SeriesTask

#: A result holds so many numbers for each value, beside its draws.
N_FIELDS = 4

Fields = dict[str, xr.Variable]
#: A variable's name and its fields. Unless those are lazy, the held-out RMSE of the fill and of
#: straight lines follows, for each label.
Found = tuple[str, Fields, list[Array]]


def filled_series(
    call: Call,
    model: SeriesContents | None,
    options: FillOptions,
    bounds: BoundsLike,
    monotone: MonotoneLike,
) -> Iterator[Found]:
    for layout, task in call.tasks(options, bounds, monotone):
        records = _records(call, layout, task, model)
        for name in set(layout.group.filled) & set(call.names):
            fields = _fields(call.dataset[name], layout, records)
            scores = fields.pop("held_out"), fields.pop("held_out_linear")
            rmse = (np.sqrt((each**2).mean(call.dim).values).ravel() for each in scores)
            yield name, fields, [] if scores[0].chunks else list(np.column_stack(list(rmse)))


def _records(call: Call, layout: Layout, task: SeriesTask, model: SeriesContents | None) -> Any:
    """Return what the task gives for the whole table: (*labels, T, filled series)."""
    windows = layout.windows(task.clock.period, 2 + int(task.options.longest_gap or 0))
    _limits.check(
        "The number of values in one window",
        windows.widest * len(task.series) * (N_FIELDS + task.options.n_draws),
        _limits.VALUES_IN_MEMORY,
        "ask for fewer draws or series",
    )
    table = layout.table(call.dataset, windows)
    fits = fits_for(call.dataset, layout.group, model)
    return _chunks.in_windows(task.fill, table, windows, layout.n_filled, task.dtype, fits)


def _fields(array: xr.DataArray, layout: Layout, records: Any) -> Fields:
    fields = {}
    for field in records.dtype.names:
        last = ("draw",) if field == "draws" else ()
        variable = layout.variable(str(array.name), records[field], (layout.dim,), last)
        fields[field] = variable.transpose(*last, *array.dims)
    return fields
