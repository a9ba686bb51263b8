"""Time stamps as loggers write them, placed on a regular row of steps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ... import _limits
from ..._core.arrays import Array
from ..._series.clock import Clock
from ..._series.schedule import off_schedule
from .durations import length_of
from .stamps import in_order, like, time_stamps
from .steps import SLACK
from .timebase import Timebase

#: A record with fewer rows than one in so many steps has a stray stamp, or is no regular series.
_SPARSEST = 200
#: Any record may have so many steps.
_FEW_STEPS = 100_000
#: So many rows show a record's step.
_ROWS_OF_A_STEP = 8


@dataclass(frozen=True)
class Timeline:
    """Each row is a step, also where the logger ran faster, and so is each absent row."""

    #: For each step: its stamp, in UTC if the stamps have a `zone`, and its row or -1.
    stamps: Array
    rows: Array
    zone: Any
    base: Timebase
    #: The type of the record's index.
    dtype: Any = None
    #: The steps that only the model sees, if any.
    unlisted: Array | None = None

    @classmethod
    def of(
        cls,
        dataset: xr.Dataset,
        dim: str,
        period: Any = None,
        tz: Any = None,
        step: Any = None,
        add_rows: bool = True,
    ) -> Timeline:
        """Work out the step and the cycles from the stamps, unless they are given.

        Without `add_rows`, the stamps are only sorted, and may be any distance apart.
        """
        stamps, zone = time_stamps(dataset, dim)
        order = in_order(stamps, dim)
        stamps = stamps[order]
        if len(stamps) < 2:
            raise ValueError(
                f"{dim!r} has only one stamp, so there is no series to fill; pass a longer record."
            )
        base = Timebase.of(stamps, zone if tz is None else tz, step).with_periods(period, stamps)
        given = cls(stamps, order, zone, base, dataset.indexes[dim].dtype)
        return given._completed(dim) if add_rows else given

    @classmethod
    def on(cls, dataset: xr.Dataset, dim: str, base: Timebase, add_rows: bool = True) -> Timeline:
        """Place the stamps on the steps of a model."""
        stamps, zone = time_stamps(dataset, dim)
        order = in_order(stamps, dim)
        stamps = stamps[order]
        _check_calendar(stamps, dim, base)
        if add_rows and not base.is_given:
            _check_step(stamps, dim, base)
            base = _with_timetable_of(stamps, base)
        given = cls(stamps, order, zone, base, dataset.indexes[dim].dtype)
        return given._completed(dim) if add_rows else given

    def _completed(self, dim: str) -> Timeline:
        absent = self.base.absent(self.stamps)
        given = len(self.stamps)
        needed = given + absent.counts.sum()
        if needed > min(_limits.STEPS, max(_SPARSEST * given, _FEW_STEPS)):
            k = absent.counts.argmax()
            raise ValueError(
                f"{dim!r} has {given:,} stamps, but would need {needed:,.0f} steps of "
                f"{self.base.describe(self.base.step)}. Its longest break is from {self.stamps[k]} "
                f"to {self.stamps[k + 1]}; drop stray stamps, fill the parts one by one, or pass "
                "a longer step=."
            )
        before, new = self.base.absent_stamps(self.stamps, absent)
        stamps = np.insert(self.stamps.astype(new.dtype), before + 1, new)
        rows = np.insert(self.rows, before + 1, -1)
        return Timeline(stamps, rows, self.zone, self.base, self.dtype)

    def at_own_rate(self) -> Timeline:
        """Add the rows that the readings lack at their own step, if a longer one was given.

        The models of a series count rows, so they would take its gaps for shorter than they are.
        """
        is_read = self.rows >= 0
        if not self.base.is_given or is_read.sum() < _ROWS_OF_A_STEP:
            return self
        read = self.stamps[is_read]
        own = Timebase.of(read, self.base.zone or None)
        absent = own.absent(read)
        is_faster = own.step <= (1 - SLACK) * self.base.step
        # Readings that lack most rows of their own step are irregular, which `step=` is for.
        is_regular = absent.counts.sum() <= len(read)
        if not (is_faster and is_regular):
            return self
        new = own.absent_stamps(read, absent)[1]
        new = new[~own.is_closed(new) & ~np.isin(new, self.stamps)]
        stamps = np.concatenate([self.stamps, new])
        order = np.argsort(stamps, kind="stable")
        rows = np.r_[self.rows, np.full(len(new), -1)]
        return replace(
            self, stamps=stamps[order], rows=rows[order], unlisted=order >= len(self.rows)
        )

    @cached_property
    def clock(self) -> Clock:
        clock = self.base.clock(self.stamps)
        closed = self.base.is_closed(self.stamps)
        if clock.cycles and not self.base.is_given:  # Hours that move with the season.
            closed |= off_schedule(self.rows[:, None] >= 0, clock.cycles[0])[:, 0]
        is_new = self.rows < 0
        return clock._replace(closed=closed & is_new, asked=~closed & is_new & self.base.is_given)

    @property
    def seconds(self) -> Array:
        return self.base.seconds(self.stamps)

    @property
    def scheduled(self) -> Array:
        """The steps that the record has, or should have by its schedule."""
        is_open = self.clock.is_open
        return is_open if self.unlisted is None else is_open & ~self.unlisted

    def steps_in(self, duration: Any, keyword: str) -> float:
        """Return how many steps a duration holds."""
        return length_of(duration, keyword, self.base.calendar) / self.base.step

    def index(self, kept: Array) -> Any:
        return like(self.stamps[kept], self.zone, self.dtype)


def _check_calendar(stamps: Array, dim: str, base: Timebase) -> None:
    own = Timebase.counting(stamps)
    if own.calendar == base.calendar:
        return
    if own.has_dates and base.has_dates:
        raise ValueError(
            f"{dim!r} has the calendar {own.calendar!r}, but the model has {base.calendar!r}; "
            "convert it with ds.convert_calendar, or fit a new model."
        )
    found, wanted = ("dates" if each.has_dates else each.calendar for each in (own, base))
    raise ValueError(
        f"{dim!r} holds {found}, but the model has {wanted}; convert them, or fit a new model."
    )


def _check_step(stamps: Array, dim: str, base: Timebase) -> None:
    if len(stamps) < 2:
        return
    steps = np.diff(base.position(stamps))
    usual = np.quantile(steps, 1 / 2, method="lower")
    # A few rows may lie several steps apart, but many that all do have another step.
    is_even = np.mean(np.abs(steps - usual) < SLACK * usual) > 1 / 2
    is_coarser = len(steps) >= _ROWS_OF_A_STEP and round(steps.min()) > 1 and not base.timetable
    if is_even and (is_coarser or abs(usual - max(round(usual), 1)) > 2 * SLACK):
        raise ValueError(
            f"{dim!r} has a step of {base.describe(usual * base.step)}, but the model has one of "
            f"{base.describe(base.step)}. Resample the data to that, or fit a new model."
        )


def _with_timetable_of(stamps: Array, base: Timebase) -> Timebase:
    """Join the model's timetable with what the record shows of its own."""
    if base.dates or not base.has_dates:
        return base
    own = base.timetable_of(stamps)
    if base.timetable is None:
        return base._replace(timetable=own)
    known = base.timetable.opened_at(base.local(stamps))
    if own is not None:
        centres = known.start + (np.arange(len(known.closed)) + 1 / 2) * own.width
        known = known._replace(closed=known.closed | own.closed[own.cell(centres)])
    return base._replace(timetable=known)
