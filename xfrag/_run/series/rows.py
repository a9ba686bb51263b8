"""Put in the rows that a record lacks."""

import numpy as np
import xarray as xr

from ..._core.arrays import Array
from ..._labels.write.folding import replaced, unwrapped


def on_every_step(dataset: xr.Dataset, dim: str, rows: Array) -> xr.Dataset:
    """Put the `rows` in order, with missing values where a row is -1."""
    dataset = dataset.drop_vars(dim)
    if np.array_equal(rows, np.arange(dataset.sizes[dim])):
        return dataset
    present = xr.Variable(dim, rows >= 0)

    def spread(variable: xr.Variable) -> xr.Variable:
        last = np.maximum.accumulate(np.where(rows >= 0, np.arange(len(rows)), 0))
        out = xr.Variable(
            variable.dims,
            unwrapped(variable)
            if variable.dtype.kind != "O"
            else variable.data
            if variable.chunks
            else variable.values,
        )
        out = out.isel({dim: rows[last]})
        if not (rows >= 0).all():
            is_text = out.dtype.kind in "UST" or (
                out.dtype == object and not out.chunks and isinstance(out.values.flat[0], str)
            )
            out = (
                out.where(present, b"" if out.dtype.kind == "S" else "")
                if is_text
                else (out.astype("f4") if out.dtype == bool else out).where(present)
            )
        return xr.Variable(out.dims, out.data, variable.attrs)

    return replaced(dataset, {dim}, spread)
