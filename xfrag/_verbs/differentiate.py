"""Slopes of whole curves, from their fragments."""

from functools import partial

import xarray as xr

from .. import _keywords
from .._core.arrays import ROUNDING
from .._core.intervals import Interval
from .._docstrings import CURVES, with_parameters
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.read.variable import CurveVariable
from .._labels.write import results
from .._labels.write.assemble import Where, assemble, per_point
from .._labels.write.grid import GridLike
from .._labels.write.summaries import summary_names, summary_variables
from .._model.model import Model
from .._run.match import asked_context
from .._run.outputs import output_options, unavailable
from .._run.prepare import prepare
from .._run.summaries import slope_block, summary_outputs
from .._run.task import Task, blocks_for
from .._types import BoundsLike, Direction, Distance, DomainLike, Names, TransformLike

#: By default the domain holds so many windows: as many as the default grid has steps.
_WINDOWS = 50


@with_parameters(CURVES)
def differentiate(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    width: Distance | None = None,
    grid: GridLike = None,
    model: Model | None = None,
    method: str | None = None,
    using: Names | None = None,
    neighbours: int | tuple[int, int] | None = None,
    domain: DomainLike = None,
    transform: TransformLike = None,
    n_components: int | float | str | None = None,
    ridge: float | None = None,
    max_steps: int | None = None,
    max_gap: Distance | None = None,
    bounds: BoundsLike = None,
    monotone: Direction | None = None,
    interval: float | None = None,
    simultaneous: bool = False,
) -> xr.Dataset:
    """Find the slopes of each whole curve, with standard errors.

    A slope is the change over a window around a point, divided by the window's width. It is that
    of the curve without noise, which `reconstruct` gives with ``keep_observed=False``. The result
    is lazy if the input is chunked. Without `model`, the fit runs eagerly.

    Parameters
    ----------
    {data, var, curve, argument}
    width : float or duration, optional
        The width of the window; by default a fiftieth of the model's domain. The part of a window
        beyond an end of the domain is left out. Wider windows give smaller errors.
    {grid, model, method, using, neighbours, domain, transform}
    {n_components, ridge, max_steps, max_gap, bounds, monotone}
    interval : float, optional
        A probability. Adds ``x_slope_lower`` and ``x_slope_upper``.
    simultaneous : bool
        Make the interval a band that holds all slopes of a curve with this probability.

    Returns
    -------
    Dataset
        For a variable ``x``, on the curve dimensions and the argument:

        - ``x_slope`` and ``x_slope_stderr``, in the units of ``x`` over those of the argument.
          Dates and durations count in seconds, as does the attribute ``width``.
        - ``x_slope_lower`` and ``x_slope_upper``, with `interval`.

        At each curve's own points, they are shaped like the input.

    Examples
    --------
    >>> xfrag.differentiate(ds, model=model, width=0.1, grid=[0.25, 0.5]).value_slope.shape
    (100, 2)
    """
    context = asked_context(using, neighbours, model)
    targets = find(data, var, curve, argument, context.using)
    band = _keywords.interval(interval, simultaneous)
    for target in targets:
        results.check_names(target.name, summary_names(target.name, "slope", band), target.dataset)
    options = _keywords.options(
        targets[0].axis, n_components=n_components, ridge=ridge, max_steps=max_steps
    )
    output = output_options(targets, max_gap, False, bounds, monotone, band)
    asked = targets[0].axis.distance(width, "width")
    targets, made, tasks = prepare(
        targets, grid, method, model, options, context, output, domain=domain, transform=transform
    )

    variables: dict[str, xr.Variable] = {}
    for target, by_label in zip(targets, tasks, strict=True):
        variables |= _variables(target, by_label, made, asked, band)
    return assemble(made, targets, variables, "differentiate")


def _width(task: Task, target: CurveVariable, asked: float | None) -> float:
    """Return the width of the windows, which must suit the domain of the task's model."""
    span = task.process.span
    if asked is None:
        return span / _WINDOWS
    if not ROUNDING * span <= asked <= (1 + ROUNDING) * span:
        axis = target.axis
        raise ValueError(
            f"width= is {asked:.6g}{' seconds' * axis.is_time}, but the model of {target.name!r} "
            f"covers {axis.name!r} from {axis.describe(*task.process.grid[[0, -1]])}. Pass a width "
            "from a millionth of that range to all of it, or leave it out."
        )
    return asked


def _variables(
    target: CurveVariable,
    tasks: list[Task | None],
    where: Where,
    asked: float | None,
    band: Interval | None,
) -> dict[str, xr.Variable]:
    wanted = summary_outputs(where.shape(target), target.dtype, band is not None)
    done = []
    described = {}
    for label, task in zip(target.counted_labels(), tasks, strict=True):
        work = partial(unavailable, wanted)
        if task:
            described = {"width": _width(task, target, asked)}
            work = partial(slope_block, task, described["width"])
        done.append(blocks_for(task, where, target, label).map(work, list(wanted.values())))
    fields = {
        name: per_point(where, target, parts, described)
        for name, parts in zip(wanted, zip(*done, strict=True), strict=True)
    }
    records = [task.record if task else {} for task in tasks]
    return summary_variables(target, "slope", fields, records, band)
