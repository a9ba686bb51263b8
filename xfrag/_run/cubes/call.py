"""From a call with `space=` to tasks on tiles, and from their results to fields, fits or scores."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ... import _chunks, _keywords, _limits
from ..._core.arrays import Array
from ..._core.constraints import Bounds
from ..._labels.values import result_type
from ..._model.series_contents import CubeFit, SeriesContents
from ..._types import BoundsLike, MonotoneLike
from ..series.call import Call
from ..series.fields import Fields, Found
from ..series.match import fits_for
from ..series.task import FillOptions, record_type
from ..series.validation import means
from .layout import CubeLayout
from .task import CubeTask, mixed
from .validation import score_sums

#: While a tile is filled, each of its cells takes about so many numbers, and three for each draw.
_NUMBERS = 40
_NUMBERS_OF_A_DRAW = 3


class CubeCall:
    """The work on one variable."""

    def __init__(
        self,
        layout: CubeLayout,
        mask: object,
        model: SeriesContents | None,
        options: FillOptions,
        bounds: Bounds,
    ) -> None:
        call, group = layout
        self._layout = layout
        self._fits = None if model is None else fits_for(call.dataset, group, model)
        self._cuts = layout.cuts(options.longest_gap, self._fits[0] if self._fits else None)
        cells = np.prod([min(k.size + 2 * k.margin, k.length * (1 + k.wraps)) for k in self._cuts])
        _limits.check(
            "The number of values in one tile",
            int(cells) * (_NUMBERS + _NUMBERS_OF_A_DRAW * options.n_draws),
            _limits.VALUES_IN_MEMORY,
            "ask for fewer draws, or a shorter longest_gap",
        )
        self._cubes = layout.cubes(mask, model is not None)
        _limits.check(
            f"The number of tiles of {layout.name!r}",
            math.prod([*self._cubes[0].shape[:-3], *(each.n_tiles for each in self._cuts)]),
            _limits.TILES,
            "fill a part of the dates or labels at a time",
        )
        self._dtype = record_type(options, result_type(call.dataset[layout.name].dtype))
        quantities = tuple(call.quantities[name] for name in group.variables)
        self._turn = quantities[0].turn
        self._task = partial(
            CubeTask, group.variables, quantities, bounds, options, call.alerts, self._dtype
        )

    def fill(self) -> tuple[Fields, list[Array]]:
        """Return the fields of the result; unless they are lazy, each label's held-out errors."""
        is_lazy = any(map(_chunks.is_lazy, self._cubes))
        found: list[tuple[int, Array]] = []

        def work_at(place: _chunks.Place) -> Callable[..., Array]:
            return self._task_at(place, [] if is_lazy else found).fill

        mix = partial(mixed, turn=self._turn)
        records = _chunks.in_tiles(work_at, self._cubes, self._cuts, self._dtype, mix)
        fields = {
            name: self._layout.variable(records[name], ("draw",) if name == "draws" else ())
            for name in self._dtype.names or ()
        }
        fields["source"].attrs["space"] = " ".join(self._layout.group.across)
        for label, fit in enumerate(self._fits or ()):
            found.append((label, fit.held_out))
        labels = range(0 if is_lazy else int(np.prod(records.shape[:-3])))
        return fields, [_pooled([each for k, each in found if k == label]) for label in labels]

    def fit(self) -> tuple[CubeFit, ...]:
        tiles = _chunks.by_tile(lambda place: self._task_at(place).fit, self._cubes, self._cuts)
        space = self._cuts[1:]
        return tuple(
            CubeFit(space, tuple(each), _pooled([tile.fit.held_out for tile in each if tile.fit]))
            for each in tiles
        )

    def scores(self, extrapolate: bool) -> list[xr.Variable]:
        """Return each score, along the methods and the labels."""

        def work_at(place: _chunks.Place) -> Callable[..., Array]:
            return partial(score_sums, self._task_at(place), extrapolate)

        sums = np.sum(_chunks.by_tile(work_at, self._cubes, self._cuts), axis=1)
        table = means(np.moveaxis(sums, 0, -1))
        shape = (len(table), *self._cubes[0].shape[:-3])
        dims = (*self._layout.group.apart, "method")
        by_score = table.swapaxes(0, 1)
        return [xr.Variable(dims, np.moveaxis(each.reshape(shape), 0, -1)) for each in by_score]

    def _task_at(self, place: _chunks.Place, held_out: Any = None) -> CubeTask:
        _, row, column = place.numbers
        number = row * self._cuts[2].n_tiles + column
        model = None if self._fits is None else self._fits[place.label].tiles[number]
        return self._task(
            place, self._layout.grid(place), model, [] if held_out is None else held_out
        )


def cube_calls(
    call: Call,
    mask: object,
    model: SeriesContents | None = None,
    options: FillOptions = FillOptions(),
    bounds: BoundsLike = None,
    monotone: MonotoneLike = None,
) -> dict[str, CubeCall]:
    if any(_keywords.directions(monotone, call.names).values()):
        raise ValueError(
            "monotone= is for counters, which are filled one by one; leave out either it or space=."
        )
    limits = _keywords.bounds(bounds, call.names)
    layouts = (CubeLayout(call, group) for group in call.groups)
    return {k.name: CubeCall(k, mask, model, options, limits[k.name]) for k in layouts}


def filled_cubes(calls: dict[str, CubeCall]) -> Iterator[Found]:
    return ((name, *each.fill()) for name, each in calls.items())


def _pooled(rmse: Sequence[Array]) -> Array:
    """Pool the held-out errors of tiles, for the fill and for straight lines."""
    known = [each**2 for each in rmse if not np.isnan(each).any()]
    return np.sqrt(np.mean(known, axis=0)) if known else np.full(2, np.nan)
