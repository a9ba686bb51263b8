"""Replace the dimension of time in a Dataset by others, and back."""

from collections.abc import Hashable
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from ..attributes import RANGE_ATTRS, with_history
from ..read.find import as_dataset
from ..read.masking import VALID, holds_default_fill, masked
from ..values import plain
from .references import consistent

Same = TypeVar("Same", bound=xr.Dataset | xr.DataArray)


def selected(data: xr.Dataset | xr.DataArray, var: str | None) -> xr.Dataset:
    dataset, var = as_dataset(data, var)
    dataset = dataset if var is None else dataset[[var]]
    # The result is no longer stored as integers, so what their encoding says is applied now.
    stored = (
        name
        for name, each in dataset.data_vars.items()
        if {"scale_factor", "add_offset"} & set(each.encoding)
    )
    integers = (
        name
        for name, each in dataset.data_vars.items()
        if each.dtype.kind in "iu"
        and not set(VALID) & set(each.attrs)
        and holds_default_fill(each.variable)
    )
    return masked(
        dataset,
        [
            each
            for each in (*stored, *integers)
            if not {"_FillValue", "missing_value", "scale_factor", "add_offset"}
            & set(dataset[each].attrs)
        ],
    )


def unwrapped(variable: xr.Variable) -> Any:
    """Return numpy or dask data; pandas' own types have one dimension only."""
    if isinstance(variable.dtype, np.dtype):
        return variable.data
    column = pd.Series(variable.data).astype(object)
    if pd.api.types.infer_dtype(column) == "string":
        return column.fillna("").to_numpy(str)
    return plain(xr.DataArray(variable))


def replaced(dataset: xr.Dataset, dims: set[Hashable], change: Any) -> xr.Dataset:
    """Change each variable that has any of `dims`, keeping the order of the others."""
    changed = {}
    for name, variable in dataset.variables.items():
        if dims & set(variable.dims):
            new = change(variable.to_base_variable())
            if {"scale_factor", "add_offset"} & set(variable.encoding):
                # The packing is not carried over, and these are in its units.
                new.attrs = {key: each for key, each in new.attrs.items() if key not in RANGE_ATTRS}
            if variable.dtype.kind in "mM" and "units" in variable.encoding:
                # Else xarray writes chunked times as nanoseconds, which netCDF-3 cannot hold.
                kept = {
                    key: each
                    for key, each in variable.encoding.items()
                    if key in ("units", "calendar")
                }
                new.encoding = kept | {"dtype": "float64"}
            added = [each for each in new.dims if each not in variable.dims or each in dims]
            order = [one for each in variable.dims for one in (added if each in dims else [each])]
            changed[name] = new.transpose(*dict.fromkeys(order))
    out = dataset.drop_vars(list(changed)).assign(changed)
    return out.set_coords([name for name in changed if name in dataset.coords])


def like_input(data: Same, out: xr.Dataset, entry: str) -> Same:
    out = consistent(out, xr.Dataset())
    if isinstance(data, xr.DataArray):
        (array,) = out.data_vars.values()
        return cast(Same, array.rename(data.name))
    out.attrs, out.encoding = with_history(out.attrs, entry), {}
    return cast(Same, out)
