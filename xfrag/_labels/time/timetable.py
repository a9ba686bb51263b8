"""The times of the week at which a record has no rows, as in docs/maths/time.md."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from .durations import DAY, WEEK
from .steps import are_whole

#: A time with at most this share of the usual number of rows is closed but for exceptions.
_RARE = 0.05
#: Chance leaves any time of the period so empty with this probability at most.
_CHANCE = 1e-3
#: A timetable is kept to the second at most, which bounds its size.
_FINEST = 1.0
#: One outage is no timetable, however long it is.
_REPEATED = 2
_DAYS = round(WEEK / DAY)


class Timetable(NamedTuple):
    #: Which of the equal cells of a week are closed. The first starts at `start` seconds.
    closed: Array
    start: float
    #: The days that are closed besides, counted from 1970.
    holidays: tuple[int, ...] = ()

    @classmethod
    def of(cls, local: Array, step: float, midnight: float) -> Timetable | None:
        """Infer it from the sorted seconds of the rows by the local clock, if they show one."""
        width = max(step, _FINEST)
        if not are_whole(np.array(DAY / width)) or np.ptp(local) < 2 * DAY:
            return None
        in_a_day = round(DAY / width)
        # The cells are centred on the rows, and the first holds a day's first step.
        start = midnight + (local[0] - midnight) % step - step / 2
        cells = np.unique((local - start) // width).astype(np.int64)
        hours = _never(cells, in_a_day)
        days = _never(np.unique(cells // in_a_day), _DAYS, is_pooled=True)
        closed = _never(cells, _DAYS * in_a_day) | (days[:, None] | hours).ravel()
        return cls(closed, float(start)) if closed.any() else None

    @classmethod
    def of_business(cls, offset: Any, first: pd.Timestamp, at: float, step: float) -> Timetable:
        """Take it from pandas' business days or hours. The stamp `first` lies `at` seconds."""
        times = first + pd.to_timedelta(np.arange(0, WEEK, step), "s")
        weekmask = getattr(offset, "weekmask", None) or "1111100"
        is_open = np.is_busday(times.values.astype("M8[D]"), weekmask)
        if isinstance(offset, pd.offsets.BusinessHour):
            spans = zip(offset.start, offset.end, strict=True)
            hours = [times.indexer_between_time(*each, include_end=False) for each in spans]
            is_open &= np.isin(np.arange(len(times)), np.concatenate(hours))
        holidays = np.array(getattr(offset, "holidays", None) or (), "M8[D]").astype(int)
        return cls(~is_open, at - step / 2, tuple(holidays.tolist()))

    @property
    def width(self) -> float:
        return WEEK / len(self.closed)

    def cell(self, local: Array) -> Array:
        return ((local - self.start) // self.width).astype(np.int64) % len(self.closed)

    def opened_at(self, local: Array) -> Timetable:
        """Open the times at which another record has rows, as an inverter has in summer."""
        closed = self.closed.copy()
        closed[self.cell(local)] = False
        return self._replace(closed=closed)


def _never(cells: Array, size: int, is_pooled: bool = False) -> Array:
    """Tell which of the `size` cells of a period are emptier than chance can explain (S26).

    Whole days are absent independently enough to be pooled, so three weeks show a weekend.
    """
    from scipy.special import bdtr, comb

    period, phase = np.divmod(cells, size)
    count = np.bincount(phase, minlength=size)
    every = np.arange(size)
    n = np.maximum(len(np.unique(period)) - (every < phase[0]) - (every > phase[-1]), 0)
    rare = count <= _RARE * np.median(count[phase])
    r = count[~rare].sum() / (n[~rare].sum() + 1)
    if is_pooled and (n[rare] >= _REPEATED).all():
        chance = bdtr(count[rare].sum(), n[rare].sum(), r)
        if comb(size, rare.sum()) * chance < _CHANCE:
            return rare
    closed = np.zeros(size, bool)
    closed[rare] = size * bdtr(count[rare], n[rare], r) < _CHANCE
    return closed
