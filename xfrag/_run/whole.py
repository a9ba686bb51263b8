"""Whole curves of one block, with their errors, intervals and flags."""

import numpy as np

from .._chunks import Block
from .._core.arrays import Array, nearest
from .._core.estimate import Source
from .._core.summary import summary
from .._curves.data.curves import Curves
from .._curves.data.observed import Intervals, within_reach
from .guard import Guard
from .outputs import outputs, unavailable
from .task import Task


def whole_block(task: Task, block: Block) -> list[Array]:
    """Return the arrays that `outputs` names."""
    curves, grid = task.curves(block), task.grid
    max_gap, _, constraints, interval = task.output
    shape = block.wanted.points.shape[1:] if block.wanted else grid.points.shape if grid else ()
    wanted = outputs(shape, task.dtype, grid is None, interval is not None)
    out = dict(zip(wanted, unavailable(wanted, block), strict=True))
    (_on_grid if grid else _at_own_points)(task, curves, block, out)
    if grid is not None:
        out = {name: grid.arranged(each) if each.ndim > 1 else each for name, each in out.items()}
    if (measured := task.measured(block)) is not None:
        task.restore(block, measured, out["value"])
        only_measured = (out["source"] == Source.UNAVAILABLE) & ~np.isnan(out["value"])
        out["source"][only_measured] = Source.OBSERVED
        if max_gap is None:  # It is plain which of the input's points were not measured.
            unmeasured = np.isnan(measured) & (True if grid is None else grid.is_column)
            np.maximum(out["source"], unmeasured * np.int8(Source.RECONSTRUCTED), out=out["source"])
        if interval is not None:
            kept = np.clip(out["value"], *constraints.bounds)
            out["lower"], out["upper"] = (
                np.minimum(out["lower"], kept),
                np.maximum(out["upper"], kept),
            )
    return list(out.values())


def _on_grid(task: Task, curves: Curves, block: Block, out: dict[str, Array]) -> None:
    points, process = task.points, task.process
    if not len(points):
        return
    intervals = Intervals.of(curves, task.max_gap)
    observed = intervals.on_grid(process.grid)
    for rows, estimate in task.estimates(block, curves, observed, points, joint=False):
        for name, part in summary(estimate, task.output.constraints, task.output.interval).items():
            out[name][rows, task.columns] = part
        if estimate.n_components is not None:
            out["n_components"][rows] = estimate.n_components
    value, stderr, source = (out[name][:, task.columns] for name in ("value", "stderr", "source"))
    reach = within_reach(observed, process.estimable).take(nearest(process.grid, points), axis=1)
    reach &= process.in_measured_range(points)
    source[:] = _source(value, intervals.contain(points), reach)
    Guard(task, curves).check(points, value, stderr)


def _at_own_points(task: Task, curves: Curves, block: Block, out: dict[str, Array]) -> None:
    (wanted, place), process = task.wanted(block), task.process
    intervals = Intervals.of(curves, task.max_gap)
    observed = intervals.on_grid(process.grid)
    out["noise_variance"].flat[place] = task.noise(wanted.argument)
    for rows, estimate in task.estimates(block, curves, observed, wanted, joint=False):
        places, valid = wanted.places(rows)
        fields = summary(estimate, task.output.constraints, task.output.interval)
        if task.transform:
            fields["noise_variance"] = task.noise(wanted.argument[places], estimate)
        for name, part in fields.items():
            out[name].flat[place[places[valid]]] = part[valid]
    value, stderr = out["value"].flat[place], out["stderr"].flat[place]
    reach = within_reach(observed, process.estimable)[
        wanted.owner, nearest(process.grid, wanted.argument)
    ]
    reach &= process.in_measured_range(wanted.argument)
    out["source"].flat[place] = _source(value, intervals.hold(wanted), reach)
    Guard(task, curves).check(wanted.argument, value, stderr)


def _source(value: Array, observed: Array, within_reach: Array) -> Array:
    source = (Source.EXTRAPOLATED.value - within_reach.view(np.int8)) * ~observed
    source[np.isnan(value)] = Source.UNAVAILABLE
    return source
