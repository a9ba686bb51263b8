"""Fit and fill a table (T, S) of series on the scale on which they are modelled."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .blend.model import Blend, Filled, HeldOut
from .clock import Clock
from .groups import groups


class TableFit(NamedTuple):
    blends: tuple[Blend, ...]
    #: (S,): the value of each series that has several readings, all equal; else NaN.
    constant: Array

    @classmethod
    def fit(
        cls, table: Array, wanted: Array, gaps: Array, clock: Clock
    ) -> "tuple[TableFit, list[HeldOut]]":
        """Fit the series that are `wanted` (S,), for gaps like `gaps` (T, S)."""
        low = np.fmin.reduce(table)
        high = np.fmax.reduce(table)
        is_constant = (low == high) & (np.sum(~np.isnan(table), axis=0) > 1)
        varies = low < high
        chosen = groups(table, np.flatnonzero(varies), np.flatnonzero(varies & wanted))
        fits = [
            Blend.fit(table, np.r_[filled, helpers], len(filled), gaps, clock)
            for filled, helpers in chosen
        ]
        blends = tuple(blend for blend, _ in fits)
        return cls(blends, np.where(is_constant, low, np.nan)), [each for _, each in fits]

    @property
    def spread(self) -> Array:
        """(S,): the standard deviation of the readings of each series in a blend; else 0."""
        spread = np.zeros(len(self.constant))
        for blend in self.blends:
            spread[blend.columns] = blend.unit
        return spread

    def fill(
        self, table: Array, size: int, clock: Clock, n_draws: int, random: np.random.Generator
    ) -> Filled:
        """Fill the first `size` series. One that has no model keeps its gaps."""
        readings = table[:, :size]
        # A series that was constant in the fit says nothing of one that has since moved.
        constant = self.constant[:size]
        holds = np.all(np.isnan(readings) | (readings == constant), axis=0)
        value = np.where(np.isnan(readings) & holds, constant, readings)
        out = Filled(value, 0 * value, np.zeros((n_draws, *value.shape)))
        for blend in self.blends:
            columns = blend.filled_columns
            kept = columns < size
            if np.isnan(table[:, columns[kept]]).any():
                for whole, part in zip(out, blend.fill(table, clock, n_draws, random), strict=True):
                    whole[..., columns[kept]] = part[..., kept]
        return out
