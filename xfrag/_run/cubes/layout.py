"""A variable, its helpers and its mask as cubes (*labels, T, Y, X), and their tiles."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ... import _chunks
from ..._cubes.basis import Grid, is_fast_length
from ..._labels.read.space import SpaceAxis, mask_for
from ..._labels.values import plain
from ..._model.series_contents import CubeFit, Group
from ..._series.clock import REPEATS
from ..series.call import Call

#: A tile has at most so many cells, images, and pixels a side, its margins included. The last two
#: bound the cost of a transform for each cell.
TILE_CELLS = 2**22
_TILE_IMAGES = 1024
_TILE_SIDE = 320
#: A tile sees so many pixels beyond its core, of which it shares half with its neighbour's.
_MARGIN = 32
#: It also sees this share of its images before its core, and as many after.
_MARGIN_IN_TIME = 1 / 12
#: A season has up to so many harmonics, each of which spans more than two steps.
_HARMONICS = 3


class CubeLayout(NamedTuple):
    call: Call
    group: Group

    @property
    def name(self) -> str:
        return self.group.filled[0]

    @property
    def dims(self) -> tuple[str, ...]:
        return (*self.group.apart, self.call.dim, *self.group.across)

    @property
    def axes(self) -> tuple[SpaceAxis, ...]:
        """One dimension of space is the last of two."""
        absent = SpaceAxis("", 1.0, "", np.zeros(1))
        return (absent, *self.call.space)[-2:]

    def cuts(self, longest_gap: float | None, fit: CubeFit | None) -> tuple[_chunks.Cuts, ...]:
        """Cut the cube, such that a tile sees whether a gap is longer than so many steps.

        Space is cut as for the `fit`, if there is one.
        """
        space = fit.cuts if fit else tuple(map(_space_cuts, self.axes))
        pixels = math.prod(min(each.size + 2 * each.margin, _TILE_SIDE) for each in space)
        most = min(TILE_CELLS // pixels, _TILE_IMAGES)
        t = self.call.timeline.clock.t
        if len(t) <= most:
            return (_chunks.Cuts(len(t), len(t), 0), *space)
        margin = math.ceil(_MARGIN_IN_TIME * most)
        size = math.ceil(len(t) / math.ceil(len(t) / (most - 2 * margin)))
        if longest_gap is not None:
            reach = np.searchsorted(t, t + longest_gap + 1, side="right") - np.arange(len(t))
            margin = max(margin, int(reach.max()))
        return (_chunks.Cuts(len(t), size, margin), *space)

    def grid(self, place: _chunks.Place) -> Grid:
        images, rows, columns = place.outer
        clock = self.call.timeline.clock.take(slice(images.start, images.stop))
        harmonics = [
            (cycle, k)
            for cycle in clock.cycles
            for k in range(1, _HARMONICS + 1)
            if cycle.length > 2 * k
        ]
        angles = [2 * np.pi * k * cycle.turns for cycle, k in harmonics]
        waves = [wave(angle) for angle in angles for wave in (np.cos, np.sin)]
        seasons = np.reshape(waves, (-1, len(images))).T
        repeats = [np.ptp(clock.t) + 1 >= REPEATS * cycle.length for cycle, _ in harmonics]
        n_repeating = 2 * int(np.cumprod(repeats).sum())
        return Grid(clock.t, self.axes[0].at(rows), self.axes[1].at(columns), seasons, n_repeating)

    def cubes(self, mask: object, has_model: bool) -> list[Any]:
        """Return the variable, its mask and its helpers. A model brings its own mask."""
        dataset = self.call.dataset
        values, *helpers = (
            self._cube(xr.Variable(dataset[name].dims, plain(dataset[name])))
            for name in self.group.variables
        )
        if mask is not None:
            exists = self._cube(self._mask(mask))
        elif has_model:
            exists = np.ones((1,) * values.ndim, bool)
        else:
            exists = (values == values).any(axis=-3, keepdims=True)
        return [values, exists, *helpers]

    def variable(self, data: Any, last: tuple[str, ...] = ()) -> xr.Variable:
        """Label `data` (*labels, T, Y, X, *last), in the order of the input."""
        if len(self.call.space) == 1:
            data = data[(..., 0, slice(None), *[slice(None)] * len(last))]
        labelled = xr.Variable((*self.dims, *last), data)
        return labelled.transpose(*last, *self.call.dataset[self.name].dims)

    def _cube(self, variable: xr.Variable) -> Any:
        data = variable.set_dims(self.dims).data
        return data[..., None, :] if len(self.call.space) == 1 else data

    def _mask(self, mask: object) -> xr.Variable:
        """One that changes in time holds, for an image that is put in, as for the one before."""
        given, _, dim, timeline, *_ = self.call
        exists = mask_for(given, mask, given[self.name], self.group.across)
        if dim not in exists.dims:
            return exists
        rows = timeline.rows
        last = np.maximum.accumulate(np.where(rows >= 0, np.arange(len(rows)), 0))
        return exists.isel({dim: rows[last]})


def _space_cuts(axis: SpaceAxis) -> _chunks.Cuts:
    n = len(axis.position)
    if n <= _TILE_SIDE and not axis.circle:
        return _chunks.Cuts(n, n, 0)
    margin = min(_MARGIN, n // 2)
    size = math.ceil(n / math.ceil(n / (_TILE_SIDE - 2 * margin)))
    while not _holds_margin(n, size, margin):
        size -= 1
    # A slightly larger core may give the tiles, at an edge and within, a fast transform.
    larger = range(size, min(_TILE_SIDE - 2 * margin, n) + 1)
    fast = (k for k in larger if is_fast_length(k + margin) and is_fast_length(k + 2 * margin))
    size = next((k for k in fast if _holds_margin(n, k, margin)), size)
    return _chunks.Cuts(n, size, margin, margin // 2, bool(axis.circle))


def _holds_margin(n: int, size: int, margin: int) -> bool:
    """The last core must hold what it shares."""
    return not 0 < n % size < margin
