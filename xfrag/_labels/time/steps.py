"""The usual step of a series, and the stamps of the steps that it lacks."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..axis import Axis

DAY = 86400.0
_YEARS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}


def year_of(axis: Axis) -> float:
    return DAY * _YEARS.get(axis.calendar, 365.2425)


def usual_step(steps: Array, year: float) -> tuple[float, int]:
    """Return it in seconds, and in calendar months if it is a whole number of those, else 0."""
    # Absent rows lengthen steps, so the usual one is among the shorter.
    short = np.quantile(steps, 0.2, method="lower")
    step = float(np.median(steps[(steps >= 0.75 * short) & (steps <= 1.5 * short)]))
    months = round(12 * step / year)
    # Steps of four weeks or thirty days are all alike, as those of months are not.
    is_fixed = len(steps) > 3 and not (steps % step).any() and step * 12 != year * months
    months *= abs(12 * step / year - months) < 0.09 and not is_fixed
    return months * year / 12 or step, months


def by_calendar(stamps: Array, zone: Any) -> Array | None:
    """Return the absent ones among sorted stamps that go by months, or by the days of a `zone`."""
    axis = Axis.of("time", stamps)
    steps = np.diff(axis.encode(stamps))
    if not len(steps) or steps.min() < 0.9 * DAY:
        return None
    step, months = usual_step(steps, year_of(axis))
    counts = np.round(steps / step)
    if (
        np.abs(steps - counts * step).max() > (3.5 * DAY if months else 3600)
        or not (months or zone)
        or counts.min() < 1
    ):
        return None
    slots = np.r_[0, np.cumsum(counts)].astype(int)
    return np.delete(completed(stamps, slots, step, months, zone), slots)


def completed(stamps: Array, slots: Array, step: float, months: int, zone: Any) -> Array:
    """Return a stamp for every slot: its own, or so many steps after the last that has one."""
    last = np.searchsorted(slots, np.arange(slots[-1] + 1), side="right") - 1
    out, since = stamps[last], np.arange(len(last)) - slots[last]
    new, by_clock = since > 0, zone is not None and step > 0.9 * DAY
    if not new.any():
        return out
    start = (
        pd.DatetimeIndex(out[new], tz="UTC").tz_convert(zone).tz_localize(None).values
        if by_clock
        else out[new]
    )
    if months:
        start = start if start.dtype == object else pd.DatetimeIndex(start)
        later = np.array(
            [
                _months_after(each, k)
                for each, k in zip(start, (months * since[new]).tolist(), strict=True)
            ],
            out.dtype,
        )
    else:
        offsets = np.round(since[new] * step * 1e6).astype("m8[us]")
        later = start + (offsets.astype(object) if start.dtype == object else offsets)
    if by_clock:
        local = pd.DatetimeIndex(later).tz_localize(
            zone, ambiguous=np.ones(len(later), bool), nonexistent="shift_forward"
        )
        later = local.tz_convert(None).values
    out[new] = later
    return out


def _months_after(stamp: Any, count: int) -> Any:
    year, month = divmod(12 * stamp.year + stamp.month - 1 + count, 12)
    first = stamp.replace(year=year, month=month + 1, day=1)
    at_end = stamp.day == _days_in(stamp)
    return first.replace(day=_days_in(first) if at_end else min(stamp.day, _days_in(first)))


def _days_in(stamp: Any) -> int:
    return stamp.days_in_month if isinstance(stamp, pd.Timestamp) else stamp.daysinmonth
