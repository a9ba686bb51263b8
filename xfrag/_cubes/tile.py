"""All that is fitted to one tile of a variable, and the estimate that it gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.constraints import Bounds
from .._core.estimate import Estimate
from .._series.blend.model import Filled
from .._series.quantities import resting
from .baselines import baseline, lines
from .basis import REAL, Grid
from .clouds import copied_clouds
from .field import FieldFit, Head, fill_field, fit_field
from .screening import Screened
from .slopes import slopes

#: Gets the number of a field and its shape, and yields a cube of white noise for each draw.
Noise = Callable[[int, tuple[int, ...]], Iterable[Array]]


class Tile(NamedTuple):
    grid: Grid
    target: Screened
    #: Along an axis that it lacks, a helper has the length 1.
    helpers: Sequence[Screened]

    @property
    def helper_fields(self) -> list[Array]:
        return [field for each in self.helpers for field in each.fields]


class TileFit(NamedTuple):
    #: Of what the helpers leave of each plain field of the target; and of the helpers' own fields,
    #: where they may have to be filled.
    fields: tuple[FieldFit, ...]
    helpers: tuple[FieldFit | None, ...]
    #: (fields, fields of helpers).
    beta: Array
    #: The `Screened.limit` of the target and of each helper.
    limits: Array
    #: As in `RecordFit`, for the target.
    floor: float
    power: int
    start: float
    held_out: Array
    #: The standard deviation of its first plain field.
    spread: float

    @classmethod
    def fit(cls, tile: Tile, for_other_dates: bool) -> tuple[TileFit, list[Head | None]]:
        """Also return what each field's fit has worked out, the target's first."""
        grid, target, _ = tile
        seen = ~np.isnan(target.readings)
        hidden = copied_clouds(seen, np.random.default_rng(0))
        plain = target.fields
        H = tile.helper_fields
        beta = np.array([slopes(np.where(hidden, np.nan, y), H) for y in plain])
        helpers = [
            _fit_helper(grid, h, for_other_dates) if is_used else (None, None)
            for h, is_used in zip(H, np.abs(beta).sum(axis=0), strict=True)
        ]
        helped = _Helped.of(grid, H, beta, helpers, lambda number, shape: ())
        fitted = [
            fit_field(grid, y - part, hidden, for_other_dates)
            for y, part in zip(plain, helped.values, strict=True)
        ]
        fits, held_out, heads = zip(*fitted, strict=True)
        readings = target.readings[seen]
        fit = cls(
            fits,
            tuple(each for each, _ in helpers),
            beta,
            np.array([each.limit for each in (target, *tile.helpers)]),
            0.0 if resting.rests_on_zero(readings) else -np.inf,
            resting.power_of(readings),
            target.quantity.start_of_range(readings),
            np.full(2, np.nan),
            float(np.nanstd(plain[0])),
        )
        if hidden.any():
            fit = fit._replace(held_out=fit._scores(tile, hidden, held_out, helped))
        return fit, [*heads, *(each for _, each in helpers)]

    def filled(
        self, tile: Tile, wanted: Array, noise: Noise, heads: Sequence[Head | None] | None = None
    ) -> Filled:
        """Fill the plain fields at the `wanted` cells. Only a fit's own tile has `heads`."""
        n = len(self.fields)
        heads = heads or [None] * (n + len(self.helpers))
        helpers = list(zip(self.helpers, heads[n:], strict=True))
        helped = _Helped.of(tile.grid, tile.helper_fields, self.beta, helpers, noise)
        parts = []
        for k, y in enumerate(tile.target.fields):
            white = noise(len(helpers) + k, y.shape)
            left = y - helped.values[k]
            parts.append(fill_field(self.fields[k], tile.grid, left, wanted, white, heads[k]))
        return helped.added(parts, wanted)

    def estimate(self, target: Screened, filled: Filled, bounds: Bounds) -> tuple[Estimate, Bounds]:
        """Return the estimate (1, cells) on the data's scale, and the limits that it keeps to."""
        limits = resting.with_floor(bounds, self.floor, target.readings)
        quantity = target.quantity
        return quantity.kept_estimate(filled, self.spread, self.start, limits, self.power), limits

    def _scores(self, tile: Tile, hidden: Array, parts: Sequence[Filled], helped: _Helped) -> Array:
        """Return the RMSE of the fill and of straight lines, at the `hidden` cells."""
        quantity, readings, *_ = tile.target
        filled = helped.added(parts, hidden)
        ours = self.estimate(tile.target, filled, Bounds())[0].value[0]
        theirs = baseline(lines, quantity, tile.grid, np.where(hidden, np.nan, readings), hidden)
        squares = np.mean(quantity.error(np.array([ours, theirs]), readings[hidden]) ** 2, axis=1)
        # Helpers are known under copied clouds, but may be missing under the real ones.
        gaps = np.isnan(readings) & ~np.isnan(readings).all(axis=0)
        if gaps.any() and (claimed := np.mean(filled.stderr**2)):
            squares[0] *= 1 + np.mean(helped.variance(gaps)) / claimed
        return np.sqrt(squares)


def _fit_helper(grid: Grid, h: Array, for_other_dates: bool) -> tuple[FieldFit | None, Head | None]:
    seen = ~np.isnan(h)
    if seen.all() and not for_other_dates:
        return None, None
    hidden = copied_clouds(seen, np.random.default_rng(0))
    fit, _, head = fit_field(grid.reduced_to(h.shape), h, hidden, for_other_dates)
    return fit, head


class _Helped(NamedTuple):
    """Equation (F19): what the helpers explain, once their own gaps are filled."""

    #: A cube for each field of the target.
    values: list[Array]
    beta: Array
    #: For each field of a helper that has gaps: its number, those gaps, and their fill.
    fills: list[tuple[int, Array, Filled]]

    @classmethod
    def of(
        cls,
        grid: Grid,
        H: Sequence[Array],
        beta: Array,
        fits: Sequence[tuple[FieldFit | None, Head | None]],
        noise: Noise,
    ) -> _Helped:
        values = [np.zeros((1, 1, 1)) for _ in beta]
        fills = []
        for j in np.flatnonzero(beta.any(axis=0)).tolist():
            h = H[j].copy()
            fit, head = fits[j]
            gaps = np.isnan(h)
            if fit is not None and gaps.any():
                own = grid.reduced_to(h.shape)
                fills.append((j, gaps, fill_field(fit, own, h, gaps, noise(j, h.shape), head)))
                h[gaps] = fills[-1][2].value
            values = [each + slope * h for each, slope in zip(values, beta[:, j], strict=True)]
        return cls(values, beta, fills)

    def variance(self, cells: Array) -> Array:
        """Return (cells, fields): what the errors of the helpers add."""
        out = np.zeros((cells.sum(), len(self.beta)))
        for slope, is_gap, fill in self._at(cells):
            out[is_gap] += np.outer(fill.stderr, slope) ** 2
        return out

    def added(self, parts: Sequence[Filled], cells: Array) -> Filled:
        """Add this to the fills of what it leaves."""
        value, stderr, z = (np.stack(each, axis=-1) for each in zip(*parts, strict=True))
        value += np.transpose([np.broadcast_to(each, cells.shape)[cells] for each in self.values])
        total = np.sqrt(stderr**2 + self.variance(cells))
        unit = 1 / np.where(total > 0, total, 1)
        z *= (stderr * unit).astype(REAL)
        for slope, is_gap, fill in self._at(cells):
            z[:, is_gap] += fill.errors[..., None] * (np.outer(fill.stderr, slope) * unit[is_gap])
        return Filled(value, total, z)

    def _at(self, cells: Array) -> Iterator[tuple[Array, Array, Filled]]:
        """Yield each helper's slopes, which of the `cells` it lacks, and its fill of those."""
        for j, gaps, fill in self.fills:
            number = np.where(gaps, np.cumsum(gaps).reshape(gaps.shape) - 1, -1)
            number = np.broadcast_to(number, cells.shape)[cells]
            is_gap = number >= 0
            yield self.beta[:, j], is_gap, Filled(*(each[..., number[is_gap]] for each in fill))
