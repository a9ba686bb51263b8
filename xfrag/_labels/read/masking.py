"""Apply what a file's attributes say about its values, before any verb reads them."""

import re
import sys
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from ..._core.arrays import Array
from ..values import check_decoded
from .angles import DEGREES

#: What netCDF holds where an integer was never written. Bytes have no such value.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
}
VALID = ("valid_range", "valid_min", "valid_max")


def without_quantities(dataset: xr.Dataset) -> xr.Dataset:
    """Move the units of pint's quantities into attributes."""
    found = {
        name: each
        for name, each in dataset.variables.items()
        if "pint" in sys.modules and hasattr(each._data, "magnitude")
    }
    if found and hasattr(dataset, "pint"):
        return dataset.pint.dequantify(format="~C")
    return (
        dataset.assign(
            {
                name: xr.Variable(
                    each.dims, each.data.magnitude, each.attrs | {"units": f"{each.data.units:~C}"}
                )
                for name, each in found.items()
            }
        )
        if found
        else dataset
    )


def same_units(first: Any, second: Any) -> bool:
    """Tell whether two units agree, or either is unknown. With pint loaded, spelling may differ."""
    first, second = (str(each or "").strip() for each in (first, second))
    if not first or not second or first == second:
        return True
    if "pint" not in sys.modules:
        return False
    registry = sys.modules["pint"].get_application_registry()
    try:
        return bool(registry.Unit(first) == registry.Unit(second))
    except Exception:  # pint's parser raises errors of many kinds.
        return False


def masked(dataset: xr.Dataset, names: Iterable[Hashable]) -> xr.Dataset:
    """Turn default fill values, and values outside the valid range, into NaN."""
    changed = {}
    for name in dict.fromkeys(names):
        if (
            name in dataset.variables
            and name not in dataset.indexes
            and dataset[name].dtype.kind in "fiu"
        ):
            check_decoded(dataset[name])
            variable = dataset.variables[name]
            if (new := _in_valid_range(_written(variable), name)) is not variable:
                changed[name] = new
    return dataset.assign(changed) if changed else dataset


def _unpacked(variable: xr.Variable, stored: Any) -> Array:
    encoding = variable.encoding
    return np.asarray(stored, float) * float(encoding.get("scale_factor", 1)) + float(
        encoding.get("add_offset", 0)
    )


def _without(variable: xr.Variable, wrong: xr.Variable) -> xr.Variable:
    return xr.Variable(
        variable.dims,
        variable.where(~wrong).data,
        variable.attrs,
        variable.encoding | {"_FillValue": np.nan},
    )


def _written(variable: xr.Variable) -> xr.Variable:
    encoding = variable.encoding
    code = _DEFAULT_FILLS.get(np.dtype(encoding.get("dtype", float)).str[1:])
    if code is None or encoding.get("_FillValue") is not None or "missing_value" in encoding:
        return variable
    blank = float(_unpacked(variable, code))
    wrong = abs(variable.astype(float) - blank) <= abs(encoding.get("scale_factor", 1)) / 2
    return _without(variable, wrong) if variable.chunks or wrong.any() else variable


def _in_valid_range(variable: xr.Variable, name: Hashable) -> xr.Variable:
    attrs = variable.attrs
    if not set(VALID) & set(attrs):
        return variable
    given = [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]
    given = list(np.ravel(attrs.get("valid_range", given))) if "valid_range" in attrs else given
    try:
        low, high = (_limit(variable, each) for each in given)
    except (ValueError, TypeError):
        warnings.warn(
            f"The valid range of {name!r}, {given}, is no pair of numbers; it is ignored.",
            stacklevel=2,
        )
        return variable
    if variable.encoding.get("scale_factor", 1) < 0 and low > high:
        low, high = high, low
    slack = 1e-6 * max((abs(each) for each in (low, high) if np.isfinite(each)), default=0)
    wrong = (variable < low - slack) | (variable > high + slack)
    count, total = map(int, xr.Variable.concat([wrong.sum(), variable.count()], "sum").values)
    if count:
        is_stale = count > total / 2
        warnings.warn(
            f"{count:,} of {total:,} values of {name!r} lie outside its valid range, "
            f"{low:g} to {high:g}. "
            + (
                "That is most, so the attribute seems stale and they are kept; correct or drop it."
                if is_stale
                else "They are treated as missing; drop the attributes valid_* to keep them."
            ),
            stacklevel=2,
        )
        variable = variable if is_stale else _without(variable, wrong)
    out = variable.copy(deep=False)
    out.attrs = {key: each for key, each in attrs.items() if key not in VALID}
    return out


def _limit(variable: xr.Variable, value: Any) -> float:
    """CF gives the limits of packed data in its stored integers; some files give real units."""
    value = np.asarray(value).reshape(())
    return float(_unpacked(variable, value) if value.dtype.kind in "iu" else value)


def warn_if_direction(array: xr.DataArray) -> None:
    standard, name = str(array.attrs.get("standard_name", "")), array.name
    described = f"{name} {array.attrs.get('long_name', '')}".lower()
    by_units = str(array.attrs.get("units", "")).strip().lower() in DEGREES and not re.search(
        "temp|lat|lon|zenith|elev", described
    )
    if re.search(r"(from|to)_direction|azimuth", standard) or (by_units and not standard):
        warnings.warn(
            f"{name!r} seems to be a direction in degrees, where 359 lies next to 0, but it is "
            "treated as a plain number. Work on its sine and cosine, and join them with arctan2.",
            stacklevel=2,
        )
