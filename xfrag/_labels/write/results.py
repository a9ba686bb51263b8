"""Give results their dimensions, coordinates and CF attributes."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..attributes import ARGUMENT_MARK, REFERENCES, fresh, named_by, with_history
from ..read.variable import CurveVariable
from ..time.zones import with_zone
from .grid import Grid
from .references import consistent, conventions
from .storage import holds_dates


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
    """Return the grid as a coordinate, which is stored as the input's if it is the input's."""
    labels = grid.labels
    if getattr(labels, "tz", None) is None:
        labels = with_zone(labels, target.axis.zone)
    if grid.is_input and dim is None:
        given = target.given[target.argument.name]
        return xr.Variable(target.axis.name, labels, given.attrs, given.encoding)
    # CF allows no missing values in a coordinate, so it gets no fill value.
    attrs = fresh(target.argument.attrs)
    return xr.Variable(dim or target.axis.name, labels, attrs, {"_FillValue": None})


def along_curves(target: CurveVariable) -> list[Hashable]:
    """Name the data variables that describe whole curves, such as a profile's position."""
    source = target.given
    dims = {*target.curve_dims, *target.label_dims}
    dims |= _instance_dims(source, dims)
    everything = source.variables.values()
    linked = {name for each in everything for key in REFERENCES for name in named_by(each, key)}
    return [
        name
        for name, each in source.data_vars.items()
        if set(each.dims) <= dims and "sample_dimension" not in each.attrs and name not in linked
    ]


def _instance_dims(source: xr.Dataset, dims: set[Hashable]) -> set[Hashable]:
    """Ragged profiles name their station by an index, and the stations come along with it."""
    return {
        each.attrs["instance_dimension"]
        for each in source.variables.values()
        if "instance_dimension" in each.attrs and set(each.dims) <= dims
    }


def _with_text_read(carried: xr.Dataset, names: Container[Hashable]) -> xr.Dataset:
    """Read the chunked text among `names`, as xarray would do with a warning to write it."""
    text = {
        name: each
        for name, each in carried.variables.items()
        if name in names and each.chunks and each.dtype == object and not holds_dates(each)
    }
    return carried.assign_coords(xr.Dataset(text).compute().variables) if text else carried


def dataset(
    targets: Sequence[CurveVariable],
    grid: Grid,
    variables: Mapping[str, xr.Variable],
    verb: str,
    replaced: str | None = None,
) -> xr.Dataset:
    """Return the result, with the coordinates and attributes of the input that still apply.

    The result's dimension `replaced` is another than the input's of that name.
    """
    first = targets[0]
    name = first.axis.name
    source = first.given
    dims = {dim for each in variables.values() for dim in each.dims} - {name, replaced}
    if grid.is_input:
        dims.add(first.point_dim)
    dims |= _instance_dims(source, dims)

    ids = [key for key, each in source.data_vars.items() if "cf_role" in each.attrs]
    described = [key for each in targets for key in along_curves(each) if key not in dims]
    carried = source.set_coords([*ids, *described]).coords.to_dataset()
    left = [key for key, each in carried.coords.items() if not set(each.dims) <= dims]
    carried = carried.drop_vars([*left, name, replaced, *variables], errors="ignore")
    carried = _with_text_read(carried, described)
    if first.point_dim in carried.dims and first.point_dim != name:
        carried = carried.swap_dims({first.point_dim: name})

    argument = argument_coordinate(first, grid)
    if any(carried[key].ndim for key in described if key in carried.coords):
        argument.attrs[ARGUMENT_MARK] = 1  # The next call must not take one of those for it.
    out = carried.assign_coords({name: argument}).assign(variables)
    out.attrs = provenance(targets, verb)
    out.encoding = {}
    is_same = grid.is_input and first.point_dim == name
    changed = (set(first.argument.dims) - dims) | {first.point_dim}
    return consistent(out, source, () if is_same else changed)


def provenance(targets: Sequence[CurveVariable], verb: str) -> dict[Any, Any]:
    """Return the global attributes of a result."""
    attrs = fresh(targets[0].dataset.attrs) | {"Conventions": conventions(targets[0].dataset.attrs)}
    return with_history(attrs, f"{verb} {', '.join(each.name for each in targets)}")
