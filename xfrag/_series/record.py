"""The readings of several series, screened and made ready for the models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .clock import Clock
from .quantities.counters import Resets
from .quantities.quantity import Quantity
from .schedule import pauses
from .screening import Limits, codes, suspect_angles, suspects


class Record(NamedTuple):
    """The series that are filled come first, and then those that only help."""

    quantities: Sequence[Quantity]
    clock: Clock
    #: (T, S) each: the readings without the suspects, and those.
    readings: Array
    suspect: Array
    #: The steps at times of the period that the series never has.
    off_schedule: Array
    #: As in `Resets`.
    offset: Array
    across_reset: Array
    #: (S, 4): the `Limits` of each series.
    limits: Array

    @classmethod
    def of(
        cls,
        values: Array,
        quantities: Sequence[Quantity],
        clock: Clock,
        limits: Array | None = None,
    ) -> "Record":
        """Screen the `values` (T, S), by the `limits` of a model or by their own."""
        suspect = np.column_stack(list(map(codes, values.T)))
        used = np.empty((len(quantities), len(Limits._fields)))
        for k, (quantity, y) in enumerate(zip(quantities, values.T, strict=True)):
            y = np.where(suspect[:, k], np.nan, y)
            y = y if quantity.turn else quantity.plain(y)[:, 0]
            used[k] = usual = Limits.of(y) if limits is None else Limits(*limits[k])
            if quantity.turn:
                suspect[:, k] |= suspect_angles(y, usual, quantity.turn)
            else:
                suspect[:, k] |= suspects(y, usual, bool(quantity.direction))
        readings = np.where(suspect, np.nan, values)
        seen = ~np.isnan(values)
        paused = pauses(seen, clock)
        resets = map(Resets.of, readings.T, (each.direction for each in quantities))
        offset, across_reset = (np.column_stack(each) for each in zip(*resets, strict=True))
        return cls(quantities, clock, readings, suspect, paused, offset, across_reset, used)

    @property
    def gaps(self) -> Array:
        return np.isnan(self.readings) & ~self.off_schedule

    @property
    def running(self) -> Array:
        """The readings, with counters running on across their resets."""
        return self.readings + self.offset

    @property
    def owner(self) -> Array:
        """The series that each column of the `table` stands for."""
        widths = [2 if each.turn else 1 for each in self.quantities]
        return np.repeat(np.arange(len(widths)), widths)

    def table(self) -> Array:
        return np.hstack(list(map(Quantity.plain, self.quantities, self.running.T)))
