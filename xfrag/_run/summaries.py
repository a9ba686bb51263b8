"""The integrals and the slopes of the curves of one block."""

from collections.abc import Iterator

import numpy as np

from .._chunks import Block, Output
from .._core.arrays import Array, trapezoid_weights
from .._core.constraints import Bounds, Constraints
from .._core.estimate import Estimate
from .._core.linear import quotients, skewed_limits
from .._core.summary import summary
from .._curves.data.curves import Curves
from .._curves.predictor import Predictor, estimates, points_of
from .._curves.quadrature import integrated, nodes_for
from .guard import Guard
from .outputs import unavailable
from .task import Task

Fields = dict[str, Array]


def summary_outputs(shape: tuple[int, ...], dtype: np.dtype, interval: bool) -> dict[str, Output]:
    """Name what `integral_block` and `slope_block` return."""
    return dict.fromkeys(("value", "stderr", *("lower", "upper") * interval), Output(shape, dtype))


def _blank(task: Task, block: Block, shape: tuple[int, ...]) -> Fields:
    wanted = summary_outputs(shape, task.dtype, task.output.interval is not None)
    return dict(zip(wanted, unavailable(wanted, block), strict=True))


def integral_block(
    task: Task, between: tuple[float, float], direct: Predictor | None, block: Block
) -> list[Array]:
    """Integrate each curve, by the `direct` predictor of integrals if there is one."""
    curves = task.curves(block)
    out = _blank(task, block, ())
    if direct is None:
        found = _by_quadrature(task, between, block, curves)
    else:
        found = _directly(task, between, direct, curves)
    for rows, fields in found:
        for name, part in fields.items():
            out[name][rows] = part[:, 0]
    return list(out.values())


def _directly(
    task: Task, between: tuple[float, float], direct: Predictor, curves: Curves
) -> Iterator[tuple[Array, Fields]]:
    guard = Guard(task, curves)
    # It needs neither the observed sets nor points.
    for rows, total in estimates(direct, curves, np.zeros((len(curves), 1), bool), np.zeros(1)):
        guard.check_integrals(between, total)
        yield rows, summary(total, Constraints(), task.output.interval)


def _by_quadrature(
    task: Task, between: tuple[float, float], block: Block, curves: Curves
) -> Iterator[tuple[Array, Fields]]:
    process = task.process
    interval = task.output.interval
    bounds = task.output.constraints.bounds
    length = between[1] - between[0]
    possible = Constraints(Bounds(bounds.low * length, bounds.high * length))
    nodes = nodes_for(task.conditioned, curves, *between)
    guard = Guard(task, curves)
    for rows, each in task.estimates(block, curves, process.observed(curves, task.max_gap), nodes):
        points = points_of(nodes, rows)
        guard.check_estimate(points, each)
        total = integrated(each, points, task.conditioned)
        fields = summary(total, possible, interval)
        if interval is not None and each.link is not None:
            lower, upper = skewed_limits(
                each, trapezoid_weights(points), total.variance[:, 0], interval.probability, bounds
            )
            fields["lower"] = np.minimum(lower[:, None], total.value)
            fields["upper"] = np.maximum(upper[:, None], total.value)
        yield rows, fields


def slope_block(task: Task, width: float, block: Block) -> list[Array]:
    """Return each curve's changes over windows of this `width`, divided by their widths."""
    curves = task.curves(block)
    observed = task.process.observed(curves, task.max_gap)
    if task.grid is None:
        return _slopes_at_own_points(task, width, block, curves, observed)
    out = _blank(task, block, task.grid.points.shape)
    if len(task.points):
        low, high = _windows(task, task.points, width)
        ends, places = np.unique(np.r_[low, high], return_inverse=True)
        first, last = np.split(places, 2)
        guard = Guard(task, curves)
        for rows, each in task.estimates(block, curves, observed, ends):
            guard.check_estimate(ends, each)
            for name, part in _slope_fields(task, quotients(each, first, last, high - low)).items():
                out[name][rows, task.columns] = part
    return [task.grid.arranged(each) for each in out.values()]


def _slopes_at_own_points(
    task: Task, width: float, block: Block, curves: Curves, observed: Array
) -> list[Array]:
    assert block.wanted is not None
    out = _blank(task, block, block.wanted.points.shape[1:])
    wanted, place = task.wanted(block)
    low, high = _windows(task, wanted.argument, width)
    both = np.r_[low, high]
    order = np.lexsort((both, np.tile(wanted.owner, 2)))
    ends = Curves(both[order], both[order], 2 * wanted.counts)
    first, last = np.split(ends.rank[np.argsort(order)], 2)
    guard = Guard(task, curves)
    for rows, each in task.estimates(block, curves, observed, ends):
        guard.check_estimate(points_of(ends, rows), each)
        places, valid = wanted.places(rows)
        slopes = quotients(each, first[places], last[places], high[places] - low[places])
        for name, part in _slope_fields(task, slopes).items():
            out[name].flat[place[places[valid]]] = part[valid]
    return list(out.values())


def _windows(task: Task, points: Array, width: float) -> tuple[Array, Array]:
    """Return the ends of the windows around `points`, cut off at those of the domain."""
    domain = task.process.grid[[0, -1]]
    centre = np.clip(points, *domain)
    return np.clip(centre - width / 2, *domain), np.clip(centre + width / 2, *domain)


def _slope_fields(task: Task, slopes: Estimate) -> Fields:
    """The slopes of a monotone curve have one sign, and so have their limits."""
    signs = {0: Bounds(), 1: Bounds(low=0.0), -1: Bounds(high=0.0)}
    possible = Constraints(signs[task.output.constraints.direction])
    return summary(slopes, possible, task.output.interval)
