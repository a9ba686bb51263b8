"""Give results their dimensions, coordinates and CF attributes."""

from __future__ import annotations

import re
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._numerics.estimate import Source
from .._version import __version__
from .grid import Grid
from .references import consistent, conventions
from .variable import CurveVariable

RANGE_ATTRS = {"valid_min", "valid_max", "valid_range", "actual_range"}
#: Attributes that describe how the input was stored, its range, or variables left behind.
_STALE = {
    "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "_ChunkSizes",
    *RANGE_ATTRS, "least_significant_digit",
    "ancillary_variables", "coordinates", "bounds", "grid_mapping", "cell_measures",
    "featureType", "cdm_data_type", "sample_dimension", "instance_dimension",
}  # fmt: skip
#: The attribute that lists those which record the tuning.
_RECORD = "xfrag_tuning"
ARGUMENT_MARK = "xfrag_argument"


def fresh(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return the attributes that still apply to a result; an earlier result's tuning does not."""
    stale = {*_STALE, _RECORD, *str(attrs.get(_RECORD, "")).split()}
    return {key: value for key, value in attrs.items() if key not in stale}


def prefixed(attrs: Mapping[Any, Any], prefix: str) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): value for key, value in attrs.items() if key.startswith(prefix)
    }


def squared(units: str) -> str:
    if units in ("", "1"):
        return units
    return f"{units}^2" if re.fullmatch(r"[^\W\d]+", units) else f"({units})^2"


def derived_attrs(name: str, attrs: Mapping[Any, Any], what: str, power: int = 1) -> dict[str, Any]:
    """Return the attributes of a statistic of a variable, in its units to the `power`."""
    out: dict[str, Any] = {"long_name": f"{what} of {attrs.get('long_name', name)}"}
    if "units" in attrs and power:
        out["units"] = attrs["units"] if power == 1 else squared(str(attrs["units"]))
    return out


def stderr_attrs(array: xr.DataArray) -> dict[str, Any]:
    attrs = derived_attrs(str(array.name), array.attrs, "standard error")
    if standard := array.attrs.get("standard_name", "").split():
        attrs["standard_name"] = f"{standard[0]} standard_error"
    return attrs


def source_attrs(
    array: xr.DataArray, meanings: Mapping[str, int] = Source.__members__
) -> dict[str, Any]:
    return derived_attrs(str(array.name), array.attrs, "source", 0) | {
        "flag_values": np.array(list(meanings.values()), np.int8),
        "flag_meanings": " ".join(each.lower() for each in meanings),
    }


def value_attrs(array: xr.DataArray) -> dict[str, Any]:
    mapping = {
        key: each for key, each in (array.encoding | array.attrs).items() if key == "grid_mapping"
    }
    return {"long_name": array.name} | fresh(array.attrs) | mapping


def interval_attrs(
    array: xr.DataArray, side: str, probability: float, kind: str = "interval"
) -> dict[str, Any]:
    what = f"{side} limit of the {100 * probability:.10g}% {kind}"
    return derived_attrs(str(array.name), array.attrs, what) | {"confidence_level": probability}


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


def storable(seed: int) -> int | str:
    """Return a seed in a type that netCDF-3 can hold too."""
    return seed if seed < 2**31 else str(seed)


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


def with_history(attrs: Mapping[Any, Any], entry: str) -> dict[Any, Any]:
    # No time stamp, so that the same call gives the same result.
    lines = [str(attrs.get("history", "")), f"xfrag {__version__}: {entry}"]
    return {**attrs, "history": "\n".join(filter(None, lines))}


def recorded(own: Mapping[Any, Any], per_label: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Add tuning to attributes: one value, or one for each label where they differ.

    An attribute of the user's that has one of these names stays, with the prefix ``input_``.
    """
    attrs: dict[str, Any] = {}
    for key in dict.fromkeys(key for each in per_label for key in each):
        values = [each.get(key, np.nan) for each in per_label]
        if len(values) == 1 or all(value == values[0] for value in values):
            attrs[key] = values[0]
        elif any(isinstance(value, str) for value in values):
            attrs[key] = " ".join(map(str, values))
        else:
            attrs[key] = np.array(values)
    kept = {f"input_{key}" if key in attrs else key: value for key, value in own.items()}
    return kept | attrs | {_RECORD: " ".join(attrs)}
