"""The reconstruction of one label of one variable, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._chunks import Block, Blocks
from .._core.arrays import Array
from .._core.estimate import Estimate, Estimates
from .._core.transforms import TRANSFORMS, Transform
from .._curves.constrained import contradicted, mapped_back, restricted
from .._curves.context.extension import extended_context
from .._curves.context.predictor import InContext
from .._curves.context.record import MEMORY
from .._curves.data.curves import Curves
from .._curves.fit import Fit
from .._curves.methods import METHODS
from .._curves.predictor import FIT_OPTIONS, Options, Predictor, estimates
from .._curves.process import Process
from .._labels.read.variable import CurveVariable, Label
from .._labels.write.assemble import Where
from .._labels.write.grid import Grid
from .._labels.write.points_by_curve import wanted_curves
from .alerts import Alerts, HelperAlerts, warn_of_code
from .context import time_in_steps, unpack, with_context
from .outputs import OutputOptions

#: So many values of each block are searched for a code that means "missing".
_CHECKED = 20_000
#: From this many curves in a call, compiled code wins back the time that it takes to load.
_MANY = 100_000


@dataclass
class Task:
    """All that the work on a block needs. It travels to dask's workers."""

    fit: Fit
    method: str
    options: Options
    max_gap: float
    #: None for each curve's own points.
    grid: Grid | None
    dtype: np.dtype[Any]
    output: OutputOptions
    alerts: Alerts
    #: In the whole call, so that chunks do not decide which code runs.
    n_curves: int
    #: The scale of the fit and of a block's curves. `estimates` maps back from it.
    transform: str = ""

    def __post_init__(self) -> None:
        method = METHODS[self.method]
        self._predictor = self._pointwise = method.predictor(self.process, self.options)
        if method.for_many and self.n_curves >= _MANY and not self.output.joint:
            self._pointwise = method.for_many(self.process, self.options)
        context = self.fit.context and extended_context(self.fit.context, self.process)
        self._in_context = context and InContext(context)
        #: The process whose nodes and rough part the estimates have.
        self.conditioned = context.processes[0] if context else self.process
        constraints = self.output.constraints
        self._on_scale = constraints.on_scale(self.scale) if self.scale else constraints
        if constraints.direction and contradicted(constraints.direction, self.process):
            self.alerts.not_monotone()
        if self.grid is not None:
            inside = np.flatnonzero(self.process.in_range(self.grid.points))
            if len(inside) < len(self.grid.points):
                self.alerts.beyond_range()
            #: The points of the grid that lie in the range of the process.
            self.columns = slice(inside[0], inside[-1] + 1) if len(inside) else slice(0, 0)
            self.points = self.grid.points[self.columns]

    @property
    def process(self) -> Process:
        return self.fit.process

    @property
    def scale(self) -> Transform | None:
        return TRANSFORMS.get(self.transform)

    @property
    def record(self) -> dict[str, Any]:
        """The method and its tuning, for the attributes of the result."""
        given = {key: each for key, each in self.options.given().items() if key not in FIT_OPTIONS}
        settings = self.process.settings.record()
        if context := self.fit.context:
            settings |= {
                "using": " ".join(context.sources.using),
                "neighbours": "{} {}".format(*context.sources.neighbours),
            }
            settings["error_scale"] = context.processes[0].settings.error_scale
        (low, high), direction = self.output.constraints
        known = {"lower_bound": low, "upper_bound": high}
        given |= {key: each for key, each in known.items() if np.isfinite(each)}
        given |= {"monotone": "increasing" if direction > 0 else "decreasing"} if direction else {}
        given |= {"transform": self.transform} if self.transform else {}
        return {"method": self.method, **settings, **given, "max_gap": self.max_gap}

    def estimates(
        self,
        block: Block,
        curves: Curves,
        observed: Array,
        points: Array | Curves,
        shared: Callable[[Array, int], Array] | None = None,
        joint: bool = True,
    ) -> Estimates:
        """Reconstruct; `joint` if the caller needs to know how errors at two points go together."""
        predictor = self._predictor if joint else self._pointwise
        at: Callable[[Array | Curves], Estimates] = partial(estimates, predictor, curves, observed)
        if self._in_context and self.fit.context and block.halo:
            alerts = HelperAlerts(self.alerts.name, self.alerts.given)
            panel = unpack(block.halo, self.fit.context, self.process, alerts)
            neighbours = self.fit.context.sources.neighbours
            # A block without a halo beyond its own curves is the whole call.
            is_whole = len(panel.time) == len(curves)
            if is_whole and self._in_context.uses_neighbours and panel.lacks_neighbours(neighbours):
                self.alerts.no_neighbours(neighbours)
            first = block.start - block.halo.start
            at = partial(
                self._in_context.estimates,
                panel,
                slice(first, first + len(curves)),
                normals=shared,
            )
        found = restricted(at, points, self._on_scale, self.process)
        if (scale := self.scale) is None:
            return found
        return ((rows, self._mapped_back(each, scale)) for rows, each in found)

    def _mapped_back(self, estimate: Estimate, scale: Transform) -> Estimate:
        self.check_moments(estimate.value, estimate.variance)
        return mapped_back(estimate, scale, self.output.constraints)

    def check_moments(self, m: Array, v: Array) -> None:
        """Warn if these means and variances, on the scale of a transform, do not map back well."""
        if self.scale and self.scale.explodes(m, v, float(np.finfo(self.dtype).max)):
            self.alerts.explosive(self.transform)

    def check_times(self, target: CurveVariable) -> None:
        """Warn if all curves lie too far apart to be neighbours, which no block of many can see."""
        context = self.fit.context
        if context and self._in_context and self._in_context.uses_neighbours:
            time = time_in_steps(target, context)
            if time is not None and len(time) > 1 and (np.diff(time) > MEMORY).all():
                self.alerts.no_neighbours(context.sources.neighbours)

    def noise(self, points: Array, curves: Estimate | None = None) -> Array:
        """Return the variance that noise adds on the scale of the data, at `points`.

        Under a transform that depends on the level: of some `curves`, or else of all.
        """
        noise, process = self.fit.noise(points), self.process
        if self.scale is None:
            return noise
        if curves is not None and curves.gaussian is not None:
            return self.scale.added_variance(curves.gaussian.value, curves.gaussian.variance, noise)
        variance = np.maximum(np.diag(process.without_rough().variation()), 0)
        m, v = (np.interp(points, process.grid, each) for each in (process.mean, variance))
        return self.scale.added_variance(m, v, noise)

    def with_noise(self, values: Array, points: Array, normals: Array) -> Array:
        """Turn draws of curves (n, draws, T) into draws of their measurements."""
        noise = normals * np.sqrt(self.fit.noise(points))[..., None, :]
        scale = self.scale
        values = scale.inverse(scale.forward(values) + noise) if scale else values + noise
        return np.clip(values, *self.output.constraints.bounds)

    def integrator(self, low: float, high: float) -> Predictor | None:
        """Return the method's direct way to integrals, if nothing asks for whole curves."""
        method = METHODS[self.method]
        make = method.integral_for_many if self.n_curves >= _MANY else method.integral
        is_local = self.process.settings.local_reach is not None
        needs_curves = self.fit.context or self.output.constraints or self.transform or is_local
        if make is None or needs_curves:
            return None
        return make(self.process, low, high)

    def curves(self, block: Block) -> Curves:
        return self.in_range(block.curves)

    def in_range(self, curves: Curves) -> Curves:
        """Return the curves, less their points outside the model's range."""
        spread = np.sqrt(np.fmax(np.diag(self.process.covariance), 0))
        usual = np.r_[self.process.mean - spread, self.process.mean + spread]
        warn_of_code(
            self.alerts.given, self.alerts.name, curves.value[:_CHECKED], usual, self.transform
        )
        inside = self.process.in_range(curves.argument)
        if not inside.all():
            self.alerts.beyond_range()
        return curves.keep(inside)

    def wanted(self, block: Block) -> tuple[Curves, Array]:
        assert block.wanted is not None
        inside = self.process.in_range(block.wanted.points)
        if (inside == np.isnan(block.wanted.points)).any():
            self.alerts.beyond_range()
        return wanted_curves(block.wanted, inside, len(block.curves))

    def measured(self, block: Block) -> Array | None:
        if block.wanted is not None:
            return block.wanted.measured
        return None if block.table is None or self.grid is None else self.grid.measured(block.table)

    def restore(self, block: Block, measured: Array, value: Array, join: bool = True) -> None:
        """Put the measured values back, and let a monotone curve run through them."""
        constraints = self.output.constraints
        if not self.output.keep_observed:
            return
        if constraints.bounds and (count := constraints.bounds.broken_by(measured)):
            self.alerts.outside(count, constraints.bounds)
        if constraints.direction and join and self.grid is not None:
            order = slice(None) if self.grid.order is None else np.argsort(self.grid.order)
            value[:, order] = constraints.joined(value[:, order], measured[:, order])
        elif constraints.direction and join:
            wanted, place = self.wanted(block)
            for rows, _ in wanted.batches(2**16):
                cells = place[wanted.places(rows)[0]]
                value.flat[cells] = constraints.joined(value.flat[cells], measured.flat[cells])
        np.copyto(value, measured, where=~np.isnan(measured))


def blocks_for(
    task: Task | None, where: Where, target: CurveVariable, label: Label, repeats: int = 1
) -> Blocks:
    """Return the blocks that `task` works on, at each point of which `repeats` values are made."""
    blocks, context = where.blocks(target, label, repeats), task and task.fit.context
    if task:
        task.check_times(target)
    return with_context(blocks, target, label, context) if context else blocks
