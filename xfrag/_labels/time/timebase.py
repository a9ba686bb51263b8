"""A record's step, calendar and timetable: what `fill`, `fold` and a saved model share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._series.clock import REPEATS, Clock, Cycle
from ..axis import Axis
from .calendars import Calendar, calendar_of, time_of_day
from .durations import DAY, DURATIONS, HOUR, NUMBERS, WEEK, length_of, offset_of, year_of
from .stamps import later
from .steps import SLACK, Absent, anchors, keeps_step, usual_step
from .timetable import Timetable
from .zones import from_local, to_local, zone_name

_UNITS = {"days": DAY, "h": HOUR, "min": 60.0, "s": 1.0}
#: A record needs so many weeks to show a weekly cycle. Fewer would be fitted to a single holiday.
_WEEKS = 4
_BUSINESS = (pd.offsets.BusinessDay, pd.offsets.BusinessHour)


class Timebase(NamedTuple):
    """Along plain numbers, "seconds" are the numbers' own units."""

    #: The first stamp of the fit, in UTC if there is a zone.
    origin: str
    #: The calendar of dates, or else DURATIONS or NUMBERS.
    calendar: str
    #: The zone whose clock the cycles follow, or "".
    zone: str = ""
    #: The usual step in seconds, and whether it was given, so that the rows need not have it.
    step: float = 1.0
    is_given: bool = False
    #: Whether the steps follow the zone's clock too, as local days do.
    by_clock: bool = False
    #: The dates of steps that differ in length.
    dates: Calendar | None = None
    timetable: Timetable | None = None
    #: In seconds, the main one first.
    periods: tuple[float, ...] = ()

    @classmethod
    def of(cls, stamps: Array, zone: Any = None, step: Any = None) -> Timebase:
        """Work it out, without cycles, from two or more sorted and distinct stamps."""
        base = cls.counting(stamps, zone)
        if step is not None:
            return base._with_given(stamps, step)
        base = base._with_usual(stamps)
        if not base.has_dates:
            return base
        if dates := calendar_of(base._shown(stamps), base._axis(stamps), base.step):
            return base._replace(dates=dates, step=dates.step(base.calendar))
        return base._replace(timetable=base.timetable_of(stamps))

    @classmethod
    def counting(cls, stamps: Array, zone: Any = None) -> Timebase:
        """Return one that only counts seconds from the first of these stamps."""
        if stamps.dtype.kind in "MO":
            axis = Axis.of("time", stamps)
            to_local(stamps[:1], zone)
            return cls(axis.origin, axis.calendar, "" if zone is None else zone_name(zone))
        if zone is not None:
            raise ValueError("Only dates have a time zone; leave tz= out.")
        if not np.isfinite(stamps).all():
            raise ValueError("The time axis has infinite stamps; drop those rows.")
        return (
            cls("0", DURATIONS) if stamps.dtype.kind == "m" else cls(str(int(stamps[0])), NUMBERS)
        )

    def _with_usual(self, stamps: Array) -> Timebase:
        seconds = self.seconds(stamps)
        coarsest = stamps if stamps.dtype.kind == "f" else seconds
        precision = float(np.spacing(np.abs(coarsest).max()))
        base = self._with_step(stamps, usual_step(seconds, precision))
        if self.zone:
            on_clock = self._with_step(stamps, usual_step(self.local(stamps), precision))
            return on_clock if on_clock.by_clock or on_clock.step < base.step else base
        return base

    def _with_given(self, stamps: Array, step: Any) -> Timebase:
        length = length_of(step, "step", self.calendar)
        base = self._with_step(stamps, length)._replace(is_given=True)
        offset = offset_of(step)
        if offset is None:
            return base
        is_business = isinstance(offset, _BUSINESS)
        if not self.has_dates or (is_business and stamps.dtype == object):
            raise ValueError(f"step={step!r} needs numpy dates; pass a duration such as '1D'.")
        if is_business and offset.n == 1:
            first = pd.Timestamp(to_local(stamps[:1], self.zone)[0])
            at = float(self.local(stamps[:1])[0])
            return base._replace(timetable=Timetable.of_business(offset, first, at, length))
        time = time_of_day(base._shown(stamps), base._axis(stamps))
        return base._replace(dates=Calendar(offset.freqstr, time=time))

    def _with_step(self, stamps: Array, step: float) -> Timebase:
        """Set the step, on the clock by which the stamps keep to fewer times of day."""
        if not self.zone or step <= HOUR:
            return self._replace(step=step)
        local, utc = (len(np.unique(each(stamps) % DAY)) for each in (self.local, self.seconds))
        by_clock = local < utc or (local == utc and step >= DAY)
        return self._replace(step=step, by_clock=by_clock)

    def with_periods(self, given: Any, stamps: Array) -> Timebase:
        """Add the periods that the record shows, of those given or usual, and the week and year."""
        year = year_of(self.calendar)
        is_daily = self.step > (1 - SLACK) * DAY
        if given is None:
            asked = [year if is_daily else DAY] if self.has_dates else []
        else:
            is_list = isinstance(given, list | tuple | np.ndarray | pd.Index) and np.ndim(given)
            asked = [self._period(each) for each in (given if is_list else [given])]
        repeats = dict.fromkeys(asked, 1 - SLACK)
        if self.has_dates and (DAY in asked or is_daily):
            repeats.setdefault(WEEK, _WEEKS)
            repeats.setdefault(year, REPEATS)
        span = np.ptp(self.seconds(stamps[[0, -1]])) + self.step
        shown = (k for k, count in repeats.items() if REPEATS * self.step <= k <= span / count)
        return self._replace(periods=tuple(shown))

    def _period(self, given: Any) -> float:
        period = length_of(given, "period", self.calendar)
        if period < REPEATS * self.step:
            raise ValueError(
                f"period={given!r} holds fewer than two steps of {self.describe(self.step)}; pass "
                "a longer one."
            )
        return period

    @property
    def has_dates(self) -> bool:
        return self.calendar not in (DURATIONS, NUMBERS)

    def seconds(self, stamps: Array) -> Array:
        """Return the time that has passed since the origin."""
        if self.calendar == NUMBERS:
            wide = stamps.astype(float if stamps.dtype.kind == "f" else np.int64)
            return 1.0 * (wide - int(self.origin))
        return self._axis(stamps).encode(stamps)

    def local(self, stamps: Array) -> Array:
        """Return the seconds by the zone's clock, since it showed the origin's date and time."""
        return self.seconds(to_local(stamps, self.zone))

    def position(self, stamps: Array) -> Array:
        """Return the steps since the origin, of sorted stamps."""
        shown = self._shown(stamps)
        seconds = np.maximum.accumulate(self.seconds(shown))
        if self.dates is None:
            return seconds / self.step
        dates = self.dates.dates(shown, self._axis(stamps))
        return np.interp(seconds, dates, np.arange(len(dates)))

    def absent(self, stamps: Array) -> Absent:
        """Count the steps that lie between sorted stamps."""
        position = self.position(stamps)
        if self._is_resampled(position):
            return Absent.of_grid(position, 0.0 if self.dates else position[0])
        is_free = self.dates is None and len(stamps) > 1
        return Absent.between(position, position[anchors(position)] if is_free else 0.0)

    def absent_stamps(self, stamps: Array, absent: Absent) -> tuple[Array, Array]:
        """Return for each absent step the reading before it, and its stamp."""
        before, position = absent.listed()
        if not len(before):
            return before, stamps[:0]
        shown = self._shown(stamps)
        if self.dates is None:
            known = self.position(stamps)
            anchor = 0 * before if self._is_resampled(known) else anchors(known)[before]
            seconds = np.round(position - known[anchor]) * self.step
        else:
            anchor = before
            dates = self.dates.dates(shown, self._axis(stamps))
            seconds = dates[position.astype(int)] - self.seconds(shown)[before]
        new = later(shown[anchor], seconds)
        return before, from_local(new, self.zone) if self.by_clock else new

    def _is_resampled(self, position: Array) -> bool:
        """Tell whether a step was given that the readings do not have."""
        return self.is_given and not keeps_step(position)

    def timetable_of(self, stamps: Array) -> Timetable | None:
        midnight = (pd.Timestamp(0) - pd.Timestamp(f"1970-01-01 {self.origin[-8:]}")).seconds
        return Timetable.of(self.local(stamps), self.step, midnight)

    def is_closed(self, stamps: Array) -> Array:
        """Tell the stamps that the timetable does not have."""
        if self.timetable is None:
            return np.zeros(len(stamps), bool)
        closed = self.timetable.closed[self.timetable.cell(self.local(stamps))]
        if holidays := self.timetable.holidays:
            closed |= np.isin(to_local(stamps, self.zone).astype("M8[D]").astype(int), holidays)
        return closed

    def clock(self, stamps: Array) -> Clock:
        seconds = self.seconds(stamps)
        local = seconds
        if self.dates:
            position = self.position(stamps)
            position += np.round(np.median(seconds / self.step - position))
            is_one_a_step = np.diff(np.round(position)).all()
            seconds = self.step * (np.round(position) if is_one_a_step else position)
            local = seconds
        elif self.zone:
            local = self.local(stamps) - self.local(np.array([self.origin], "M8[s]"))
        cycles = (Cycle(each / self.step, local / each) for each in self.periods)
        return Clock(seconds / self.step, tuple(cycles))

    def describe(self, seconds: float) -> str:
        """Put a duration into words, in the largest unit of which it has two or more."""
        if self.calendar == NUMBERS:
            return f"{seconds:.5g}"
        unit = next((name for name, size in _UNITS.items() if seconds >= 2 * size), "s")
        return f"{seconds / _UNITS[unit]:.5g} {unit}"

    def _axis(self, stamps: Array) -> Axis:
        return Axis("time", stamps.dtype.name, self.origin, self.calendar)

    def _shown(self, stamps: Array) -> Array:
        """Return the stamps by the clock that the steps follow."""
        return to_local(stamps, self.zone) if self.by_clock else stamps
