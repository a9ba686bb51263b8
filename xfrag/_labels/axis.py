"""Arguments of any type as floats: numbers as they are, dates and durations as seconds."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _chunks
from .._core.arrays import Array
from .time.durations import length_of, offset_of
from .time.zones import with_zone, zone_name
from .values import finite, plain, result_type, zone_of

_SECOND = np.timedelta64(1, "s")
_KINDS = {"M": "dates", "m": "durations", "O": "cftime dates"}


@dataclass(frozen=True)
class Axis:
    """The name and type of an argument. Dates count from `origin`, in their `calendar`."""

    name: str
    dtype: str
    origin: str = ""
    calendar: str = ""
    #: The zone in which dates are shown and text is read. The origin is in UTC.
    zone: str = ""

    @classmethod
    def along(cls, argument: xr.DataArray) -> Axis:
        zone = zone_of(argument)
        axis = cls.of(str(argument.name), plain(argument))
        return axis if zone is None else replace(axis, zone=zone_name(zone))

    @classmethod
    def of(cls, name: str, data: Any) -> Axis:
        if data.dtype.kind not in _KINDS:
            return cls(name, result_type(data.dtype).name)
        if data.dtype.kind == "m":
            return cls(name, data.dtype.name)
        if data.dtype.kind == "M":
            # An origin within the data keeps nanoseconds exact, but is not worth a computation.
            first = (
                np.datetime64("NaT", "s") if _chunks.is_lazy(data) else np.fmin.reduce(data, None)
            )
            origin = "1970-01-01T00:00:00" if np.isnat(first) else str(first.astype("M8[s]"))
            return cls(name, data.dtype.name, origin, "proleptic_gregorian")
        dates = (
            each
            for part in (data[:1], data)
            for each in np.asarray(part).flat
            if hasattr(each, "calendar")
        )
        if (date := next(dates, None)) is None:
            raise TypeError(f"{name!r} holds objects that are no dates; convert it to numbers.")
        return cls(name, "object", date.isoformat(timespec="seconds"), date.calendar)

    @property
    def kind(self) -> str:
        kind = _KINDS.get(np.dtype(self.dtype).kind, "numbers")
        return f"{kind} in the {self.calendar} calendar" if self.dtype == "object" else kind

    @property
    def is_time(self) -> bool:
        return self.kind != "numbers"

    def counted_from(self, other: Axis, whose: str) -> Axis:
        """Adopt the origin of `other`, which must hold the same kind of values."""
        if self.kind != other.kind:
            raise TypeError(
                f"{self.name!r} holds {self.kind}, but {whose} holds {other.kind}; "
                "convert one to the type of the other."
            )
        return replace(self, origin=other.origin)

    def encode(self, values: Array) -> Array:
        """Return float64, with NaN for missing."""
        if self.dtype == "object":
            import cftime

            present = ~pd.isna(values)
            seconds = np.full(values.shape, np.nan)
            if present.any():
                units = f"seconds since {self.origin}"
                seconds[present] = cftime.date2num(values[present], units, self.calendar)
            return seconds
        if values.dtype.kind == "M":
            # Whole seconds first: nanoseconds overflow after 292 years.
            whole = values.astype("M8[s]")
            return (whole - np.datetime64(self.origin)) / _SECOND + (values - whole) / _SECOND
        return values / _SECOND if self.is_time else finite(values, self.name)

    def decode(self, points: Array) -> Array:
        """Return the nearest values of the argument's own type."""
        if self.dtype == "object":
            import cftime

            return cftime.num2date(points, f"seconds since {self.origin}", self.calendar)
        if not self.is_time:
            return points.astype(self.dtype)
        tick = np.timedelta64(1, np.datetime_data(self.dtype)[0])  # type: ignore[call-overload]
        whole = np.floor(points)
        rest = np.round((points - whole) * (_SECOND / tick)).astype(np.int64) * tick
        seconds = whole.astype(np.int64) * _SECOND
        return ((np.datetime64(self.origin) + seconds if self.origin else seconds) + rest).astype(
            self.dtype
        )

    def labels(self, points: Array) -> Any:
        """Return dates in their zone, and numbers with all their digits."""
        return with_zone(self.decode(points), self.zone) if self.is_time else points.copy()

    def parse(self, texts: Iterable[str]) -> pd.Index:
        """Read dates or durations. A date without an offset is in the axis' zone, as in `sel`."""
        given = list(map(str, texts))
        if not self.origin:
            return pd.to_timedelta(given)
        if not self.zone:
            return pd.to_datetime(given)
        return pd.to_datetime([pd.Timestamp(each, tz=self.zone) for each in given], utc=True)

    def describe(self, low: float, high: float) -> str:
        """Put a range into words."""
        ends = self.decode(np.array([low, high]))
        if not self.is_time:
            return f"{ends[0]:.6g} to {ends[1]:.6g}"
        return " to ".join(map(str, pd.Index(with_zone(ends, self.zone))))

    def distance(self, value: Any, keyword: str) -> float | None:
        """Return a positive distance along the argument; for times, a duration or seconds."""
        if value is None:
            return None
        if self.is_time and offset_of(value) is not None:
            return length_of(value, keyword, self.calendar)
        distance = value
        if self.is_time and isinstance(value, str | datetime.timedelta | np.timedelta64):
            distance = pd.to_timedelta(value, errors="coerce") / pd.Timedelta(1, "s")
        number = np.asarray(distance)
        if number.ndim or number.dtype.kind not in "fiu" or not number > 0:
            wanted = "duration" if self.is_time else "number"
            raise ValueError(
                f"{keyword} must be a positive {wanted}, in the units of {self.name!r}, "
                f"not {value!r}. Leave it out to have it chosen from the data."
            )
        return float(number)
