"""The reconstruction of one label of one variable, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._chunks import Block
from .._labels.grid import Grid
from .._numerics.arrays import Array, interpolate, nearest
from .._numerics.data.curves import Curves
from .._numerics.data.observed import Intervals, within_reach
from .._numerics.draws import normals
from .._numerics.estimate import FIT_OPTIONS, Options, Source, estimates
from .._numerics.methods import METHODS
from .._numerics.process import Process


class Whole(NamedTuple):
    """Whole curves: (n, points) each, and (n,) for the number of components."""

    value: Array
    stderr: Array
    source: Array
    n_components: Array

    @classmethod
    def unavailable(cls, size: int, width: int, dtype: DTypeLike) -> "Whole":
        return cls(
            np.full((size, width), np.nan, dtype),
            np.full((size, width), np.nan, dtype),
            np.full((size, width), Source.UNAVAILABLE, np.int8),
            np.zeros(size, np.int32),
        )


@dataclass
class Task:
    """It travels to dask's workers. Results are NaN outside the range of the process."""

    process: Process
    method: str
    options: Options
    max_gap: float
    #: Whether the user gave `max_gap`, which then decides what counts as observed.
    gap_given: bool
    grid: Grid
    dtype: np.dtype[Any]
    keep_observed: bool
    warn: Callable[[], None]

    def __post_init__(self) -> None:
        inside = np.flatnonzero(self.process.in_range(self.grid.points))
        self._columns = slice(inside[0], inside[-1] + 1) if len(inside) else slice(0, 0)
        self._points, self._width = self.grid.points[self._columns], len(self.grid.points)
        self._predictor = METHODS[self.method].predictor(self.process, self.options, self._points)
        self._interpolates = not np.array_equal(self._predictor.nodes, self._points)

    @property
    def record(self) -> dict[str, Any]:
        """The method and its tuning, for the attributes of the result."""
        given = {key: each for key, each in self.options.given().items() if key not in FIT_OPTIONS}
        settings = self.process.settings.record()
        return {"method": self.method, **settings, **given, "max_gap": self.max_gap}

    @property
    def noise(self) -> Array:
        """The noise variance at the grid's labels."""
        noise = np.full(self._width, np.nan)
        noise[self._columns] = np.interp(self._points, self.process.grid, self.process.noise)
        return self.grid.arranged(noise)

    def whole(self, block: Block) -> Whole:
        whole = self._whole(self._curves(block))
        value, stderr, source = map(self.grid.arranged, whole[:3])
        self._restore(block, value)
        if not self.gap_given and block.table is not None and self.grid.columns is not None:
            # On a shared coordinate it is plain which points were not measured.
            unmeasured = np.isnan(self.grid.measured(block.table)) & (self.grid.columns >= 0)
            np.maximum(source, unmeasured * np.int8(Source.RECONSTRUCTED), out=source)
        return Whole(value, stderr, source, whole.n_components)

    def _whole(self, curves: Curves) -> Whole:
        out = Whole.unavailable(len(curves), self._width, self.dtype)
        if not len(self._points):
            return out
        intervals = Intervals.of(curves, self.max_gap)
        observed = intervals.on_grid(self.process.grid)
        for rows, estimate in estimates(self._predictor, curves, observed):
            variance = np.einsum("nkt,nkt->nt", estimate.error, estimate.error)
            out.value[rows, self._columns] = self._at_points(estimate.value)
            out.stderr[rows, self._columns] = np.sqrt(self._at_points(variance))
            if estimate.n_components is not None:
                out.n_components[rows] = estimate.n_components

        reach = within_reach(observed, self.process.estimable)
        source = Source.EXTRAPOLATED.value - reach.view(np.int8).take(
            nearest(self.process.grid, self._points), axis=1
        )
        source *= ~intervals.contain(self._points)
        source[np.isnan(out.value[:, self._columns])] = Source.UNAVAILABLE
        out.source[:, self._columns] = source
        return out

    def draws(self, n_draws: int, stream: int, add_noise: bool, block: Block) -> list[Array]:
        """Draw whole curves: (n, n_draws, labels)."""
        curves = self._curves(block)
        out = np.full((len(curves), n_draws, self._width), np.nan)
        observed = self.process.observed(curves, self.max_gap)
        for rows, (value, error, _) in estimates(self._predictor, curves, observed):
            scores = normals(stream, block.start + rows, n_draws, error.shape[1])
            out[rows, :, self._columns] = self._at_points(value[:, None] + scores @ error)
        out = self.grid.arranged(out)
        if add_noise:
            noise = normals(stream ^ 1, block.start + np.arange(len(out)), *out.shape[1:])
            out += noise * np.sqrt(self.noise)
        out = out.astype(self.dtype, copy=False)
        self._restore(block, out)
        return [out]

    def _curves(self, block: Block) -> Curves:
        """Return the block's curves, less their points outside the model's range."""
        inside = self.process.in_range(block.curves.argument)
        if not inside.all():
            self.warn()
        return block.curves.keep(inside)

    def _restore(self, block: Block, value: Array) -> None:
        """Put measured values back into `value`, (n, labels) or (n, draws, labels)."""
        if self.keep_observed and block.table is not None:
            measured = self.grid.measured(block.table)
            measured = measured[:, None] if value.ndim == 3 else measured
            np.copyto(value, measured, where=~(np.isnan(measured) | np.isnan(value)))

    def _at_points(self, values: Array) -> Array:
        if not self._interpolates:
            return values
        return interpolate(self._predictor.nodes, values, self._points, axis=-1)
