"""Give results their dimensions, coordinates and CF attributes."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..attributes import (
    fresh,
    with_history,
)
from ..read.variable import CurveVariable
from .grid import Grid
from .references import consistent, conventions


def check_names(
    variable: str, names: Iterable[str], among: xr.Dataset | Container[Hashable]
) -> None:
    """Refuse names for the results of `variable` that are taken."""
    taken = {*among.variables, *among.dims} if isinstance(among, xr.Dataset) else among
    for name in names:
        if name in taken:
            raise ValueError(
                f"The result for {variable!r} needs the name {name!r}, which collides with "
                f"one in the dataset; rename or drop that one, as in ds.rename({name}=...)."
            )


def by_label(
    target: CurveVariable,
    parts: Sequence[Any],
    dims: Sequence[Hashable],
    attrs: Mapping[Any, Any],
    per_curve: bool = True,
) -> xr.Variable:
    """Join one array for each label, with a row for each curve and then `dims`."""
    curve_dims, curve_shape = (target.curve_dims, target.curve_shape) if per_curve else ((), ())
    shape = (*curve_shape, *parts[0].shape[int(per_curve) :])
    parts = [part.reshape(shape) for part in parts]
    data = np.stack(parts).reshape(*target.label_shape, *shape) if target.label_dims else parts[0]
    variable = xr.Variable((*target.label_dims, *curve_dims, *dims), data, dict(attrs))
    return variable.transpose(
        *(dim for dim in target.array.dims if dim in (*target.label_dims, *curve_dims)), ...
    )


def draw_coordinate(count: int) -> xr.Variable:
    return xr.Variable("draw", np.arange(count), {"long_name": "number of the draw"})


def argument_coordinate(target: CurveVariable, grid: Grid, dim: str | None = None) -> xr.Variable:
    # CF allows no missing values in a coordinate, so it gets no fill value.
    attrs, labels = fresh(target.argument.attrs), grid.labels
    if grid.is_input and dim is None:
        attrs |= {
            key: each
            for key, each in (target.argument.encoding | target.argument.attrs).items()
            if key == "bounds"
        }
    if (zone := getattr(target.argument.dtype, "tz", None)) and getattr(labels, "tz", None) is None:
        labels = pd.DatetimeIndex(labels, tz="UTC").tz_convert(zone)
    return xr.Variable(dim or target.axis.name, labels, attrs, {"_FillValue": None})


def dataset(
    targets: Sequence[CurveVariable], grid: Grid, variables: Mapping[str, xr.Variable], verb: str
) -> xr.Dataset:
    """Return the result, with the coordinates and attributes of the input that still apply."""
    first, name = targets[0], targets[0].axis.name
    source = first.dataset
    dims = {dim for each in variables.values() for dim in each.dims} - {name}
    if grid.is_input:
        dims.add(first.point_dim)
    # Ragged profiles name their station by an index, and the stations come along with it.
    links = {
        key: each.attrs["instance_dimension"]
        for key, each in source.variables.items()
        if "instance_dimension" in each.attrs and set(each.dims) <= dims
    }
    dims |= set(links.values())
    ids = [
        *links,
        *(
            key
            for key, each in source.data_vars.items()
            if "cf_role" in each.attrs or (each.dims and set(each.dims) <= set(links.values()))
        ),
    ]
    carried = source.set_coords(ids).coords.to_dataset()
    carried = carried.drop_vars(
        [key for key, each in carried.coords.items() if key == name or not set(each.dims) <= dims]
    )
    if first.point_dim in carried.dims and first.point_dim != name:
        carried = carried.swap_dims({first.point_dim: name})
    carried = carried.drop_vars([key for key in variables if key in carried.coords]).copy()

    out = carried.assign_coords({name: argument_coordinate(first, grid)}).assign(variables)
    out.attrs, out.encoding = provenance(targets, verb), {}
    same = grid.is_input and first.point_dim == name
    return consistent(
        out,
        source,
        () if same else {first.point_dim, *first.argument.dims} - dims | {first.point_dim},
    )


def provenance(targets: Sequence[CurveVariable], verb: str) -> dict[Any, Any]:
    """Return the global attributes of a result."""
    attrs = fresh(targets[0].dataset.attrs) | {"Conventions": conventions(targets[0].dataset.attrs)}
    return with_history(attrs, f"{verb} {', '.join(each.name for each in targets)}")
