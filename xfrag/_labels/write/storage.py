"""Keep the type and the digits with which a variable is stored, when it gets empty cells."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.arrays import Array
from ..values import plain

#: The attributes whose code stands for a missing value.
_CODES = ("_FillValue", "missing_value")
#: The attributes that CF wants in the type of their variable.
_TYPED = ("flag_values", "flag_masks", "valid_range", "valid_min", "valid_max")
#: A float64 holds every integer up to this one.
_LARGEST_EXACT = 2**53
#: The widest integer of netCDF-3 has so many bytes, and all of its integers are signed.
_NETCDF3_BYTES = 4
#: Unpacking in float32 misses a stored integer by less than this.
_PACKING_ERROR = 0.01
#: So many codes are tried, which are all that a byte has.
_TRIED = 256


def unwrapped(variable: xr.Variable) -> Any:
    """Return numpy or dask data; pandas' own types have one dimension only."""
    if isinstance(variable.dtype, np.dtype):
        return variable.data if variable.chunks else variable.values
    column = pd.Series(variable.data).astype(object)
    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        return column.fillna("").to_numpy(str)
    if kind == "integer":
        known = column.notna().to_numpy()
        integers = np.array(column.where(known, 0).tolist())
        if known.all():
            return integers
        if not _fits_floats(xr.Variable("row", integers)):
            return np.where(known, integers, integers.dtype.type(_default_code(integers.dtype)))
    return plain(xr.DataArray(variable))


def holds_dates(variable: xr.Variable) -> bool:
    """Tell whether these are dates of numpy or cftime, without computing any."""
    if variable.dtype != object:
        return isinstance(variable.dtype, np.dtype) and variable.dtype.kind == "M"
    if variable.chunks or not variable.size:
        return "since" in variable.encoding.get("units", "")
    return hasattr(variable.values.flat[0], "calendar")


def as_numbers(dates: xr.Variable) -> xr.Variable:
    """Return dates as float64 in their units, which go into the attributes."""
    encoding = {key: dates.encoding[key] for key in ("units", "calendar") if key in dates.encoding}
    if "units" in encoding:
        encoding["dtype"] = np.dtype(float)
    bare = xr.Variable(dates.dims, unwrapped(dates), dates.attrs, encoding)
    return xr.coders.CFDatetimeCoder().encode(bare).astype(float)


def with_blanks(variable: xr.Variable, present: xr.Variable) -> xr.Variable:
    """Return the variable with missing values where it is not `present`, fit to be written."""
    if present.all():
        return variable
    if variable.dtype == object and holds_dates(variable):  # cftime has no missing date.
        variable = as_numbers(variable)
    kind = variable.dtype.kind
    declared = [variable.attrs[key] for key in _CODES if key in variable.attrs]
    if declared and kind in "fiu":  # It is not decoded, and stays so.
        return _blanked(variable, present, variable.dtype.type(np.ravel(declared[0])[0]))
    if kind in "SUT" or (kind == "O" and _is_text(variable)):
        return _blanked(variable, present, b"" if kind == "S" else "")
    if kind in "mM":
        return _times_with_blanks(variable, present)
    if _stored_type(variable).kind in "iu":
        return _integers_with_blanks(variable, present)
    return _blanked(variable, present)


def unwritten_as_missing(variable: xr.Variable) -> xr.Variable:
    """Declare netCDF's default fill value as missing, in a file's integers that have no other.

    Plain integers are read for this, as they become floats only if they hold that value.
    """
    stored = np.dtype(variable.encoding.get("dtype", float))
    described = variable.encoding | variable.attrs
    is_declared = any(described.get(key) is not None for key in (*_CODES, "_Unsigned"))
    is_integer = stored.kind in "iu" and stored.itemsize > 1 and variable.dtype.kind in "fiu"
    if is_declared or not is_integer:
        return variable
    written = _as_stored(variable, stored) != _default_code(stored)
    if variable.dtype.kind != "f" and written.all():
        return variable
    return _integers_with_blanks(variable, written)


def _blanked(variable: xr.Variable, present: xr.Variable, *blank: Any) -> xr.Variable:
    return variable.copy(deep=False, data=variable.where(present, *blank).data)


def _is_text(variable: xr.Variable) -> bool:
    return bool(variable.chunks) or pd.api.types.infer_dtype(variable.values.ravel()) == "string"


def _stored_type(variable: xr.Variable) -> np.dtype[Any]:
    dtype = np.dtype(variable.encoding.get("dtype", variable.dtype))
    return np.dtype("i1") if dtype.kind == "b" else dtype


def _times_with_blanks(times: xr.Variable, present: xr.Variable) -> xr.Variable:
    """xarray writes a missing time as a float or an int64, and the shorter integers fit a float."""
    out = _blanked(times, present)
    if "units" in out.encoding and _stored_type(out) != np.int64:
        out.encoding["dtype"] = np.dtype(float)
    return out


def _integers_with_blanks(variable: xr.Variable, present: xr.Variable) -> xr.Variable:
    """Return what xarray reads from integers with a fill value: floats that are written back."""
    stored = _stored_type(variable)
    if not _fits_floats(variable):
        out = _blanked(variable, present, variable.dtype.type(_default_code(variable.dtype)))
        out.encoding["dtype"] = variable.dtype
        return out
    if any(variable.encoding.get(key) is not None for key in _CODES):
        return _blanked(variable, present)

    integers = _as_stored(variable, stored)
    code = _free_code(integers, "_Unsigned" in variable.encoding)
    floats = variable.astype(np.result_type(variable.dtype, np.float32))
    if code is None:  # Every code is in use, so it takes a wider type.
        stored = np.dtype(f"i{2 * stored.itemsize}")
        code = _default_code(stored)
        floats.attrs |= {
            k: np.asarray(floats.attrs[k], stored) for k in _TYPED if k in floats.attrs
        }
        encoding = {key: each for key, each in variable.encoding.items() if key != "_Unsigned"}
        out = _blanked(floats, present)
    else:
        encoding = variable.encoding
        out = _blanked(floats, present & (integers != code))
    out.encoding = encoding | {"dtype": stored, "_FillValue": stored.type(code)}
    return out


def _fits_floats(variable: xr.Variable) -> bool:
    if variable.dtype.kind not in "iu" or variable.dtype.itemsize <= _NETCDF3_BYTES:
        return True
    return not abs(variable.astype(float)).max().values >= _LARGEST_EXACT


def widen_if_needed(numbers: xr.Variable) -> None:
    """Store new stamps or edges as floats, if the integers of the old ones cannot hold them."""
    if numbers.dtype.kind != "f" or (stored := _stored_type(numbers)).kind not in "iu":
        return
    offset = numbers.encoding.get("add_offset", 0)
    scale = numbers.encoding.get("scale_factor", 1)
    read_back = _as_stored(numbers, stored) * scale + offset
    if (abs(read_back - numbers) > _PACKING_ERROR * abs(scale)).any():
        numbers.encoding = {}


def _as_stored(variable: xr.Variable, stored: np.dtype[Any]) -> xr.Variable:
    if variable.dtype.kind != "f":
        return variable.astype(stored)
    offset = variable.encoding.get("add_offset", 0)
    scale = variable.encoding.get("scale_factor", 1)
    return ((variable.astype(float) - offset) / scale).round().fillna(0).astype("i8").astype(stored)


def _default_code(dtype: np.dtype[Any]) -> int:
    """Return what netCDF holds where an integer was never written."""
    limits = np.iinfo(dtype)
    inset = int(dtype.itemsize > _NETCDF3_BYTES)
    return limits.max - inset if dtype.kind == "u" else limits.min + 1 + inset


def _free_code(integers: xr.Variable, is_unsigned: bool) -> int | None:
    """Return a code for missing that no value has, and if possible one that netCDF-3 can hold.

    netCDF's default code means missing already, except in bytes and with ``_Unsigned``.
    """
    dtype = integers.dtype
    default = _default_code(dtype)
    has_default = dtype.itemsize > 1 and not is_unsigned
    classic = np.dtype(f"i{min(dtype.itemsize, _NETCDF3_BYTES)}")
    if has_default and dtype == classic:
        return default
    steps = np.arange(_TRIED)
    is_signed = dtype.kind == "i"
    tried = _default_code(classic) + steps if is_signed else np.iinfo(classic).max - steps
    codes: Array = tried.astype(dtype)
    watched = np.append(codes, dtype.type(default))
    flat = integers.data.ravel()
    taken = np.asarray(np.unique(flat[np.isin(flat, watched)]))
    if has_default and default in taken:
        return default
    free = codes[~np.isin(codes, taken)]
    return int(free[0]) if len(free) else None
