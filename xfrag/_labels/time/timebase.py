"""How a model counts time, so that it can serve other dates than it was fitted on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Array
from ..._series.clock import Clock, Cycle
from ..axis import Axis
from .periods import Periods
from .steps import DAY

_UNITS = {"days": DAY, "h": 3600.0, "min": 60.0, "s": 1.0}


class Timebase(NamedTuple):
    #: The first stamp of the fit, in UTC if there is a zone, and its calendar.
    origin: str
    calendar: str
    #: The zone whose clock the cycles follow, or "".
    zone: str
    #: The usual step in seconds, and in calendar months if it is a whole number of those, else 0.
    step: float
    months: int
    #: Whether the step was given, so that the rows need not have it.
    is_given: bool
    #: In seconds, the main one first.
    periods: tuple[float, ...]

    def clock(self, stamps: Array) -> Clock:
        axis = Axis("time", stamps.dtype.name, self.origin, self.calendar)
        seconds = local = axis.encode(stamps)
        if self.months:
            seconds = local = self.step * np.round(seconds / self.step)
        elif self.zone:
            origin = self._local(np.array([self.origin], "M8[s]"))
            local = axis.encode(self._local(stamps)) - axis.encode(origin)
        cycles = (Cycle(each / self.step, local / each) for each in self.periods)
        return Clock(seconds / self.step, tuple(cycles))

    def _local(self, stamps: Array) -> Array:
        zone = Periods("D", self.zone).tz
        return pd.DatetimeIndex(stamps, tz="UTC").tz_convert(zone).tz_localize(None).values

    def describe(self, seconds: float) -> str:
        """Put a duration into words, in the largest unit of which it has two or more."""
        unit = next((name for name, size in _UNITS.items() if seconds >= 2 * size), "s")
        return f"{seconds / _UNITS[unit]:.5g} {unit}"
