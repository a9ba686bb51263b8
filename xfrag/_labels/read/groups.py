"""The groups of curves that `by=` names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._core.arrays import Array
from ..attributes import fresh
from ..values import listed
from .variable import CurveVariable, Label


class Groups(NamedTuple):
    #: The dimension of the result, with the groups in ascending order, or in that of a
    #: pandas Categorical.
    coordinate: xr.Variable
    #: The position of each curve's group, or -1 if it has none.
    codes: xr.Variable

    @classmethod
    def of(cls, targets: Sequence[CurveVariable], by: str) -> Groups:
        array, *_ = (_named(target, by) for target in targets)
        values = array.values.ravel()
        is_blank = values.astype(object) == "" if values.dtype.kind in "OUT" else False
        codes = np.full(len(values), -1)
        known = ~(pd.isna(values) | is_blank)
        if not known.any():
            raise ValueError(f"All values of {by!r} are missing; pass another by=.")
        is_categorical = isinstance(array.dtype, pd.CategoricalDtype)
        ordered = pd.Categorical(values, dtype=array.dtype) if is_categorical else values
        codes[known], found = pd.factorize(ordered[known], sort=True)
        levels = np.asarray(found)
        what = f"The number of groups of {by!r}"
        _limits.check(what, len(levels), _limits.CATEGORIES, "put its values into bins")
        coordinate = xr.Variable(str(array.name), levels, fresh(array.attrs), {"_FillValue": None})
        return cls(coordinate, xr.Variable(array.dims, codes.reshape(array.shape)))

    @property
    def dim(self) -> str:
        return str(self.coordinate.dims[0])

    def at(self, target: CurveVariable, label: Label) -> Array:
        """Return the code of each curve at `label`."""
        where = dict(zip(target.label_dims, label, strict=True))
        sizes = dict(zip(target.curve_dims, target.curve_shape, strict=True))
        return self.codes.isel(where, missing_dims="ignore").set_dims(sizes).values.ravel()


def _named(target: CurveVariable, by: str) -> xr.DataArray:
    dataset = target.dataset
    dims = {*target.curve_dims, *target.label_dims}
    if not isinstance(by, str):
        raise TypeError(f"by must be one name, not {type(by).__name__}; assign it to the data.")
    if by in target.label_dims:
        raise ValueError(f"{by!r} is averaged label by label as it is; leave out by=.")
    try:
        array = dataset[by]
    except (KeyError, AttributeError):
        array = None
    if array is None or not set(array.dims) <= dims:
        choices = [name for name, each in dataset.variables.items() if set(each.dims) <= dims]
        raise ValueError(
            f"by= needs one value for each curve of {target.name!r}, which {by!r} is not; "
            f"choose from {listed(choices)}, or a part of a date such as 'time.month'. "
            "from_dataframe keeps such a column if per_curve= names it."
        )
    return array
