"""Apply what a file's attributes say about its values, before any verb reads them."""

import sys
import warnings
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from ..._core.arrays import Array
from ..values import check_decoded

#: What netCDF holds where an integer was never written. Bytes have no such value.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}
#: A dead sensor's constant is looked for among so many values.
_SAMPLE = 1000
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
            if (new := _in_valid_range(_without_default_fill(variable), name)) is not variable:
                changed[name] = new
    return dataset.assign(changed) if changed else dataset


def has_packed_range(variable: xr.Variable) -> bool:
    """Tell whether these are unpacked and decoded values that have a valid range."""
    attrs = set(variable.attrs)
    is_packed = {"scale_factor", "add_offset"} & set(variable.encoding)
    is_decoded = not {"_FillValue", "missing_value"} & attrs
    return bool(is_packed and is_decoded and set(VALID) & attrs)


def _stored_type(variable: xr.Variable) -> np.dtype[Any]:
    return np.dtype(variable.encoding.get("dtype", float))


def _default_fill(variable: xr.Variable) -> int | None:
    return _DEFAULT_FILLS.get(_stored_type(variable).str[1:])


def _step(variable: xr.Variable) -> float:
    return float(variable.encoding.get("scale_factor", 1))


def _unpacked(variable: xr.Variable, stored: Any) -> float:
    number = float(stored)
    if number < 0 and variable.encoding.get("_Unsigned") == "true":
        number += 256 ** _stored_type(variable).itemsize
    return number * _step(variable) + float(variable.encoding.get("add_offset", 0))


def _without(variable: xr.Variable, wrong: xr.Variable) -> xr.Variable:
    """Mask values, and leave an encoding that can store their absence."""
    encoding = dict(variable.encoding)
    if encoding.get("_FillValue") is None and encoding.get("missing_value") is None:
        encoding["_FillValue"] = _default_fill(variable) or np.nan
        if not _default_fill(variable):  # No integer is free to stand for "missing".
            encoding.pop("dtype", None)
            encoding.pop("_Unsigned", None)
    return xr.Variable(variable.dims, variable.where(~wrong).data, variable.attrs, encoding)


def _unwritten(variable: xr.Variable) -> xr.Variable | None:
    """Tell where the default fill value stands; None if the variable can have none."""
    code = _default_fill(variable)
    if code is None or variable.encoding.get("_FillValue") is not None:
        return None
    return abs(variable.astype(float) - _unpacked(variable, code)) <= abs(_step(variable)) / 2


def _without_default_fill(variable: xr.Variable) -> xr.Variable:
    unwritten = _unwritten(variable)
    if unwritten is None or not (variable.chunks or unwritten.any()):
        return variable
    return _without(variable, unwritten)


def _in_valid_range(variable: xr.Variable, name: Hashable) -> xr.Variable:
    attrs = variable.attrs
    if not set(VALID) & set(attrs):
        return variable
    if "valid_range" in attrs:
        given = list(np.ravel(attrs["valid_range"]))
    else:
        given = [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]
    try:
        low, high = _limits(variable, given)
    except (ValueError, TypeError):
        warnings.warn(
            f"The valid range of {name!r}, {given}, is no pair of numbers; it is ignored.",
            stacklevel=2,
        )
        return variable

    wrong = _outside(variable, low, high)
    count, total = map(int, xr.Variable.concat([wrong.sum(), variable.count()], "sum").values)
    if count:
        if _is_stale(variable, wrong, count, total):
            fate = "That is most, so the range seems stale and they are kept; correct or drop it."
        else:
            fate = "They are treated as missing; drop the attributes valid_* to keep them."
            variable = _without(variable, wrong)
        warnings.warn(
            f"{count:,} of {total:,} values of {name!r} lie outside its valid range, "
            f"{low:g} to {high:g}. {fate}",
            stacklevel=2,
        )
    out = variable.copy(deep=False)
    out.attrs = {key: each for key, each in attrs.items() if key not in VALID}
    return out


def _limits(variable: xr.Variable, given: list[Any]) -> tuple[float, float]:
    """Return the valid range in the units of the decoded values."""
    first, second = (np.asarray(each).reshape(()) for each in given)
    low, high = _limit(variable, first), _limit(variable, second)
    if _step(variable) < 0 and any(_is_as_stored(variable, each) for each in (first, second)):
        # The ends change places, and with them the one that was left open.
        low, high = (-each if np.isinf(each) else each for each in (high, low))
    return low, high


def _is_as_stored(variable: xr.Variable, limit: Array) -> bool:
    """CF gives the limits of packed data as they are stored; some files give real units."""
    if limit.dtype.kind in "iu":
        return True
    return _stored_type(variable).kind == "f" and bool(np.isfinite(limit.astype(float)))


def _limit(variable: xr.Variable, limit: Array) -> float:
    return _unpacked(variable, limit) if _is_as_stored(variable, limit) else float(limit)


def _outside(variable: xr.Variable, low: float, high: float) -> xr.Variable:
    """Compare as the stored values would, whatever unpacking has rounded."""
    if "scale_factor" in variable.encoding and _stored_type(variable).kind in "iu":
        half_step = abs(_step(variable)) / 2
        low, high = low - half_step, high + half_step
    elif variable.dtype == np.float32 or _stored_type(variable) == np.float32:
        with np.errstate(over="ignore"):
            low, high = np.array([low, high], np.float32).tolist()
    return (variable < np.float64(low)) | (variable > np.float64(high))


def _is_stale(variable: xr.Variable, wrong: xr.Variable, count: int, total: int) -> bool:
    """Tell whether most values are `wrong`, leaving aside the constant of a dead sensor."""
    if count <= total / 2:
        return False
    random = np.random.default_rng(0)
    places = {
        dim: xr.Variable("sample", random.integers(size, size=_SAMPLE))
        for dim, size in variable.sizes.items()
    }
    sample = variable.isel(places).values[wrong.isel(places).values]
    if not len(sample):
        return True
    values, repeats = np.unique(sample, return_counts=True)
    dead = int((variable == values[repeats.argmax()]).sum())
    return count - dead > (total - dead) / 2
