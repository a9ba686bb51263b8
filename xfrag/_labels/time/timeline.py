"""Time stamps as loggers write them, placed on a regular row of steps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ... import _limits
from ..._core.arrays import Array
from ..._series.cycles import Cycle
from ..axis import Axis
from .periods import Periods
from .stamps import time_stamps
from .steps import DAY, completed, usual_step, year_of

#: A record with fewer rows than one in so many steps has a stray stamp, or is no regular series.
_SPARSEST = 200


@dataclass(frozen=True)
class Timeline:
    #: For each step: its stamp, in UTC if the stamps have a `zone`, and its row or -1.
    stamps: Array
    rows: Array
    zone: Any
    #: The usual step, in seconds.
    step: float
    #: The period, and then the week if the record shows one too.
    cycles: tuple[Cycle, ...]

    @classmethod
    def of(cls, dataset: xr.Dataset, dim: str, period: Any, tz: Any) -> Timeline:
        stamps, zone = time_stamps(dataset, dim)
        order = _order(stamps, dim)
        stamps, axis = stamps[order], Axis.of(dim, stamps)
        seconds = axis.encode(stamps)
        steps, year = np.diff(seconds), year_of(axis)
        step, months = usual_step(steps, year)
        slots = np.r_[0, np.cumsum(np.maximum(np.round(steps / step), 1))]
        if slots[-1] > min(_limits.STEPS, max(_SPARSEST * len(slots), 100_000)):
            k = steps.argmax()
            raise ValueError(
                f"{dim!r} has {len(slots):,} stamps, but would need {slots[-1]:,.0f} steps of "
                f"{step:g} s. Its longest break is from {stamps[k]} to {stamps[k + 1]}; drop "
                "stray stamps, or fill the parts one by one."
            )
        rows = np.full(int(slots[-1]) + 1, -1)
        rows[slots.astype(int)] = order
        stamps = completed(stamps, slots.astype(int), step, months, zone)
        local = (
            step * np.arange(len(rows))
            if months
            else _clock_seconds(stamps, axis, zone if tz is None else tz)
        )
        return cls(stamps, rows, zone, step, _cycles(local, step, _period(period, step, year, dim)))

    def steps_in(self, duration: Any, keyword: str) -> int:
        """Return how many whole steps a duration holds."""
        if isinstance(duration, int | float | np.integer | np.floating) and not isinstance(
            duration, np.timedelta64
        ):
            raise ValueError(
                f"{keyword} must be a duration such as '3h', not the number {duration}."
            )
        return int(_seconds(duration, keyword) / self.step + 0.1)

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
    if len(stamps) < 2:
        raise ValueError(
            f"{dim!r} has only one stamp, so there is no series to fill; pass a longer record."
        )
    if (repeated := pd.Index(stamps).duplicated()).any():
        raise ValueError(
            f"{dim!r} has duplicate stamps, such as {stamps[repeated][0]}. Keep one of each with "
            f"ds.drop_duplicates({dim!r}); if the clock was put back there, give the stamps their "
            "time zone with tz_localize(..., ambiguous='infer')."
        )
    return np.argsort(stamps, kind="stable")


def _clock_seconds(stamps: Array, axis: Axis, zone: Any) -> Array:
    if zone is not None:
        if stamps.dtype == object:
            raise ValueError("cftime dates have no time zones; leave tz= out.")
        stamps = (
            pd.DatetimeIndex(stamps, tz="UTC")
            .tz_convert(Periods("D", zone).tz)
            .tz_localize(None)
            .values
        )
    seconds = axis.encode(stamps)
    return seconds - seconds[0]


def _seconds(duration: Any, keyword: str) -> float:
    text = f"1{duration}" if isinstance(duration, str) and duration[:1].isalpha() else duration
    seconds = pd.to_timedelta(text, errors="coerce") / pd.Timedelta(1, "s")
    if not seconds > 0:
        raise ValueError(
            f"{keyword} must be a positive duration such as '3h' or '2D', not {duration!r}."
        )
    return float(seconds)


def _period(given: Any, step: float, year: float, dim: str) -> float:
    if given is None:
        return DAY if step < 0.9 * DAY else year
    is_year = isinstance(given, str) and given.lstrip("1").lower() in ("y", "ys", "ye", "year")
    period = year if is_year else _seconds(given, "period")
    if period < 1.9 * step:
        raise ValueError(
            f"period={given!r} holds fewer than two steps of {dim!r}; pass a longer one."
        )
    return period


def _cycles(seconds: Array, step: float, period: float) -> tuple[Cycle, ...]:
    """Keep the period if the record repeats it, and the week if it has four."""
    cycles: list[Cycle] = []
    for length, repeats in {period: 1.9, 7 * DAY: 4}.items():
        count = round(length / step)
        if (
            count >= 2
            and len(seconds) >= repeats * count
            and (length == period or period == DAY or step > 0.9 * DAY)
        ):
            cycles.append(Cycle(count, np.round(seconds * count / length).astype(int)))
    return tuple(cycles)
