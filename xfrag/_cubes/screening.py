"""Readings of a cube that are more likely faults than measurements."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.mistakes import FEW, RUN_OFFSET, far_out, is_code, limit_of
from .._series.quantities.quantity import Quantity

#: A spike exceeds this quantile of the steps across a cell, by this factor.
_STEEP = 0.999
_ABOVE_STEPS = 1.5


class Screened(NamedTuple):
    """One variable of a tile."""

    quantity: Quantity
    #: (T, Y, X) each: the readings without the suspects, and those.
    readings: Array
    suspect: Array
    #: How far a reading may lie outside the range of its neighbours.
    limit: float

    @classmethod
    def of(cls, values: Array, quantity: Quantity, limit: float | None = None) -> Screened:
        """Find codes, far values, spikes and stuck pixels, by a model's `limit` or by their own."""
        seen = ~np.isnan(values)
        suspect = np.zeros(values.shape, bool)
        if seen.sum() >= FEW:
            suspect[seen] = is_code(values[seen])
        y = np.where(suspect, np.nan, values)
        if seen.sum() >= FEW and not quantity.turn:
            y = plain_fields(quantity, y)[0]
            seen = ~np.isnan(y)
            suspect[seen] = far_out(y[seen])
            y = np.where(suspect, np.nan, y)
            spikes, widths = _spikes(y)
            limit = _spike_limit(y, spikes, widths) if limit is None else limit
            suspect |= (spikes > limit) | _is_stuck(y)
        readings = np.where(suspect, np.nan, values)
        return cls(quantity, readings, suspect, np.inf if limit is None else limit)

    @property
    def fields(self) -> list[Array]:
        return plain_fields(self.quantity, self.readings)


def plain_fields(quantity: Quantity, values: Array) -> list[Array]:
    """Return the one or two cubes that are modelled in the place of `values`."""
    return [each.reshape(values.shape) for each in quantity.plain(values.ravel()).T]


def _spike_limit(y: Array, spikes: Array, widths: Array) -> float:
    """A spike must also exceed the steps that the rest of the cube has, as at its fronts."""
    # No size is finer than the readings, which may be rounded.
    resolution = widths[widths > 0].min() if widths.any() else 0
    limit = limit_of(spikes[spikes > 0] + resolution, int(np.sum(~np.isnan(y))))
    if (spikes > limit).any():
        widths = _spikes(np.where(spikes > limit, np.nan, y))[1]
    return max(limit, _ABOVE_STEPS * float(np.quantile(widths, _STEEP)))


def _spikes(y: Array) -> tuple[Array, Array]:
    """Return how far each reading lies outside the range of its neighbours, and that range's width.

    A reading needs two neighbours or more, in time or in space.
    """
    low = np.full_like(y, np.nan)
    high = low.copy()
    count = np.zeros(y.shape, np.int8)
    for axis in range(y.ndim):
        earlier, later = ((slice(None),) * axis + (k,) for k in (slice(-1), slice(1, None)))
        for own, other in ((earlier, later), (later, earlier)):
            np.fmin(low[own], y[other], out=low[own])
            np.fmax(high[own], y[other], out=high[own])
            count[own] += ~np.isnan(y[other])
    spikes = np.where(count > 1, np.fmax(np.fmax(low - y, y - high), 0), 0)
    return spikes, np.nan_to_num(high - low)


def _is_stuck(y: Array) -> Array:
    """Tell a pixel's runs of equal readings that are far longer than those of all others."""
    by_pixel = np.moveaxis(y, 0, -1)
    seen = ~np.isnan(by_pixel)
    readings = by_pixel[seen]
    is_start = np.r_[True, readings[1:] != readings[:-1]]
    counts = seen.sum(axis=-1).ravel()
    is_start[(np.cumsum(counts) - counts)[counts > 0]] = True
    lengths = np.diff(np.flatnonzero(is_start), append=len(readings))
    # A field rests on its extremes, as rain does on zero and the sea on its freezing point.
    rests = np.isin(readings[is_start], [readings.min(), readings.max()])
    sizes = np.where(rests, 0.0, lengths + RUN_OFFSET)
    stuck = np.zeros(by_pixel.shape, bool)
    stuck[seen] = np.repeat(sizes > limit_of(sizes), lengths)
    return np.moveaxis(stuck, -1, 0)
