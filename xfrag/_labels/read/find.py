"""Find the variables that hold curves, their argument and their curve dimensions."""

from __future__ import annotations

import re
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..attributes import ARGUMENT_MARK, REFERENCES, named_by
from ..axis import Axis
from ..values import check_decoded, check_not_empty, is_numeric, listed, plain
from .angles import warn_if_direction
from .layouts import Ragged
from .masking import masked, without_quantities
from .variable import CurveVariable

Data = xr.Dataset | xr.DataArray
Dims = Hashable | Sequence[Hashable] | None
Argument = str | xr.DataArray | None

_BOOKKEEPING = {"sample_dimension", "instance_dimension", "cf_role", "flag_meanings"}
_FOR_IMAGES = "To fill a stack of images, call fill with space=, such as space=('lat', 'lon')."


class _NoCurves(ValueError):
    """The variable does not hold curves, or not in a way that can be told."""


def find(
    data: Data, var: str | None, curve: Dims, argument: Argument, helpers: Sequence[str] = ()
) -> list[CurveVariable]:
    """Return the variable `var`, or each numeric variable that holds curves and is no helper."""
    found = _find(data, var, curve, argument, helpers)
    dataset = masked(
        found[0].dataset, [*(each.name for each in found), found[0].axis.name, *helpers]
    )
    for each in found:
        warn_if_direction(dataset[each.name])
    return [
        replace(each, dataset=dataset, argument=dataset[each.argument.name], unmasked=each.dataset)
        for each in found
    ]


def _find(
    data: Data, var: str | None, curve: Dims, argument: Argument, helpers: Sequence[str]
) -> list[CurveVariable]:
    dataset, var = as_dataset(data, var)
    if argument is None:  # `from_dataframe` marks the argument of a shared table.
        marked = [str(name) for name in dataset.dims if ARGUMENT_MARK in dataset[name].attrs]
        argument = (
            marked[0]
            if len(marked) == 1
            and (curve is None or marked[0] not in np.ravel(np.array(curve, object)))
            else None
        )
    if isinstance(argument, xr.DataArray):
        name = str(argument.name or "argument")
        dataset, argument = without_quantities(dataset.assign_coords({name: argument})), name
    if isinstance(argument, tuple | list) and len(argument) > 1:
        raise ValueError(f"A curve has one argument, not {len(argument)}. {_FOR_IMAGES}")
    if not isinstance(argument, Hashable):
        raise TypeError("argument must be a name or a DataArray; add the points as a coordinate.")
    known = {*dataset.variables, *dataset.dims}
    if argument is None and "argument" in known:
        argument = "argument"
    if argument is not None and argument not in known:
        raise ValueError(
            f"There is no variable {argument!r} to use as argument=; "
            f"choose from {listed(dataset.variables)}."
        )
    curve_dims = _curve_dims(dataset, curve)
    if var is not None:
        return [_checked(_target(dataset, var, curve_dims, argument))]

    found, problems = [], []
    for name in (each for each in candidates(dataset, argument) if each not in helpers):
        try:
            found.append(_target(dataset, name, curve_dims, argument))
        except (_NoCurves, TypeError) as problem:  # The latter if it lies along text.
            problems.append(((is_numeric(dataset[name]), dataset[name].size), problem))
    found = [each for each in found if each.curve_dims] or ([] if problems else found)
    # One value for each curve, such as a profile's depth, makes no curve of its own.
    inner = [each for each in found if not any(_describes(each, other) for other in found)]
    found = inner or found
    # Text is taken up only to say that it should be numbers, and only if nothing else is wrong.
    found = [each for each in found if is_numeric(each.array)] or found[
        : not any(rank[0] for rank, _ in problems)
    ]
    if not found and problems:
        raise max(problems, key=lambda each: each[0])[1]
    if not found:
        raise ValueError(f"No variable holds curves; the dataset has {listed(dataset.variables)}.")
    if len(arguments := {each.axis.name for each in found}) > 1:
        raise ValueError(f"The argument could be any of {listed(arguments)}; pass argument=.")
    return [_checked(each) for each in found]


def _describes(variable: CurveVariable, curves: CurveVariable) -> bool:
    dims = set(variable.array.dims)
    return variable.point_dim in curves.curve_dims and curves.point_dim not in dims


def find_one(
    data: Data, var: str | None, curve: Dims, argument: Argument, helpers: Sequence[str] = ()
) -> CurveVariable:
    first, *others = find(data, var, curve, argument, helpers)
    if others:
        names = listed(each.name for each in (first, *others))
        raise ValueError(f"This call takes one variable, and {names} hold curves; name one first.")
    return first


def as_dataset(data: Data, var: str | None) -> tuple[xr.Dataset, str | None]:
    if not isinstance(var, Hashable):
        raise TypeError(
            f"var= takes one name, not a {type(var).__name__}. For several variables, select them "
            "first, as with ds[['a', 'b']], and leave var= out."
        )
    if isinstance(data, xr.DataArray):
        name = "value" if data.name is None else str(data.name)
        if var not in (None, name):
            raise ValueError(f"This DataArray is {name!r}, not {var!r}; leave the name out.")
        return _indexable(without_quantities(data.to_dataset(name=name))), name
    if not isinstance(data, xr.Dataset):
        raise TypeError(
            f"Expected an xarray Dataset or DataArray, not {type(data).__name__}. "
            "For a pandas table, use xfrag.from_dataframe."
        )
    if renamed := {name: str(name) for name in data.data_vars if not isinstance(name, str)}:
        data, var = data.rename(renamed), renamed.get(var, var)
    if var is not None and var not in data.variables:
        raise ValueError(f"There is no variable {var!r}; choose from {listed(data.data_vars)}.")
    return _indexable(without_quantities(data)), var


def _indexable(dataset: xr.Dataset) -> xr.Dataset:
    """Turn Arrow's strings into objects, since xarray may hold them but cannot select from them."""
    found = {
        name: xr.Variable(each.dims, each.values, each.attrs, each.encoding)
        for name, each in dataset.variables.items()
        if isinstance(each._data, pd.arrays.ArrowStringArray)
    }
    return dataset.assign(found) if found else dataset


def _curve_dims(dataset: xr.Dataset, curve: Dims) -> tuple[Hashable, ...] | None:
    if curve is None:
        return None
    dims = tuple(dict.fromkeys(curve)) if isinstance(curve, list | tuple) else (curve,)
    for dim in dims:
        if dim not in dataset.dims:
            raise ValueError(
                f"There is no dimension {dim!r} to use as curve=; choose from "
                f"{listed(dataset.dims)}. For a long table, use xfrag.from_dataframe."
            )
    return dims


def candidates(dataset: xr.Dataset, argument: str | None) -> list[str]:
    """Return the data variables, less those that only describe others."""
    helpers: set[Hashable] = {argument}
    for each in dataset.variables.values():
        helpers.update(name for key in REFERENCES for name in named_by(each, key))
    return [
        str(name)
        for name, each in dataset.data_vars.items()
        if name not in helpers
        and not _BOOKKEEPING & set(each.attrs)
        and each.dtype.kind not in "mM"
    ]


def _checked(target: CurveVariable) -> CurveVariable:
    check_decoded(target.array)
    check_decoded(target.argument)
    if target.name == target.axis.name:
        raise ValueError(f"{target.name!r} cannot be its own argument; pass another as argument=.")
    check_not_empty(target.array)
    if not is_numeric(target.array) or target.array.dtype.kind == "c":
        data = plain(target.array)
        if data.dtype.kind in "mM":
            raise TypeError(f"{target.name!r} holds times; convert the values to numbers.")
    return target


def _target(
    dataset: xr.Dataset, name: str, curve: tuple[Hashable, ...] | None, argument: str | None
) -> CurveVariable:
    array = dataset[name]
    for dim in array.dims:
        if table := _ragged_table(dataset, dim):
            return _ragged_target(dataset, name, dim, table, curve, argument)

    if curve is None and "curve" in array.dims:
        curve = ("curve",)
    if missing := set(curve or ()) - set(array.dims):
        raise _NoCurves(f"{name!r} has no dimension {listed(missing)}, only {listed(array.dims)}.")
    free = [dim for dim in array.dims if dim not in (curve or ())]
    along = dataset[argument or _only_coordinate(dataset, name, free)]
    if not set(along.dims) <= set(array.dims) or not set(along.dims) & set(free):
        raise _NoCurves(
            f"{along.name!r} on {listed(along.dims)} cannot be the argument of {name!r} on "
            f"{listed(array.dims)}. Pass as argument= a coordinate along the points of a curve, "
            "or a variable shaped like the values."
        )
    if curve is None:
        curve = tuple(dim for dim in array.dims if along.ndim > 1 or dim not in along.dims)
        if len(curve) > 1:
            raise _NoCurves(
                f"Cannot tell which dimension of {name!r} counts the curves; "
                f"pass curve= with one or several of {listed(curve)}."
            )
    point_dim = _point_dim(along, [dim for dim in along.dims if dim not in curve])
    if not curve and re.search(r"(^|_)obs$", str(point_dim)) and _runs(along) > 2:
        raise ValueError(
            f"{name!r} looks like a ragged array without its count or index variable, so its "
            f"curves cannot be told apart. Call the whole Dataset, as in ds.frag.smooth({name!r}). "
            f"If it is a single curve, rename the dimension {point_dim!r}."
        )
    return CurveVariable(dataset, name, along, Axis.along(along), curve, point_dim)


def _runs(argument: xr.DataArray) -> int:
    """Count the stretches in which a one-dimensional argument only rises or only falls."""
    points = argument.dropna(argument.dims[0]).values
    rising = (points[1:] > points[:-1])[points[1:] != points[:-1]]
    return 1 + int((rising[1:] != rising[:-1]).sum())


def _only_coordinate(dataset: xr.Dataset, var: str, dims: Sequence[Hashable]) -> Hashable:
    array = dataset[var]
    # CF's identifiers of profiles and stations lie along the curves, and not along their points.
    roles = [each for each in dataset.variables.values() if "cf_role" in each.attrs]
    dims = [dim for dim in dims if not any(each.dims == (dim,) for each in roles)] or dims
    along = {name: each for name, each in array.coords.items() if set(each.dims) & set(dims)}
    names = [name for name, each in along.items() if each.dtype.kind not in "SU"]
    alike = [
        name
        for name, each in dataset.data_vars.items()
        if name != var and each.sizes == array.sizes
    ]
    # Positions stand in for the argument only if nothing else could be it.
    if len(names) == 1 or (not along and not alike and len(dims) == 1 and array.ndim > 1):
        return (names or dims)[0]
    raise _NoCurves(
        f"Cannot tell what {array.name!r} is a function of. Pass argument=, such as one of "
        f"{listed(names or [*dataset.coords, *alike, *dims])}, and curve= for the dimension "
        "that counts the curves." + f" {_FOR_IMAGES}" * (array.ndim > 2)
    )


def _point_dim(argument: xr.DataArray, dims: list[Hashable]) -> Hashable:
    """Tell the dimension of a curve's points from dimensions of labels."""
    dims = [dim for dim in dims if dim in ("argument", "point")] or dims
    dims = [dim for dim in dims if argument[dim].dtype.kind in "fiumM"] or dims
    longest = max(reversed(dims), key=argument.sizes.__getitem__)
    # Labels tend to have a coordinate, and points not.
    unlabelled = [dim for dim in dims if dim not in argument.coords]
    if longest != dims[-1] or (unlabelled and longest not in unlabelled):
        warnings.warn(
            f"The points of a curve in {argument.name!r} could lie along any of {listed(dims)}; "
            f"taking the longest, {longest!r}. To choose, rename the dimension to 'point'.",
            stacklevel=2,
        )
    return longest


def _ragged_table(dataset: xr.Dataset, dim: Hashable) -> str | None:
    """Return the CF count or index variable of a sample dimension."""
    for name, each in dataset.variables.items():
        counts = each.attrs.get("sample_dimension") == dim and each.ndim == 1
        if counts or ("instance_dimension" in each.attrs and each.dims == (dim,)):
            return str(name)
    return None


def _ragged_target(
    dataset: xr.Dataset,
    name: str,
    dim: Hashable,
    table: str,
    curve: tuple[Hashable, ...] | None,
    argument: str | None,
) -> CurveVariable:
    indexed = dataset[table].dims == (dim,)
    instance = dataset[table].attrs["instance_dimension"] if indexed else dataset[table].dims[0]
    if instance not in dataset.dims:
        raise ValueError(
            f"{table!r} refers to the dimension {instance!r}, which the dataset lacks. "
            "Keep a variable on that dimension when you select variables."
        )
    if curve not in (None, (instance,)):
        raise _NoCurves(
            f"{name!r} is a ragged array of curves along {instance!r}; leave curve= out."
        )
    along = dataset[argument or _only_coordinate(dataset, name, [dim])]
    other = _ragged_table(dataset, along.dims[0]) if along.ndim == 1 else None
    if other != table and (other is None or indexed or dataset[other].dims != (instance,)):
        raise _NoCurves(
            f"{along.name!r} cannot be the argument of the ragged array {name!r}; "
            f"pass as argument= a variable along {dim!r}."
        )
    names = (table,) if indexed else (table, str(other))
    for each in names:
        check_decoded(dataset[each])
    ragged = Ragged(
        dataset.sizes[instance], indexed, names, tuple(plain(dataset[n]) for n in names)
    )
    axis = Axis.along(along)
    return CurveVariable(dataset, name, along, axis, (instance,), dim, ragged)
