"""Read the stamps along a dimension of time, and give new ones the same type."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.arrays import Array
from ..values import from_column, listed
from .zones import with_zone

#: The units of numpy's dates and durations that pandas takes, with their ticks in a second.
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
#: An offset that misses a whole tick by less than this share of one does so by rounding.
_ROUNDING = 1e-3


def time_stamps(dataset: xr.Dataset, dim: str) -> tuple[Array, Any]:
    """Return naive dates, durations or numbers, and the zone that they had.

    Dates with a zone are in UTC, and a period is its start.
    """
    if dim in dataset.coords and not dataset[dim].ndim:
        raise ValueError(
            f"{dim!r} is a single label, and no dimension; make it one with "
            f"ds.expand_dims({dim!r}), or pass dim= from {listed(dataset.dims)}."
        )
    if dim not in dataset.dims:
        raise ValueError(f"There is no dimension {dim!r}; pass dim= from {listed(dataset.dims)}.")
    if not dataset.sizes[dim]:
        raise ValueError(f"The dimension {dim!r} is empty; check the selection that made it.")
    index = dataset.indexes.get(dim)
    if isinstance(index, xr.CFTimeIndex):
        return index.values, None
    if index is None or index.isna().all() or not _is_time(index):
        raise TypeError(
            f"The dimension {dim!r} has no dates, durations or numbers as its coordinate. Give it "
            "one; convert text with pandas.to_datetime, with utc=True if the stamps have offsets."
        )
    if index.dtype.kind in "iu" and not index.hasnans:
        return np.asarray(index.to_numpy(), getattr(index.dtype, "numpy_dtype", None)), None
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind in "mM":
        index = pd.Index([None if each is pd.NA else each for each in index])
    return from_column(pd.Series(index), dim), getattr(index, "tz", None)


def _is_time(index: pd.Index) -> bool:
    return index.dtype.kind in "mMfiu" or index.inferred_type in ("period", "date", "datetime")


def in_order(stamps: Array, dim: str) -> Array:
    """Return the order that sorts the stamps, none of which may be missing or repeated."""
    if absent := int(pd.isna(stamps).sum()):
        raise ValueError(f"{absent} stamps of {dim!r} are missing; drop those rows.")
    if (repeated := pd.Index(stamps).duplicated()).any():
        raise ValueError(
            f"{dim!r} has duplicate stamps, such as {stamps[repeated][0]}. Keep one of each with "
            f"ds.drop_duplicates({dim!r}); if the clock was put back there, give the stamps their "
            "time zone with tz_localize(..., ambiguous='infer')."
        )
    return np.argsort(stamps, kind="stable")


def later(stamps: Array, seconds: Array) -> Array:
    """Add seconds to stamps, or numbers to numbers. The type gets finer only if it has to."""
    if stamps.dtype == object:
        return stamps + np.round(seconds * _TICKS["us"]).astype("m8[us]").astype(object)
    if stamps.dtype.kind == "f":
        return (stamps + seconds).astype(stamps.dtype)
    if stamps.dtype.kind in "iu":
        whole = np.round(seconds).astype(stamps.dtype)
        return stamps + (whole if _are_whole(seconds) else seconds)
    own = _TICKS.get(np.datetime_data(stamps.dtype)[0], 1)
    fits = (unit for unit, ticks in _TICKS.items() if ticks >= own and _are_whole(seconds * ticks))
    unit = next(fits, "ns" if own == _TICKS["ns"] else "us")
    return stamps + np.round(seconds * _TICKS[unit]).astype(f"m8[{unit}]")


def _are_whole(numbers: Array) -> bool:
    return bool((np.abs(numbers - np.round(numbers)) < _ROUNDING).all())


def like(stamps: Array, zone: Any, dtype: Any) -> Any:
    """Undo `time_stamps`, for an index of this `dtype`. Arrow's types come back as numpy's."""
    if isinstance(dtype, pd.PeriodDtype):
        periods = pd.DatetimeIndex(stamps).to_period(dtype.freq)
        return periods if periods.is_unique else stamps
    return with_zone(stamps, zone)
