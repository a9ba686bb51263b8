"""Steps that go by the calendar, such as the 28th of each month or ten-day composites."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.arrays import Array
from ..axis import Axis
from .durations import DAY, length_of, offset_of, year_of
from .steps import MOST, are_whole

_OF_MONTH = "days of the month"
_OF_YEAR = "days of the year"
_MIDDLE = "middle"
#: This day of the month stands for its last.
_LAST = 31
#: Pentads are the shortest composites: six in a month, and at least three days long.
_MOST_MARKS = 6
_SHORTEST = 3 * DAY
#: Readings that are about monthly miss their date by this much at most, as over a weekend.
_LEEWAY = 4 * DAY
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


class Calendar(NamedTuple):
    #: One of the three rules above, or a pandas frequency.
    rule: str
    #: The months from one round to the next; for days of the year, the days between two.
    every: int = 1
    #: The days of the month, or the first day of the year, counted from 1.
    marks: tuple[int, ...] = ()
    #: The time of day, in seconds.
    time: float = 0.0

    def step(self, calendar: str) -> float:
        """Return the mean step in seconds."""
        year = year_of(calendar)
        if self.rule == _OF_YEAR:
            return year / len(range(self.marks[0] - 1, int(year / DAY), self.every))
        if self.rule in (_OF_MONTH, _MIDDLE):
            return year / 12 * self.every / max(len(self.marks), 1)
        return length_of(self.rule, "step", calendar)

    def dates(self, stamps: Array, axis: Axis) -> Array:
        """Return its dates, as seconds on `axis`, from before the sorted `stamps` to after them."""
        first, last = _month_numbers(stamps[[0, -1]])
        if self.rule == _OF_YEAR:
            starts = _month_starts(12 * np.arange(first // 12 - 1, last // 12 + 3), axis)
            days = DAY * np.arange(self.marks[0] - 1, 366, self.every)
            dates = starts[:-1, None] + days
            return dates[dates < starts[1:, None]] + self.time
        months = np.arange(first - self.every, last + 2 * self.every, self.every)
        if self.rule == _MIDDLE:
            months -= self.every // 2
            return (_month_starts(months, axis) + _month_starts(months + self.every, axis)) / 2
        if self.rule == _OF_MONTH:
            dates = _month_starts(months, axis)[:, None] + DAY * (np.array(self.marks) - 1)
            last_days = _month_starts(months + 1, axis)[:, None] - DAY
            return np.unique(np.minimum(dates, last_days)) + self.time
        return axis.encode(self._by_pandas(stamps)) + self.time

    def _by_pandas(self, stamps: Array) -> Array:
        margin = datetime.timedelta(seconds=2 * self.step("standard"))
        first, last = (_midnight(each) for each in stamps[[0, -1]])
        if stamps.dtype != object:
            offset = pd.tseries.frequencies.to_offset(self.rule)
            start = offset.rollback(first) - offset
            return pd.date_range(start, last + margin, freq=offset, unit="s").values
        try:
            start = xr.date_range(end=first, periods=2, freq=self.rule, calendar=first.calendar)[0]
            return xr.date_range(start, last + margin, freq=self.rule, use_cftime=True).values
        except ValueError as error:
            raise ValueError(
                f"cftime dates have no frequency {self.rule!r}; pass a step such as '7D' or 'MS'."
            ) from error


def calendar_of(stamps: Array, axis: Axis, step: float) -> Calendar | None:
    """Return the calendar with the fewest dates that has these, unless `step` does better."""
    seconds = axis.encode(stamps)
    intervals = np.diff(seconds)
    if np.median(intervals) < _SHORTEST:
        return None
    is_fixed = are_whole(intervals / step).all()
    longest = step if is_fixed else 0.0
    found = None
    for each in _candidates(stamps, axis):
        mean = each.step(axis.calendar)
        # Within one year, days that restart each year cannot be told from a fixed step.
        is_better = mean >= longest if each.rule == _OF_MONTH else mean > longest
        if is_better and np.mean(_misses(each, stamps, axis) < DAY / 4) >= MOST:
            found = each
            longest = np.nextafter(mean, np.inf)
    if months := round(12 * max(step, intervals.min()) / year_of(axis.calendar)):
        day = int(_days_since(_month_numbers(stamps[:1]), seconds[:1], axis)[0]) + 1
        loose = Calendar(_OF_MONTH, months, (day,), time_of_day(stamps, axis))
        is_better = loose.step(axis.calendar) > longest and not is_fixed
        if is_better and _misses(loose, stamps, axis).max() < _LEEWAY:
            return loose
    return found


def time_of_day(stamps: Array, axis: Axis) -> float:
    since = axis.encode(stamps) - _month_starts(_month_numbers(stamps[:1]), axis)
    return float(np.quantile(since % DAY, 1 / 2, method="lower"))


def _candidates(stamps: Array, axis: Axis) -> Iterator[Calendar]:
    seconds = axis.encode(stamps)
    months = _month_numbers(stamps)
    time = time_of_day(stamps, axis)
    every = max(int(np.gcd.reduce(np.diff(months))), 1)
    day = _days_since(months, seconds, axis) + 1
    is_last = _days_since(months + 1, seconds, axis) == -1
    yield Calendar(_MIDDLE, every)
    for days in (np.where(is_last, _LAST, day), day):
        marks, counts = np.unique(days, return_counts=True)
        marks = marks[counts > (1 - MOST) * counts.max()]
        if len(marks) <= min(_MOST_MARKS, len(stamps) / 2):
            yield Calendar(_OF_MONTH, every, tuple(marks.tolist()), time)
    yield Calendar(_OF_MONTH, every, (int(np.median(day)),), time)
    of_year = _days_since(months // 12 * 12, seconds, axis)
    apart = int(np.gcd.reduce(np.diff(of_year)))
    if apart * DAY >= _SHORTEST and np.ptp(months // 12):
        yield Calendar(_OF_YEAR, apart, (int(of_year[0] % apart) + 1,), time)
    if stamps.dtype != object and np.diff(months).all():
        weekday = _WEEKDAYS[pd.Timestamp(stamps[0]).weekday()]
        nth = f"WOM-{(day[0] + 6) // 7}" if day[0] <= 4 * 7 else "LWOM-"
        for name in ("BMS", "BME", nth + weekday, f"LWOM-{weekday}"):
            if offset_of(name):  # pandas 2.2 has no name for the last weekday of a month.
                yield Calendar(f"{every}{name}", time=time)


def _misses(calendar: Calendar, stamps: Array, axis: Axis) -> Array:
    """Return how far each stamp is from the nearest date."""
    dates = calendar.dates(stamps, axis)
    seconds = axis.encode(stamps)
    nearest = np.round(np.interp(seconds, dates, np.arange(len(dates)))).astype(int)
    return np.abs(seconds - dates[nearest])


def _days_since(months: Array, seconds: Array, axis: Axis) -> Array:
    return ((seconds - _month_starts(months, axis)) // DAY).astype(int)


def _month_numbers(stamps: Array) -> Array:
    """Count the months since January 1970."""
    if stamps.dtype == object:
        return np.array([12 * (each.year - 1970) + each.month - 1 for each in stamps])
    return stamps.astype("M8[M]").astype(int)


def _month_starts(months: Array, axis: Axis) -> Array:
    if axis.dtype != "object":
        return axis.encode(months.astype("M8[M]").astype("M8[s]"))
    import cftime

    # A record that starts in the year 1 needs the month before, whatever that year is called.
    options: dict[str, Any] = {"calendar": axis.calendar, "has_year_zero": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cftime.CFWarning)
        starts = [cftime.datetime(1970 + k // 12, k % 12 + 1, 1, **options) for k in months]
        return 1.0 * cftime.date2num(starts, f"seconds since {axis.origin}", **options)


def _midnight(stamp: Any) -> Any:
    if hasattr(stamp, "calendar"):
        return stamp.replace(hour=0, minute=0, second=0, microsecond=0)
    return pd.Timestamp(stamp).normalize().as_unit("s")
