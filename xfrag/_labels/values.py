"""Check that a variable holds real numbers, and turn them into floats."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core.arrays import Array

#: What netCDF holds where a float was never written.
_NETCDF_FILL = 9.969209968386869e36


def is_numeric(array: xr.DataArray) -> bool:
    return array.dtype.kind in "fiubc"


def check_decoded(array: xr.DataArray) -> None:
    """Refuse a variable whose fill values or packing would be read as measurements."""
    keys = ["_FillValue", "missing_value", "scale_factor", "add_offset"]
    if array.dtype.kind == "i" and array.attrs.get("_Unsigned") == "true":
        keys.append("_Unsigned")
    for key in keys:
        if key in array.attrs and not np.all(pd.isna(array.attrs[key])):
            raise ValueError(
                f"{array.name!r} is not decoded: it has the attribute {key}={array.attrs[key]}. "
                "Open the file with mask_and_scale=True (the default), or call xr.decode_cf."
            )


def plain(array: xr.DataArray) -> Any:
    """Return a variable's data as a numpy or dask array, with NaN or NaT for missing."""
    name, dtype = array.name, array.dtype
    if dtype.kind == "c":
        raise TypeError(f"{name!r} is complex; pass its real and imaginary parts separately.")
    if array.chunks is not None:
        if dtype.kind in "US":
            raise TypeError(_text_error(name, "text"))
        return array.data
    if isinstance(dtype, np.dtype) and dtype.kind not in "OUST":
        return array.values
    if zone_of(array):
        return from_column(pd.Series(array.to_index()), name)
    column = pd.Series(array.data if array.ndim == 1 else array.values.ravel())
    return from_column(column, name).reshape(array.shape)


def zone_of(array: xr.DataArray) -> Any:
    """Return the time zone, if any. Older xarray keeps it in the index alone."""
    if array.ndim != 1:
        return None
    is_hidden = array.dtype == object and array.chunks is None
    return getattr(array.to_index() if is_hidden else array.dtype, "tz", None)


def check_not_empty(array: xr.DataArray) -> None:
    if empty := [dim for dim, size in array.sizes.items() if not size]:
        raise ValueError(
            f"{array.name!r} is empty along {listed(empty)}; check the selection that it came from."
        )


def labels_of(coordinate: xr.DataArray) -> Any:
    """Return a copy of a dimension's labels: an array, or an index if they have a time zone."""
    index = coordinate.to_index() if coordinate.name in coordinate.indexes else None
    return index if getattr(index, "tz", None) is not None else coordinate.values.copy()


def from_column(column: pd.Series, name: object) -> Array:
    """Return a pandas column as numbers, dates (in UTC) or durations."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind not in "fiub":
        column = pd.Series([None if each is pd.NA else each for each in column])
    column = column.infer_objects()
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind in "mMc":
        return column.to_numpy()
    if column.dtype.kind not in "fiub":
        present = column.dropna()
        if len(present) and hasattr(present.iloc[0], "calendar"):
            return column.to_numpy()
        if pd.api.types.infer_dtype(present) in ("date", "datetime"):
            return pd.to_datetime(column, utc=True).dt.tz_convert(None).to_numpy()
        if pd.api.types.infer_dtype(present) == "time":
            return pd.to_timedelta(column.map(str, na_action="ignore")).to_numpy()
        text = present[present.map(lambda each: isinstance(each, str | bytes)).astype(bool)]
        if len(text):
            unreadable = text[pd.to_numeric(text, errors="coerce").isna()]
            example = (unreadable if len(unreadable) else text).iloc[0]
            raise TypeError(_text_error(name, f"text such as {example!r}"))
        column = column.where(column.notna(), np.nan)
    return column.to_numpy(dtype=result_type(column.dtype), na_value=np.nan)


def result_type(dtype: Any) -> np.dtype[Any]:
    """Return the type of results: float32 stays float32, and all else becomes float64."""
    return np.dtype("float32" if str(dtype).lower() == "float32" else "float64")


def finite(values: Array, name: str) -> Array:
    """Return values as float64, NaN for missing; refuse infinities and raw fill values."""
    # R's NA is a signalling NaN, which fmin and fmax do not skip. Any arithmetic makes it quiet.
    with np.errstate(invalid="ignore"):
        values = np.asarray(values, float) * 1.0
    low = np.fmin.reduce(values, axis=None, initial=0.0)
    high = np.fmax.reduce(values, axis=None, initial=0.0)
    if np.isinf(low) or np.isinf(high):
        raise ValueError(
            f"{name!r} has infinite values. If they mean 'missing', turn them into NaN: "
            f"ds[{name!r}].where(np.isfinite(ds[{name!r}]))."
        )
    if abs(high - _NETCDF_FILL) < 1e30:
        raise ValueError(
            f"{name!r} holds netCDF's default _FillValue, {high:.3g}, which was not decoded. "
            f"Mask it: ds[{name!r}].where(ds[{name!r}] < 9e36)."
        )
    return values


def _text_error(name: object, found: str) -> str:
    return (
        f"{name!r} holds {found} where numbers belong. If it came from a CSV file with decimal "
        'commas, read it with pandas.read_csv(..., decimal=","), and with thousands= and '
        "na_values= if need be. Else convert numbers with astype(float), and dates with "
        "pandas.to_datetime. A category of whole curves goes into from_dataframe's per_curve=."
    )


def listed(names: Iterable[Hashable]) -> str:
    return ", ".join(sorted(map(repr, names))) or "none"
