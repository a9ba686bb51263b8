"""The reconstruction of one label of one variable, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._chunks import Block, Blocks
from .._labels.grid import Grid
from .._labels.output import Where
from .._labels.own_points import wanted_curves
from .._labels.variable import CurveVariable, Label
from .._numerics.arrays import Array, nearest, product
from .._numerics.context.predictor import InContext
from .._numerics.data.curves import Curves
from .._numerics.data.envelope import Envelope
from .._numerics.data.observed import Intervals, within_reach
from .._numerics.draws import normals
from .._numerics.estimate import FIT_OPTIONS, Estimate, Found, Options, Source, estimates
from .._numerics.knowledge.restriction import restricted
from .._numerics.methods import METHODS
from .._numerics.process import Process
from .._numerics.rough import Bridge
from .alerts import Alerts, warn_of_code
from .context import unpack, with_context
from .outputs import Wishes, outputs, unavailable

#: So many values of each block are searched for a code that means "missing".
_CHECKED = 20_000


@dataclass
class Task:
    """It travels to dask's workers. Results are NaN outside the range of the process."""

    process: Process
    method: str
    options: Options
    max_gap: float
    #: None for each curve's own points.
    grid: Grid | None
    dtype: np.dtype[Any]
    wishes: Wishes
    alerts: Alerts

    def __post_init__(self) -> None:
        self._predictor = METHODS[self.method].predictor(self.process, self.options)
        self._in_context = self.process.context and InContext(self.process.context)
        constraints = self.wishes.constraints
        if constraints.direction and constraints.contradicted_by(self.process):
            self.alerts.not_monotone()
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
        (low, high), direction = self.wishes.constraints
        known = {"lower_bound": low, "upper_bound": high}
        given |= {key: each for key, each in known.items() if np.isfinite(each)}
        given |= {"monotone": "increasing" if direction > 0 else "decreasing"} if direction else {}
        return {"method": self.method, **settings, **given, "max_gap": self.max_gap}

    def noise(self, points: Array) -> Array:
        """Return the noise variance at `points`."""
        process = self.process.context.processes[0] if self.process.context else self.process
        return np.where(
            process.in_range(points), np.interp(points, process.grid, process.noise), np.nan
        )

    def whole(self, block: Block) -> list[Array]:
        """Return the arrays that `outputs` names."""
        curves, grid, (max_gap, _, constraints, interval) = (
            self._curves(block),
            self.grid,
            self.wishes,
        )
        shape = block.own.points.shape[1:] if block.own else grid.points.shape if grid else ()
        wanted = outputs(shape, self.dtype, grid is None, interval is not None)
        out = dict(zip(wanted, unavailable(wanted, block), strict=True))
        (self._on_grid if grid else self._at_own_points)(curves, block, out)
        if grid is not None:
            out = {
                name: grid.arranged(each) if each.ndim > 1 else each for name, each in out.items()
            }
        if (measured := self._measured(block)) is not None:
            self._restore(block, measured, out["value"])
            if max_gap is None:  # It is plain which of the input's points were not measured.
                unmeasured = np.isnan(measured) & (True if grid is None else grid.is_column)
                np.maximum(
                    out["source"], unmeasured * np.int8(Source.RECONSTRUCTED), out=out["source"]
                )
            if interval is not None:
                kept = np.clip(out["value"], *constraints.bounds)
                out["lower"], out["upper"] = (
                    np.minimum(out["lower"], kept),
                    np.maximum(out["upper"], kept),
                )
        return list(out.values())

    def _summary(self, estimate: Estimate) -> dict[str, Array]:
        out = {"value": estimate.value, "stderr": np.sqrt(estimate.variance)}
        if self.wishes.interval is not None:
            out["lower"], out["upper"] = self.wishes.interval.limits(
                estimate, self.wishes.constraints
            )
            # The mean of a curve that rests on a limit may lie beyond its central interval.
            out["lower"], out["upper"] = (
                np.minimum(out["lower"], estimate.value),
                np.maximum(out["upper"], estimate.value),
            )
        return out

    def _on_grid(self, curves: Curves, block: Block, out: dict[str, Array]) -> None:
        points, process = self._points, self.process
        if not len(points):
            return
        intervals = Intervals.of(curves, self.max_gap)
        observed = intervals.on_grid(process.grid)
        for rows, estimate in self._estimates(block, curves, observed, points):
            for name, part in self._summary(estimate).items():
                out[name][rows, self._columns] = part
            if estimate.n_components is not None:
                out["n_components"][rows] = estimate.n_components
        value, stderr, source = (
            out[name][:, self._columns] for name in ("value", "stderr", "source")
        )
        reach = within_reach(observed, process.estimable).take(
            nearest(process.grid, points), axis=1
        )
        source[:] = _source(value, intervals.contain(points), reach)
        self._guard(curves, points, value, stderr)

    def _at_own_points(self, curves: Curves, block: Block, out: dict[str, Array]) -> None:
        (wanted, place), process = self._wanted(block), self.process
        intervals = Intervals.of(curves, self.max_gap)
        observed = intervals.on_grid(process.grid)
        for rows, estimate in self._estimates(block, curves, observed, wanted):
            places, valid = wanted.places(rows)
            for name, part in self._summary(estimate).items():
                out[name].flat[place[places[valid]]] = part[valid]
        value, stderr = out["value"].flat[place], out["stderr"].flat[place]
        reach = within_reach(observed, process.estimable)[
            wanted.owner, nearest(process.grid, wanted.argument)
        ]
        out["source"].flat[place] = _source(value, intervals.hold(wanted), reach)
        out["noise_variance"].flat[place] = self.noise(wanted.argument)
        self._guard(curves, wanted.argument, value, stderr)

    def draws(self, n_draws: int, stream: int, add_noise: bool, block: Block) -> list[Array]:
        """Draw whole curves, with the draws along the second axis."""
        curves, grid, constraints = self._curves(block), self.grid, self.wishes.constraints
        observed = self.process.observed(curves, self.max_gap)

        def shared(rows: Array, count: int) -> Array:
            assert block.around is not None
            return normals(stream ^ 2, block.around.start + rows, n_draws, count)

        def drawn(rows: Array, estimate: Estimate, points: Array) -> Array:
            scores = normals(stream, block.start + rows, n_draws, estimate.n_normals)
            gaussian = estimate.gaussian or estimate
            values = gaussian.value[:, None] + gaussian.errors(scores)
            values = constraints.obeyed(values, gaussian.variance[:, None])
            if add_noise:
                noise = normals(stream ^ 1, block.start + rows, n_draws, points.shape[-1])
                values = np.clip(
                    values + noise * np.sqrt(self.noise(points))[..., None, :], *constraints.bounds
                )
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
            for each in np.moveaxis(out, 1, 0):
                self._restore(block, measured, each, not add_noise)
        return [out]

    def scores(self, weights: Array, block: Block) -> list[Array]:
        """Return the sums of the centred curves with `weights` (G, k), and their errors."""
        curves, process = self._curves(block), self.process
        value, stderr = np.full((2, len(curves), weights.shape[1]), np.nan, self.dtype)
        for rows, each in self._estimates(
            block, curves, process.observed(curves, self.max_gap), process.grid
        ):
            variance = np.sum(product(each.factor(), weights) ** 2, axis=1)
            if isinstance(each.remainder, Bridge):
                variance += each.remainder.variance_of(weights)
            value[rows], stderr[rows] = (each.value - process.mean) @ weights, np.sqrt(variance)
        return [value, stderr]

    def _estimates(
        self,
        block: Block,
        curves: Curves,
        observed: Array,
        points: Array | Curves,
        shared: Callable[[Array, int], Array] | None = None,
    ) -> Found:
        at: Callable[[Array | Curves], Found] = partial(
            estimates, self._predictor, curves, observed
        )
        if self._in_context and self.process.context and block.around:
            around = unpack(block.around, self.process.context, self.process, self.alerts)
            first = block.start - block.around.start
            at = partial(
                self._in_context.estimates,
                around,
                slice(first, first + len(curves)),
                normals=shared,
            )
        return restricted(at, points, self.wishes.constraints, self.process)

    def _curves(self, block: Block) -> Curves:
        """Return the block's curves, less their points outside the model's range."""
        warn_of_code(self.alerts.given, self.alerts.name, block.curves.value[:_CHECKED])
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

    def _restore(self, block: Block, measured: Array, value: Array, join: bool = True) -> None:
        """Put the measured values back, and let a monotone curve run through them."""
        constraints = self.wishes.constraints
        if not self.wishes.keep_observed:
            return
        if constraints.bounds and (count := constraints.bounds.broken_by(measured)):
            self.alerts.outside(count, constraints.bounds)
        if constraints.direction and join and self.grid is not None:
            order = slice(None) if self.grid.order is None else np.argsort(self.grid.order)
            value[:, order] = constraints.joined(value[:, order], measured[:, order])
        elif constraints.direction and join:
            wanted, place = self._wanted(block)
            for rows, _ in wanted.batches(2**16):
                own = place[wanted.places(rows)[0]]
                value.flat[own] = constraints.joined(value.flat[own], measured.flat[own])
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
