"""The reconstruction of one label of one variable, block by block."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._chunks import Block, Blocks
from .._labels.grid import Grid
from .._labels.output import Where
from .._labels.own_points import wanted_curves
from .._labels.variable import CurveVariable, Label
from .._numerics.arrays import Array, nearest
from .._numerics.context.predictor import InContext
from .._numerics.data.curves import Curves
from .._numerics.data.envelope import Envelope
from .._numerics.data.observed import Intervals, within_reach
from .._numerics.draws import normals
from .._numerics.estimate import FIT_OPTIONS, Estimate, Options, Source, estimates, flattened
from .._numerics.methods import METHODS
from .._numerics.process import Process
from .alerts import Alerts
from .context import unpack, with_context


class Whole(NamedTuple):
    """Whole curves, each array with a value for each point, but for the number of components."""

    value: Array
    stderr: Array
    source: Array
    #: The noise variance at each curve's own points; else the number of components of each curve.
    detail: Array

    @classmethod
    def unavailable(cls, dtype: DTypeLike, shape: tuple[int, ...], block: Block) -> "Whole":
        own = block.own is not None
        shape = (len(block.curves), *shape) if block.own is None else block.own.points.shape
        return cls(
            np.full(shape, np.nan, dtype),
            np.full(shape, np.nan, dtype),
            np.full(shape, Source.UNAVAILABLE, np.int8),
            np.full(shape, np.nan, dtype) if own else np.zeros(shape[0], np.int32),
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
    #: None for each curve's own points.
    grid: Grid | None
    dtype: np.dtype[Any]
    keep_observed: bool
    alerts: Alerts

    def __post_init__(self) -> None:
        self._predictor = METHODS[self.method].predictor(self.process, self.options)
        self._in_context = self.process.context and InContext(self.process.context)
        if self.grid is not None:
            inside = np.flatnonzero(self.process.in_range(self.grid.points))
            if len(inside) < len(self.grid.points):
                self.alerts.beyond_range()
            self._columns = slice(inside[0], inside[-1] + 1) if len(inside) else slice(0, 0)
            self._points = self.grid.points[self._columns]

    @property
    def record(self) -> dict[str, Any]:
        """The method and its tuning, for the attributes of the result."""
        given = {key: each for key, each in self.options.given().items() if key not in FIT_OPTIONS}
        settings = self.process.settings.record()
        if context := self.process.context:
            settings |= {
                "using": " ".join(context.using),
                "neighbours": "{} {}".format(*context.neighbours),
            }
            settings["error_scale"] = context.processes[0].settings.error_scale
        return {"method": self.method, **settings, **given, "max_gap": self.max_gap}

    def noise(self, points: Array) -> Array:
        """Return the noise variance at `points`."""
        process = self.process.context.processes[0] if self.process.context else self.process
        return np.where(
            process.in_range(points), np.interp(points, process.grid, process.noise), np.nan
        )

    def whole(self, block: Block) -> Whole:
        curves, grid = self._curves(block), self.grid
        if grid is None:
            whole = self._at_own_points(curves, block)
        else:
            whole = self._on_grid(
                curves, block, Whole.unavailable(self.dtype, grid.points.shape, block)
            )
            whole = Whole(*map(grid.arranged, whole[:3]), whole.detail)  # type: ignore[call-arg]
        if (measured := self._measured(block)) is not None:
            self._restore(measured, whole.value)
            if not self.gap_given:  # It is plain which of the input's points were not measured.
                unmeasured = np.isnan(measured) & (True if grid is None else grid.is_column)
                np.maximum(
                    whole.source, unmeasured * np.int8(Source.RECONSTRUCTED), out=whole.source
                )
        return whole

    def _on_grid(self, curves: Curves, block: Block, out: Whole) -> Whole:
        points, process = self._points, self.process
        if not len(points):
            return out
        value, stderr, source = (each[:, self._columns] for each in out[:3])
        intervals = Intervals.of(curves, self.max_gap)
        observed = intervals.on_grid(process.grid)
        for rows, estimate in self._estimates(block, curves, observed, points):
            value[rows], stderr[rows] = estimate.value, np.sqrt(estimate.variance)
            if estimate.n_components is not None:
                out.detail[rows] = estimate.n_components
        reach = within_reach(observed, process.estimable).take(
            nearest(process.grid, points), axis=1
        )
        source[:] = _source(value, intervals.contain(points), reach)
        self._guard(curves, points, value, stderr)
        return out

    def _at_own_points(self, curves: Curves, block: Block) -> Whole:
        out, process = Whole.unavailable(self.dtype, (), block), self.process
        wanted, place = self._wanted(block)
        intervals = Intervals.of(curves, self.max_gap)
        observed = intervals.on_grid(process.grid)
        value, variance = flattened(self._estimates(block, curves, observed, wanted), wanted)
        stderr = np.sqrt(variance)
        reach = within_reach(observed, process.estimable)[
            wanted.owner, nearest(process.grid, wanted.argument)
        ]
        found = (
            value,
            stderr,
            _source(value, intervals.hold(wanted), reach),
            self.noise(wanted.argument),
        )
        for array, part in zip(out, found, strict=True):
            array.flat[place] = part
        self._guard(curves, wanted.argument, value, stderr)
        return out

    def draws(self, n_draws: int, stream: int, add_noise: bool, block: Block) -> list[Array]:
        """Draw whole curves, with the draws along the second axis."""
        curves, grid = self._curves(block), self.grid
        observed = self.process.observed(curves, self.max_gap)

        def shared(rows: Array, count: int) -> Array:
            assert block.around is not None
            return normals(stream ^ 2, block.around.start + rows, n_draws, count)

        def drawn(rows: Array, estimate: Estimate, points: Array) -> Array:
            scores = normals(stream, block.start + rows, n_draws, estimate.n_normals)
            values = estimate.value[:, None] + estimate.errors(scores)
            if add_noise:
                noise = normals(stream ^ 1, block.start + rows, n_draws, points.shape[-1])
                values += noise * np.sqrt(self.noise(points))[..., None, :]
            return values

        if grid is not None:
            out = np.full((len(curves), n_draws, len(grid.points)), np.nan, self.dtype)
            for rows, each in self._estimates(block, curves, observed, self._points, shared):
                out[rows, :, self._columns] = drawn(rows, each, self._points)
            out = grid.arranged(out)
        else:
            assert block.own is not None
            wanted, place = self._wanted(block)
            out = np.full((block.own.points.size, n_draws), np.nan, self.dtype)
            for rows, each in self._estimates(block, curves, observed, wanted, shared):
                places, valid = wanted.places(rows)
                out[place[places[valid]]] = drawn(rows, each, wanted.argument[places]).mT[valid]
            out = np.moveaxis(out.reshape(*block.own.points.shape, n_draws), -1, 1)
        if (measured := self._measured(block)) is not None:
            self._restore(measured[:, None], out)
        return [out]

    def _estimates(
        self,
        block: Block,
        curves: Curves,
        observed: Array,
        points: Array | Curves,
        shared: Callable[[Array, int], Array] | None = None,
    ) -> Iterator[tuple[Array, Estimate]]:
        if not (self._in_context and self.process.context and block.around):
            return estimates(self._predictor, curves, observed, points)
        around = unpack(block.around, self.process.context, self.process, self.alerts)
        first = block.start - block.around.start
        return self._in_context.estimates(around, slice(first, first + len(curves)), points, shared)

    def _curves(self, block: Block) -> Curves:
        """Return the block's curves, less their points outside the model's range."""
        inside = self.process.in_range(block.curves.argument)
        if not inside.all():
            self.alerts.beyond_range()
        return block.curves.keep(inside)

    def _wanted(self, block: Block) -> tuple[Curves, Array]:
        assert block.own is not None
        inside = self.process.in_range(block.own.points)
        if (inside == np.isnan(block.own.points)).any():
            self.alerts.beyond_range()
        return wanted_curves(block.own, inside, len(block.curves))

    def _measured(self, block: Block) -> Array | None:
        if block.own is not None:
            return block.own.measured
        return None if block.table is None or self.grid is None else self.grid.measured(block.table)

    def _restore(self, measured: Array, value: Array) -> None:
        if self.keep_observed:
            np.copyto(value, measured, where=~(np.isnan(measured) | np.isnan(value)))

    def _guard(self, curves: Curves, points: Array, value: Array, stderr: Array) -> None:
        """Warn of values that neither the fitted curves nor these ones make plausible."""
        grid, fitted = self.process.grid, self.process.envelope
        if fitted is None or fitted.absurd(grid, points, value, stderr).any():
            envelope = Envelope.of(curves, grid)
            absurd = (envelope.merge(fitted) if fitted else envelope).absurd(
                grid, points, value, stderr
            )
            if absurd.any():
                self.alerts.absurd(
                    value[absurd][0], np.broadcast_to(points, value.shape)[absurd][0]
                )


def blocks_for(
    task: Task | None, where: Where, target: CurveVariable, label: Label, repeats: int = 1
) -> Blocks:
    """Return the blocks that `task` works on, at each point of which `repeats` values are made."""
    blocks, context = where.blocks(target, label, repeats), task and task.process.context
    return with_context(blocks, target, label, context) if context else blocks


def _source(value: Array, observed: Array, within_reach: Array) -> Array:
    source = (Source.EXTRAPOLATED.value - within_reach.view(np.int8)) * ~observed
    source[np.isnan(value)] = Source.UNAVAILABLE
    return source
