"""Find the variables that `using=` names, and the dates that `neighbours=` needs."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._core.arrays import Array
from ..._curves.context.covariates import encode
from ..._curves.context.record import Helper
from ..._curves.context.screen import Screen
from ..axis import Axis
from ..values import check_decoded, listed, plain
from .find import find_one
from .masking import same_units
from .variable import CurveVariable, Label


class Report(Protocol):
    """Where values of helpers that are not used get named."""

    def unseen(self, name: str, category: str) -> None: ...

    def suspect(self, helper: Helper, values: Array) -> None: ...


def describe_helpers(
    target: CurveVariable, label: Label, using: Sequence[str]
) -> tuple[Helper, ...]:
    """Tell what each name is for the curves at `label`. Helper curves come first."""
    return helpers_by_label(target, [label], using)[label]


def helpers_by_label(
    target: CurveVariable, labels: Sequence[Label], using: Sequence[str]
) -> dict[Label, tuple[Helper, ...]]:
    """As `describe_helpers`, for several labels. Each covariate is read only once."""
    helpers: dict[Label, list[Helper]] = {label: [] for label in labels}
    for name in using:
        variable = None if name in target.label_dims else _describe_variable(target, name)
        for label, found in helpers.items():
            found += [variable] if variable else _other_labels(target, label, name)
    return {
        label: tuple(sorted(found, key=lambda each: each.kind != "curve"))
        for label, found in helpers.items()
    }


def _other_labels(target: CurveVariable, label: Label, dim: str) -> list[Helper]:
    others = np.delete(target.dataset[dim].values, label[target.label_dims.index(dim)])
    return [Helper(target.name, "curve", dim=dim, label=str(each)) for each in others]


def _describe_variable(target: CurveVariable, name: str) -> Helper:
    dataset = target.dataset
    if name not in dataset.variables or name in (target.name, target.axis.name):
        others = {*dataset.variables, *target.label_dims} - {target.name, target.axis.name}
        raise ValueError(
            f"{name!r} cannot inform {target.name!r}; choose using= from {listed(others)}."
        )
    array = dataset[name]
    units = str(array.attrs.get("units", ""))
    if not set(array.dims) <= {*target.curve_dims, *target.label_dims}:
        return Helper(name, "curve", units)
    if _is_category(array):
        levels = sorted({_text(each) for each in pd.unique(array.values.ravel())} - {""})
        what = f"The number of categories of {name!r}"
        _limits.check(what, len(levels), _limits.CATEGORIES, "merge some")
        return Helper(name, "category", levels=tuple(levels) or ("none",))
    values = _numbers(name, np.ravel(plain(array.compute())))
    screen = Screen.of_numbers(values)
    sound = values[~np.isnan(values) & ~screen.is_far(values)]
    moments = (sound.mean(), sound.std() or 1.0) if len(sound) else (0.0, 1.0)
    return Helper(name, "number", units, levels=moments, screen=screen)


def helper_curves(
    target: CurveVariable, label: Label, helper: Helper
) -> tuple[CurveVariable, Label]:
    """Return the variable of a helper curve, and its label that goes with `label`."""
    if helper.dim:
        is_there = helper.dim in target.label_dims
        found = _named(target.dataset[helper.dim].values, helper.label) if is_there else []
        if not found:
            raise ValueError(
                f"The model of {target.name!r} uses its curves at {helper.title}, which the data "
                "lacks. Pass all labels, with NaN for those not measured, or fit a new model."
            )
        place = target.label_dims.index(helper.dim)
        return target, (*label[:place], found[0], *label[place + 1 :])
    _checked(target, helper)
    other = find_one(target.dataset, helper.name, target.curve_dims, target.axis.name)
    if not set(other.label_dims) <= set(target.label_dims):
        raise ValueError(
            f"{helper.name!r} has dimensions that {target.name!r} lacks; select or average "
            f"over {listed(set(other.label_dims) - set(target.label_dims))}."
        )
    its_label = tuple(label[target.label_dims.index(dim)] for dim in other.label_dims)
    return other.counted_from(target.axis, repr(target.name)), its_label


def _named(labels: Array, name: str) -> list[int]:
    """Find labels by their text, and times by their value, since a file may change their unit."""
    if read := {"M": pd.to_datetime, "m": pd.to_timedelta}.get(labels.dtype.kind):
        return np.flatnonzero(pd.Index(labels) == read(name, errors="coerce")).tolist()
    return [k for k, each in enumerate(labels) if str(each) == name]


def helper_column(target: CurveVariable, label: Label, helper: Helper) -> Any:
    """Return a number or a category for each curve, as it is stored."""
    array = _checked(target, helper).isel(
        dict(zip(target.label_dims, label, strict=True)), missing_dims="ignore"
    )
    if not set(array.dims) <= set(target.curve_dims) or (
        helper.kind == "number" and array.dtype.kind in "SUT"
    ):
        raise ValueError(
            f"The model uses {helper.name!r} as a {helper.kind} for each curve, but it holds "
            f"{array.dtype} on {listed(array.dims)}; pass the variable that was fitted."
        )
    data = plain(array) if helper.kind == "number" else array.data if array.chunks else array.values
    sizes = dict(zip(target.curve_dims, target.curve_shape, strict=True))
    return xr.Variable(array.dims, data).set_dims(sizes).data.reshape(-1)


def covariate(helper: Helper, column: Array, report: Report) -> Array:
    """Return the features of a `helper_column`. What is unlike the fit's values is unknown."""
    if helper.kind == "number":
        values = _numbers(helper.name, column)
        is_far = helper.screen.is_far(values)
        report.suspect(helper, values[is_far])
        return encode(helper, np.where(is_far, np.nan, values))
    codes, categories = pd.factorize(column.astype(object))
    names = [_text(each) for each in categories]
    if new := sorted(set(names) - {*helper.levels, ""}):
        report.unseen(helper.name, new[0])
    places = [helper.levels.index(each) if each in helper.levels else np.nan for each in names]
    return encode(helper, np.array([*places, np.nan])[codes])


def seconds_of_curves(target: CurveVariable) -> Array | None:
    """Return the time of each curve, if its dimension has dates. They must be in order."""
    if len(target.curve_dims) != 1:
        raise ValueError(
            f"neighbours= needs one curve dimension, but {target.name!r} has "
            f"{listed(target.curve_dims)}. Pass one as curve=, and the others become labels."
        )
    (dim,) = target.curve_dims
    dated = [
        each for each in target.dataset.coords.values() if each.dims == (dim,) and _has_dates(each)
    ]
    dated = [each for each in dated if each.name == dim] or dated
    if len(dated) != 1:
        return None
    values = plain(dated[0].compute())
    seconds = Axis.of(str(dim), values).encode(values)
    if not (np.diff(seconds) >= 0).all():
        raise ValueError(
            f"neighbours= needs the curves in the order of time, but {dated[0].name!r} is unsorted "
            f"or has missing dates. Drop those, and sort with ds.sortby({dated[0].name!r})."
        )
    return seconds


def _has_dates(array: xr.DataArray) -> bool:
    return array.dtype.kind in "mM" or (
        array.dtype == object and not array.chunks and hasattr(array.values[0], "calendar")
    )


def _is_category(array: xr.DataArray) -> bool:
    text = array.dtype.kind in "SUTb" or (array.dtype.kind == "O" and not _has_dates(array))
    return text or "flag_meanings" in array.attrs


def _text(value: object) -> str:
    """Name a category alike however a file stored it; the empty name is a missing one."""
    if pd.isna(value):
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return (
        str(value)
        if isinstance(value, str) or not isinstance(value, Real | np.bool_)
        else f"{float(value):.15g}"
    )


def _numbers(name: str, values: Array) -> Array:
    axis = Axis.of(name, values)
    return replace(axis, origin=axis.origin and "1970-01-01T00:00:00").encode(values)


def _checked(target: CurveVariable, helper: Helper) -> xr.DataArray:
    if helper.name not in target.dataset.variables:
        raise ValueError(
            f"The model of {target.name!r} uses {helper.name!r}, which the data lacks. Pass a "
            "Dataset that has it, with NaN where it was not measured, or fit without it."
        )
    array = target.dataset[helper.name]
    check_decoded(array)
    units = str(array.attrs.get("units", "")).strip()
    if not same_units(units, helper.units):
        raise ValueError(
            f"{helper.name!r} has the units {units!r}, but the model has {helper.units!r}; "
            "convert the data and its units attribute, or fit a new model."
        )
    return array
