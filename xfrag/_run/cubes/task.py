"""The work on one tile of one label: fit if need be, fill, and summarise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import _chunks
from ..._core.arrays import Array
from ..._core.constraints import Bounds, Constraints
from ..._core.draws import normals
from ..._core.estimate import Source
from ..._core.summary import drawn, summary
from ..._cubes.basis import REAL, Grid
from ..._cubes.gaps import time_to_reading
from ..._cubes.screening import Screened
from ..._cubes.tile import Tile, TileFit
from ..._model.series_contents import TileModel
from ..._series.blend.model import Filled
from ..._series.quantities.angles import wrapped
from ..._series.quantities.quantity import Quantity
from ..series.alerts import SeriesAlerts
from ..series.task import FillOptions, checked

#: A gap is longer than `longest_gap` only by more than this share of a step.
_SLACK = 1e-6


@dataclass(frozen=True)
class CubeTask:
    #: The variable that is filled comes first, and then its helpers.
    names: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    bounds: Bounds
    options: FillOptions
    alerts: SeriesAlerts
    #: The fields of the result, for one cell.
    dtype: np.dtype[Any]
    place: _chunks.Place
    grid: Grid
    model: TileModel | None = None
    #: Each fit of a fill adds its label and its held-out errors.
    held_out: list[tuple[int, Array]] = field(default_factory=list)

    def tile(self, values: Array, exists: Array, *helpers: Array) -> Tile:
        """Screen the variables. Readings outside the mask take no part."""
        fit = self.model and self.model.fit
        limits = [None] * len(self.names) if fit is None else fit.limits.tolist()
        variables = []
        for k, given in enumerate([np.where(exists, values, np.nan), *helpers]):
            given = checked(given, self.names[k], self.quantities[k])
            variables.append(Screened.of(given, self.quantities[k], limits[k]))
            if k or not self.options.screen:
                first = self.place.outer[0].start
                self.alerts.suspect_cells(self.names[k], given, variables[k].suspect, first)
        return Tile(self.grid, variables[0], variables[1:])

    def fit(self, values: Array, exists: Array, *helpers: Array) -> TileModel:
        tile = self.tile(values, exists, *helpers)
        fit = TileFit.fit(tile, for_other_dates=True)[0] if _can_fit(tile) else None
        if fit is None and exists.any():
            self.alerts.no_model(self.names[0])
        return TileModel(fit, np.broadcast_to(exists, values.shape).max(axis=0))

    def fill(self, values: Array, exists: Array, *helpers: Array) -> Array:
        """Return records (T, Y, X)."""
        exists = self.mask(exists)
        tile = self.tile(values, exists, *helpers)
        missing = np.isnan(values) | (tile.target.suspect & self.options.screen)
        self.alerts.bounds(self.names[0], values[~missing], self.bounds)
        out = np.empty(values.shape, self.dtype)
        for name in float_fields(self.dtype):
            blank = np.where(missing, np.nan, 0 if name == "stderr" else values)
            out[name] = blank[..., None] if name == "draws" else blank

        wanted = np.zeros(values.shape, bool)
        kept = self.place.within(_chunks.Cuts.kept)
        wanted[kept] = (missing & exists & ~self._is_too_long(missing))[kept]
        if wanted.any():
            self._fill_in(out, tile, wanted)
            if np.isnan(out["value"][wanted]).any():
                self.alerts.no_model(self.names[0])
        out["source"] = np.where(missing, Source.RECONSTRUCTED.value, Source.OBSERVED.value)
        out["source"][np.isnan(out["value"])] = Source.UNAVAILABLE
        if self.options.screen:
            out["suspect"] = tile.target.suspect
        return out

    def mask(self, exists: Array) -> Array:
        """A mask of one cell stands for that of the model."""
        return self.model.mask if self.model and exists.size == 1 else exists

    def _fill_in(self, out: Array, tile: Tile, wanted: Array) -> None:
        fit = self.model and self.model.fit
        heads = None
        if self.model is None and _can_fit(tile):
            fit, heads = TileFit.fit(tile, for_other_dates=False)
            self.held_out.append((self.place.label, fit.held_out))
        if fit is None:
            return
        value, stderr, errors = fit.filled(tile, wanted, self._noise, heads)
        estimate, limits = fit.estimate(tile.target, Filled(value, stderr, errors[:0]), self.bounds)
        for name, each in summary(estimate, Constraints(), self.options.interval).items():
            out[name][wanted] = each[0] if name == "stderr" else np.clip(each[0], *limits)
        # One draw at a time, which bounds the memory.
        for k, error in enumerate(errors):
            estimate, _ = fit.estimate(tile.target, Filled(value, stderr, error[None]), self.bounds)
            draw = drawn(estimate, Constraints(limits), np.empty((1, 1, 0)))[0, 0]
            turn = self.quantities[0].turn
            out["draws"][..., k][wanted] = wrapped(draw, fit.start, turn) if turn else draw

    def _noise(self, number: int, shape: tuple[int, ...]) -> Iterator[Array]:
        """Yield noise that depends on a cell's place in the cube, so that tiles agree on it."""
        lengths = [each.length for each in self.place.cuts]
        steps = [k if n > 1 else [0] for k, n in zip(self.place.outer, shape, strict=True)]
        for draw in range(self.options.n_draws):
            cells = np.ravel_multi_index(np.ix_(*steps), lengths, mode="wrap").ravel()
            entropy = [self.options.seed, self.place.label, number, draw, *self.names[0].encode()]
            stream = int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])
            yield normals(stream, cells, 1, 1).reshape(shape).astype(REAL)

    def _is_too_long(self, missing: Array) -> Array:
        """A pixel's gap lasts from one step after a reading to the next reading."""
        if self.options.longest_gap is None:
            return np.zeros((1, 1, 1), bool)
        t = self.grid.t
        padded = np.pad(~missing, [(1, 1), (0, 0), (0, 0)], constant_values=True)
        since, until = time_to_reading(np.r_[t[0] - 1, t, t[-1] + 1], padded)
        return (since + until)[1:-1] > (self.options.longest_gap + 1) * (1 + _SLACK)


def _can_fit(tile: Tile) -> bool:
    return bool(np.count_nonzero(~np.isnan(tile.target.readings)) > 1)


def float_fields(dtype: np.dtype[Any]) -> list[str]:
    return [name for name in dtype.names or () if dtype[name].base.kind == "f"]


def mixed(first: Array, second: Array, share: Array, turn: float = 0.0) -> Array:
    """Equation (F20): mix the records of two tiles, with the second's `share` along the last axis.

    Angles, of which `turn` make a circle, are not mixed across their seam.
    """
    out = np.where(share < 1 / 2, first, second)
    for one, other in ((first, second), (second, first)):
        is_open = one["source"] == Source.UNAVAILABLE
        out[is_open] = other[is_open]
    both = (first["source"] == Source.RECONSTRUCTED) & (second["source"] == Source.RECONSTRUCTED)
    weight = np.broadcast_to(share, both.shape)[both]
    for name in float_fields(out.dtype):
        a, b = (each[name][both].T for each in (first, second))
        is_across_seam = np.abs(b - a) > (turn / 2 or np.inf)
        out[name][both] = np.where(is_across_seam, out[name][both].T, a + weight * (b - a)).T
    return out
