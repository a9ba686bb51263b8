"""Where the steps of a record lie in time, and in each cycle."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array

#: A cycle has a shape once the record holds so many periods: two, give or take a few steps.
REPEATS = 1.9


class Cycle(NamedTuple):
    #: The period, in steps. It need not be a whole number.
    length: float
    #: (T,): how many periods have passed at each step, since an origin that all records share.
    turns: Array

    @property
    def size(self) -> int:
        """The number of phases."""
        return round(self.length)

    @property
    def first_period(self) -> int:
        """The number of the first period since the origin."""
        return int(np.round(self.turns.min() * self.size)) // self.size

    @property
    def cell(self) -> Array:
        """Each step's place in a table with a row for each period and a column for each phase."""
        return np.round(self.turns * self.size).astype(int) - self.first_period * self.size

    def table(self, values: Array) -> Array:
        """Add up values (T, S) by period and phase: (periods, phases, S)."""
        cell = self.cell
        cells = (cell.max() // self.size + 1) * self.size
        sums = [np.bincount(cell, each, cells) for each in values.T]
        return np.stack(sums, axis=1).reshape(-1, self.size, len(sums))

    def at_steps(self, table: Array) -> Array:
        return table.reshape(-1, table.shape[2]).take(self.cell, axis=0)


class Clock(NamedTuple):
    #: (T,): the time in steps, since an origin that the model keeps.
    t: Array
    #: The main cycle comes first.
    cycles: tuple[Cycle, ...]
    #: (T,): the steps that the record's schedule does not have, and that get no row.
    closed: Array | None = None
    #: (T,): the steps that only `step=` put in, which are filled whatever the readings show.
    asked: Array | None = None

    @property
    def is_open(self) -> Array:
        return np.ones(len(self.t), bool) if self.closed is None else ~self.closed

    @property
    def durations(self) -> Array:
        """How long each step lasts: 1, but less where a logger ran faster, and 0 if closed."""
        intervals = np.diff(self.t)
        longer = np.maximum(np.r_[0, intervals], np.r_[intervals, 0])
        return np.minimum(longer, 1) * self.is_open

    @property
    def period(self) -> int:
        """The steps of the main cycle; 1 if there is none."""
        return self.cycles[0].size if self.cycles else 1

    def take(self, steps: slice | Array) -> "Clock":
        cycles = (each._replace(turns=each.turns[steps]) for each in self.cycles)
        masks = (None if each is None else each[steps] for each in (self.closed, self.asked))
        return Clock(self.t[steps], tuple(cycles), *masks)
