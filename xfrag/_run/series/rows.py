"""Put in the rows that a record lacks."""

import numpy as np
import xarray as xr

from ..._core.arrays import Array
from ..._labels.write.folding import replaced
from ..._labels.write.storage import unwrapped, with_blanks


def on_every_step(dataset: xr.Dataset, dim: str, rows: Array) -> xr.Dataset:
    """Put the `rows` in order for the numerics: numbers become NaN where a row is -1."""
    present = xr.Variable(dim, rows >= 0)

    def spread(variable: xr.Variable) -> xr.Variable:
        out = _taken(variable, dim, rows)
        if present.values.all():
            return out
        out = out.astype("f4") if out.dtype == bool else out
        return out.copy(data=out.where(present).data)

    dataset = dataset.drop_vars(dim)
    return dataset if _is_all(dataset, dim, rows) else replaced(dataset, {dim}, spread)


def passed_through(dataset: xr.Dataset, dim: str, rows: Array) -> xr.Dataset:
    """Put the `rows` in order for the result: each variable is still stored as it was."""
    present = xr.Variable(dim, rows >= 0)

    def spread(variable: xr.Variable) -> xr.Variable:
        return with_blanks(_taken(variable, dim, rows), present)

    return dataset if _is_all(dataset, dim, rows) else replaced(dataset, {dim}, spread)


def _is_all(dataset: xr.Dataset, dim: str, rows: Array) -> bool:
    return dim not in dataset.dims or np.array_equal(rows, np.arange(dataset.sizes[dim]))


def _taken(variable: xr.Variable, dim: str, rows: Array) -> xr.Variable:
    """An absent row repeats the one before it, so that each chunk is read from few others."""
    present = rows >= 0
    last = np.maximum(np.cumsum(present) - 1, 0)
    whole = xr.Variable(variable.dims, unwrapped(variable), variable.attrs, variable.encoding)
    return whole.isel({dim: rows[present][last]})
