"""Where each time stamp of a series falls, when the series is cut into periods of local time."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._core.arrays import Array
from .durations import DAY
from .steps import are_whole
from .timebase import Timebase
from .zones import from_local, shows_at_all, to_local

_FIX = "drop stray stamps, or pass a longer freq= ('MS' is a month, 'ms' a millisecond)"
#: A series is regular if this share of its intervals are whole steps, and that share just one.
_WHOLE_STEPS = 0.8
_SINGLE_STEPS = 0.2
_WEEKDAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


def frequency_name(freq: Any) -> tuple[str, bool]:
    """Name a period by its start, and tell whether pandas names it by its end, as it does weeks."""
    name = freq if isinstance(freq, str) else pd.tseries.frequencies.to_offset(freq).freqstr
    if (week := re.fullmatch(r"(\d*W)(?:-(\w+))?", name)) and (
        last := week[2] or "SUN"
    ) in _WEEKDAYS:
        return f"{week[1]}-{_WEEKDAYS[_WEEKDAYS.index(last) - 6]}", True
    if (end := re.fullmatch(r"(\d*[MQY])E?(?:-(\w+))?", name)) and (
        last := end[2] or "DEC"
    ) in _MONTHS:
        return f"{end[1]}S" + f"-{_MONTHS[_MONTHS.index(last) - 11]}" * (last != "DEC"), True
    if re.match(r"\d*B[MQY]E", name):
        raise ValueError(f"freq={freq!r} names periods by their end; pass their start, as 'BMS'.")
    return name, False


@dataclass(frozen=True)
class Periods:
    """Periods of `freq` by the clock of `tz`. Instants are naive: in UTC if there is a `tz`."""

    freq: str
    tz: Any
    #: As in pandas, the first period of several weeks or months then ends with the first of them.
    by_end: bool = False
    #: The zone of naive stamps that are local already. Times that it skips are not absent.
    local_zone: Any = None

    def edges(self, first: Any, last: Any) -> Array:
        """Return the edges, by the local clock, of the periods that hold `first` to `last`."""
        freq, options = self.freq, dict[str, Any]()
        if hasattr(first, "calendar"):
            options = {"calendar": first.calendar, "use_cftime": True}
        else:
            first, last = (pd.Timestamp(each).floor("us").as_unit("us") for each in (first, last))
            options = {"unit": "us"}
        start = first.replace(hour=0, minute=0, second=0, microsecond=0)
        count, unit = re.fullmatch(r"(\d*)(.*)", freq).groups()  # type: ignore[union-attr]
        if unit[2:] in _WEEKDAYS and unit.startswith("W-"):  # cftime has no weeks.
            today = start.dayofwk if "calendar" in options else start.weekday()
            start -= datetime.timedelta((today - _WEEKDAYS.index(unit[2:])) % 7)
            freq, unit = f"{7 * int(count or 1)}D", "7D"
        span, length = (last - start).total_seconds(), _fixed_seconds(freq)
        _limits.check("The number of periods", int(span / length), _limits.PERIODS, _FIX)
        try:
            back = xr.date_range(
                end=start,
                periods=int(count or 1) + 1,
                freq=unit if self.by_end else freq,
                **options,
            )
            start = back[1 if self.by_end else -1]
            size = len(xr.date_range(start, last, freq=freq, **options))
            return xr.date_range(start, periods=size + 1, freq=freq, **options).values
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(
                f"freq={self.freq!r} is no period ({error}); pass one such as 'D', '6h', 'W', "
                "'MS' or 'YS'."
            ) from error

    def ends(self, starts: Array) -> Array:
        """Return the end of each period, by the local clock."""
        if starts.dtype != object:
            return (pd.DatetimeIndex(starts) + pd.tseries.frequencies.to_offset(self.freq)).values
        weeks = re.fullmatch(r"(\d*)W-\w+", self.freq)
        return (
            xr.CFTimeIndex(starts)
            .shift(1, f"{7 * int(weeks[1] or 1)}D" if weeks else self.freq)
            .values
        )


def _fixed_seconds(freq: str) -> float:
    """Return the length of a period; a month for those that go by the calendar."""
    seconds = (
        pd.to_timedelta(freq if freq[:1].isdigit() else f"1{freq}", errors="coerce")
        if re.fullmatch(r"[\d.]*(D|h|min|s|ms|us|ns)", freq)
        else pd.NaT
    )
    return seconds / pd.Timedelta(1, "s") if seconds > pd.Timedelta(0) else 28 * DAY


def elapsed(times: Array, since: Any) -> Array:
    """Subtract dates of numpy or cftime, giving numpy durations."""
    gap = times - since
    return gap if gap.dtype.kind == "m" else gap.astype("m8[us]")


class Table(NamedTuple):
    """A series as a table with a row for each period."""

    #: The start of each period by the local clock.
    labels: Array
    #: The time since then: (columns,) if the rows share it, else (rows, columns).
    argument: Array
    #: The place in the series of what goes into each cell, or -1.
    source: Array
    #: The cells that lie on the series' time axis, be they measured or not.
    in_series: Array


def tabulate(times: Array, periods: Periods) -> Table:
    """Give each time stamp that is not missing a cell of its own."""
    order = np.flatnonzero(~pd.isna(times))
    order = order[np.argsort(times[order], kind="stable")]
    times = times[order]
    if times.dtype == "M8[ns]" and np.ptp(times[[0, -1]].astype("M8[Y]")).astype(int) > 250:
        times = times.astype("M8[us]")  # Nanoseconds overflow after 292 years.
    # A clock that is put back may show an earlier time than at the start, or a later than last.
    clock = to_local(times, periods.tz)
    labels = periods.edges(clock.min(), clock.max())
    labels = labels.astype(times.dtype)
    edges, stamps = elapsed(from_local(labels, periods.tz), times[0]), elapsed(times, times[0])
    absent = _absent(times, edges, periods.tz)
    if periods.local_zone is not None:
        absent = absent[shows_at_all(times[0] + absent, periods.local_zone)]
    stamps, order = np.r_[stamps, absent], np.r_[order, np.full(len(absent), -1)]
    stamps, order = np.sort(stamps), order[np.argsort(stamps, kind="stable")]
    used, row = np.unique(np.searchsorted(edges, stamps, side="right") - 1, return_inverse=True)
    offset = stamps - edges[used[row]]

    # The second stamp that shows the same time goes into a column of its own.
    repeat = np.arange(len(stamps)) - np.searchsorted(stamps, stamps)
    keys = np.stack([offset.astype(np.int64), repeat], axis=1)
    columns, column = np.unique(keys, axis=0, return_inverse=True)
    longest = np.bincount(row).max()
    shared = len(columns) <= 4 * longest
    if not shared:
        column = np.arange(len(row)) - np.searchsorted(row, row)
    shape = len(used), len(columns) if shared else longest
    _limits.check(
        "The size of the folded table", shape[0] * shape[1], _most_cells(len(times)), _FIX
    )
    source, in_series = np.full(shape, -1), np.zeros(shape, bool)
    source[row, column.ravel()], in_series[row, column.ravel()] = order, True
    argument = columns[:, 0].astype(offset.dtype)
    if not shared:
        argument = np.full(shape, "NaT", offset.dtype)
        argument[in_series] = offset
    return Table(labels[used], argument, source, in_series)


def _most_cells(stamps: int) -> int:
    return min(max(_limits.CELLS_PER_STAMP * stamps, _limits.FEW_CELLS), _limits.VALUES_IN_MEMORY)


def _absent(times: Array, edges: Array, zone: Any) -> Array:
    """Return the stamps that a regular series lacks, in the periods where it has any.

    They and the `edges` of the periods count from the first of the sorted `times`.
    """
    times = times[np.r_[True, times[1:] != times[:-1]]]
    stamps = elapsed(times, times[0])
    if len(times) < 2:
        return stamps[:0]
    base = Timebase.of(times, zone)
    steps = np.diff(base.position(times))
    is_dense = base.timetable or base.by_clock or np.mean(np.round(steps) == 1) > _SINGLE_STEPS
    if not (base.dates or (is_dense and are_whole(steps).mean() >= _WHOLE_STEPS)):
        return stamps[:0]
    if base.dates or base.by_clock:
        lacking = base.absent(times)
        _check_absent(int(lacking.counts.sum()), len(times))
        absent = elapsed(base.absent_stamps(times, lacking)[1], times[0])
        rows = [np.searchsorted(edges, each, side="right") for each in (absent, stamps)]
        absent = absent[np.isin(rows[0], rows[1])]
    else:
        tick = np.ones(1, stamps.dtype)[0] / np.timedelta64(1, "s")
        ticks = stamps.astype(np.int64), edges.astype(np.int64), round(base.step / tick)
        absent = _in_used_periods(*ticks).astype(stamps.dtype)
    new = times[0] + (absent.astype(object) if times.dtype == object else absent)
    return absent[~base.is_closed(new)]


def _check_absent(count: int, stamps: int) -> None:
    _limits.check("The number of absent time stamps", count, _most_cells(stamps), _FIX)


def _in_used_periods(stamps: Array, edges: Array, step: int) -> Array:
    """List the absent steps without going through the empty periods, which may be very many."""
    gaps = np.diff(stamps)
    gap = np.flatnonzero((gaps > step) & (gaps % step == 0))
    before, after = stamps[gap], stamps[gap + 1]
    end = edges[np.searchsorted(edges, before, side="right")]
    start = edges[np.searchsorted(edges, after, side="right") - 1]
    # Each gap is a run to the end of its first period, and one from the start of its last.
    forward = (np.minimum(end, after) - before - 1) // step
    backward = np.where(after >= end, (after - start) // step, 0)
    first, count = np.r_[before + step, after - backward * step], np.r_[forward, backward]
    _check_absent(int(count.sum()), len(stamps))
    before_run = np.cumsum(count) - count
    return np.repeat(first - step * before_run, count) + step * np.arange(count.sum())
