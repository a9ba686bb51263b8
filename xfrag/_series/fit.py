"""All that is fitted to one record, and the estimates that it gives of that or of another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, divide
from .._core.constraints import Bounds, Constraints
from .._core.estimate import Estimate
from .._core.mistakes import far_outside, span_of
from .blend.model import Filled, HeldOut
from .quantities import resting
from .record import Record
from .table import TableFit


class RecordFit(NamedTuple):
    table: TableFit
    #: The others have a row for each series. As in `Record`:
    limits: Array
    #: 0 if the series rests on zero, else minus infinity.
    floor: Array
    #: The power of its draws above a lower bound.
    power: Array
    #: For an angle, where its range starts.
    start: Array
    #: (S, 2): the RMSE of the fill and of straight lines, on held-out gaps.
    held_out: Array
    #: (S, 3): the `span_of` the sound readings, if it is known.
    span: Array | None = None

    @classmethod
    def fit(cls, record: Record, wanted: Array, gaps: Array) -> "RecordFit":
        """Fit the series that are `wanted` (S,), for gaps like `gaps` (T, S)."""
        owner = record.owner
        table, trials = TableFit.fit(record.table(), wanted[owner], gaps[:, owner], record.clock)
        series = record.readings.T
        return cls(
            table,
            record.limits,
            np.array([0.0 if resting.rests_on_zero(y) else -np.inf for y in series]),
            np.array([resting.power_of(y) for y in series]),
            np.array([q.start_of_range(y) for q, y in zip(record.quantities, series, strict=True)]),
            _held_out_rmse(record, trials, table.spread),
            np.array([span_of(y) for y in series]),
        )

    def unfamiliar(self, record: Record) -> Array:
        """Tell which readings (T, S) inform another series from far outside the fit's range."""
        far = np.zeros(record.readings.shape, bool)
        if self.span is None:
            return far
        for blend in self.table.blends:
            filled = set(record.owner[blend.filled_columns])
            for k in set(record.owner[blend.columns]):
                quantity = record.quantities[k]
                # Counters are meant to leave their range, and angles cannot.
                if filled - {k} and not (quantity.direction or quantity.turn):
                    far[:, k] = far_outside(record.readings[:, k], *self.span[k])
        return far

    def constraints(self, record: Record, k: int, bounds: Bounds) -> Constraints:
        """Add the floor of series `k` to its `bounds`, unless the record goes below it."""
        bounds = resting.with_floor(bounds, self.floor[k], record.readings[:, k])
        return Constraints(bounds, record.quantities[k].direction)

    def estimates(
        self, record: Record, bounds: Sequence[Bounds], n_draws: int, random: np.random.Generator
    ) -> Iterator[Estimate]:
        """Yield the estimate (1, T) of each of the first series, which have `bounds`.

        A counter's is that of its `running` readings.
        """
        owner = record.owner[record.owner < len(bounds)]
        filled = self.table.fill(record.table(), len(owner), record.clock, n_draws, random)
        spread = self.table.spread[: len(owner)]
        for k, quantity in enumerate(record.quantities[: len(bounds)]):
            part = Filled(*(each[..., owner == k] for each in filled))
            limits = self.constraints(record, k, bounds[k]).bounds
            yield quantity.kept_estimate(
                part, spread[owner == k][0], self.start[k], limits, self.power[k]
            )


def _held_out_rmse(record: Record, parts: list[HeldOut], spread: Array) -> Array:
    """Score the held-out fills, and straight lines through the same gaps, in the data's units."""
    squares = np.zeros((len(record.quantities), 2))
    counts = np.zeros((len(record.quantities), 1))
    if not parts:
        return np.nan * squares
    trials = HeldOut(*map(np.concatenate, zip(*parts, strict=True)))
    owner = record.owner
    running = record.running
    for k, cut in np.unique(np.c_[owner[trials.column], trials.cut], axis=0):
        quantity = record.quantities[k]
        columns = np.flatnonzero(owner == k)
        rows = (owner[trials.column] == k) & (trials.cut == cut)
        value, stderr = np.full((2, len(running), len(columns)), np.nan)
        at = trials.step[rows], trials.column[rows] - columns[0]
        value[at] = trials.value[rows]
        stderr[at] = trials.stderr[rows]
        hidden = ~np.isnan(value).any(axis=1)
        filled = Filled(value[hidden], stderr[hidden], np.empty((0, *value[hidden].shape)))
        y = running[:, k]
        fills = (
            quantity.estimate(filled, spread[columns[0]]).value[0],
            quantity.lines(np.where(hidden, np.nan, y))[hidden],
        )
        squares[k] += [np.sum(quantity.error(each, y[hidden]) ** 2) for each in fills]
        counts[k] += hidden.sum()
    return np.sqrt(divide(squares, counts, np.nan))
