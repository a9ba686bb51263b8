"""Time stamps as loggers write them, placed on a regular row of steps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._core.arrays import Array
from ..._series.clock import REPEATS, Clock
from ..axis import Axis
from .periods import Periods, zone_name
from .stamps import time_stamps
from .steps import DAY, completed, usual_step, year_of
from .timebase import Timebase

#: A record with fewer rows than one in so many steps has a stray stamp, or is no regular series.
_SPARSEST = 200
#: Any record may have so many steps.
_FEW_STEPS = 100_000
#: Durations that differ by less than this share count as the same.
_SLACK = 0.1
#: So many rows show a record's step.
_ROWS_OF_A_STEP = 8
#: A record needs so many weeks to show a weekly cycle. Fewer would be fitted to a single holiday.
_WEEKS = 4


@dataclass(frozen=True)
class Timeline:
    #: For each step: its stamp, in UTC if the stamps have a `zone`, and its row or -1.
    stamps: Array
    rows: Array
    zone: Any
    base: Timebase

    @classmethod
    def of(
        cls, dataset: xr.Dataset, dim: str, period: Any = None, tz: Any = None, step: Any = None
    ) -> Timeline:
        """Work out the step and the cycles from the stamps, unless they are given."""
        stamps, zone = time_stamps(dataset, dim)
        stamps = stamps[_order(stamps, dim)]
        if len(stamps) < 2:
            raise ValueError(
                f"{dim!r} has only one stamp, so there is no series to fill; pass a longer record."
            )
        if tz is not None and stamps.dtype == object:
            raise ValueError("cftime dates have no time zones; leave tz= out.")
        axis = Axis.of(dim, stamps)
        seconds = axis.encode(stamps)
        year = year_of(axis)
        usual, months = (
            usual_step(np.diff(seconds), year) if step is None else (_seconds(step, "step"), 0)
        )
        periods = _periods(period, usual, np.ptp(seconds) + usual, year, dim)
        local = zone if tz is None else Periods("D", tz).tz
        name = "" if local is None else zone_name(local)
        return cls._placed(
            dataset,
            dim,
            Timebase(axis.origin, axis.calendar, name, usual, months, step is not None, periods),
        )

    @classmethod
    def on(cls, dataset: xr.Dataset, dim: str, base: Timebase) -> Timeline:
        """Place the stamps on the steps of a model."""
        stamps, _ = time_stamps(dataset, dim)
        axis = Axis.of(dim, stamps)
        if axis.calendar != base.calendar:
            raise ValueError(
                f"{dim!r} has the calendar {axis.calendar!r}, but the model has {base.calendar!r}; "
                "convert it with ds.convert_calendar, or fit a new model."
            )
        steps = np.diff(axis.encode(stamps[_order(stamps, dim)]))
        usual = usual_step(steps, year_of(axis))[0] if len(steps) else base.step
        # A few rows may lie several steps apart, but many that all do have another step.
        ratio = usual / base.step
        is_coarser = len(steps) >= _ROWS_OF_A_STEP and steps.min() > 1.5 * base.step
        if abs(ratio - max(round(ratio), 1)) > _SLACK or (is_coarser and not base.is_given):
            raise ValueError(
                f"{dim!r} has a step of {base.describe(usual)}, but the model has one of "
                f"{base.describe(base.step)}. Resample the data to that, or fit a new model."
            )
        return cls._placed(dataset, dim, base)

    @classmethod
    def _placed(cls, dataset: xr.Dataset, dim: str, base: Timebase) -> Timeline:
        stamps, zone = time_stamps(dataset, dim)
        order = _order(stamps, dim)
        stamps = stamps[order]
        steps = np.diff(Axis.of(dim, stamps).encode(stamps))
        slots = np.r_[0, np.cumsum(np.maximum(np.round(steps / base.step), 1))]
        if slots[-1] > min(_limits.STEPS, max(_SPARSEST * len(slots), _FEW_STEPS)):
            k = steps.argmax()
            raise ValueError(
                f"{dim!r} has {len(slots):,} stamps, but would need {slots[-1]:,.0f} steps of "
                f"{base.step:g} s. Its longest break is from {stamps[k]} to {stamps[k + 1]}; drop "
                "stray stamps, or fill the parts one by one."
            )
        rows = np.full(int(slots[-1]) + 1, -1)
        rows[slots.astype(int)] = order
        return cls(
            completed(stamps, slots.astype(int), base.step, base.months, zone), rows, zone, base
        )

    @cached_property
    def clock(self) -> Clock:
        return self.base.clock(self.stamps)

    def steps_in(self, duration: Any, keyword: str) -> int:
        """Return how many whole steps a duration holds."""
        return int(_seconds(duration, keyword) / self.base.step + _SLACK)

    def index(self, kept: Array) -> Any:
        stamps = self.stamps[kept]
        return (
            stamps
            if self.zone is None
            else pd.DatetimeIndex(stamps, tz="UTC").tz_convert(self.zone)
        )


def _order(stamps: Array, dim: str) -> Array:
    if absent := int(pd.isna(stamps).sum()):
        raise ValueError(f"{absent} stamps of {dim!r} are missing; drop those rows.")
    if (repeated := pd.Index(stamps).duplicated()).any():
        raise ValueError(
            f"{dim!r} has duplicate stamps, such as {stamps[repeated][0]}. Keep one of each with "
            f"ds.drop_duplicates({dim!r}); if the clock was put back there, give the stamps their "
            "time zone with tz_localize(..., ambiguous='infer')."
        )
    return np.argsort(stamps, kind="stable")


def _seconds(duration: Any, keyword: str) -> float:
    if isinstance(duration, int | float | np.number) and not isinstance(duration, np.timedelta64):
        raise ValueError(f"{keyword} must be a duration such as '3h', not the number {duration}.")
    text = f"1{duration}" if isinstance(duration, str) and duration[:1].isalpha() else duration
    seconds = pd.to_timedelta(text, errors="coerce") / pd.Timedelta(1, "s")
    if not seconds > 0:
        raise ValueError(
            f"{keyword} must be a positive duration such as '3h' or '2D', not {duration!r}."
        )
    return float(seconds)


def _periods(given: Any, step: float, span: float, year: float, dim: str) -> tuple[float, ...]:
    """Return the periods that the record shows, of those given or usual, and the week and year."""
    if given is None:
        asked = [DAY if step < (1 - _SLACK) * DAY else year]
    else:
        each = given if isinstance(given, list | tuple) else [given]
        asked = [_period(period, step, year, dim) for period in each]
    repeats = dict.fromkeys(asked, 1 - _SLACK)
    if DAY in asked or step > (1 - _SLACK) * DAY:
        repeats = repeats | {
            7 * DAY: repeats.get(7 * DAY, _WEEKS),
            year: repeats.get(year, REPEATS),
        }
    return tuple(
        length for length, count in repeats.items() if REPEATS * step <= length <= span / count
    )


def _period(given: Any, step: float, year: float, dim: str) -> float:
    is_year = isinstance(given, str) and given.lstrip("1").lower() in ("y", "ys", "ye", "year")
    period = year if is_year else _seconds(given, "period")
    if period < REPEATS * step:
        raise ValueError(
            f"period={given!r} holds fewer than two steps of {dim!r}; pass a longer one."
        )
    return period
