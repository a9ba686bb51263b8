"""Integrals of whole curves, from their fragments."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import _keywords
from .._core.arrays import Range
from .._core.intervals import Interval
from .._docstrings import CURVES, with_parameters
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.read.variable import CurveVariable
from .._labels.write import results
from .._labels.write.grid import Grid, make_grid
from .._labels.write.points_by_curve import PointsByCurve
from .._labels.write.summaries import summary_names, summary_variables
from .._model.model import Model
from .._run.frame import encoded_range
from .._run.match import asked_context
from .._run.outputs import output_options, unavailable
from .._run.prepare import prepare
from .._run.summaries import integral_block, summary_outputs
from .._run.task import Task, blocks_for
from .._types import BoundsLike, Direction, Distance, DomainLike, Names, TransformLike


@with_parameters(CURVES)
def integrate(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    between: DomainLike = None,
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
) -> xr.Dataset:
    """Integrate each whole curve along its argument, with a standard error.

    The integral is that of the curve without noise, which `reconstruct` gives with
    ``keep_observed=False``. It always runs from the lower end to the higher. The result is lazy
    if the input is chunked. Without `model`, the fit runs eagerly.

    Parameters
    ----------
    {data, var, curve, argument}
    between : (low, high), optional
        The ends, in the argument's type. None stands for an end of the model's domain, and the
        default is all of it.
    {model, method, using, neighbours, domain, transform}
    {n_components, ridge, max_steps, max_gap, bounds, monotone}
    interval : float, optional
        A probability. Adds ``x_integral_lower`` and ``x_integral_upper``.

    Returns
    -------
    Dataset
        For a variable ``x``, on the curve dimensions:

        - ``x_integral`` and ``x_integral_stderr``, in the product of the units of ``x`` and the
          argument. Dates and durations count in seconds. The attribute ``between`` gives the ends.
        - ``x_integral_lower`` and ``x_integral_upper``, with `interval`.

        A curve without readings gets NaN.

    Examples
    --------
    >>> out = xfrag.integrate(ds, model=model, between=(0.2, 0.8))
    >>> out.value_integral.shape, out.value_integral.attrs["between"]
    ((100,), '0.2 to 0.8')
    """
    context = asked_context(using, neighbours, model)
    targets = find(data, var, curve, argument, context.using)
    band = _keywords.interval(interval, False)
    for target in targets:
        results.check_names(
            target.name, summary_names(target.name, "integral", band), target.dataset
        )
    options = _keywords.options(
        targets[0].axis, n_components=n_components, ridge=ridge, max_steps=max_steps
    )
    output = output_options(targets, max_gap, False, bounds, monotone, band)
    encoded_range(between, targets[0].axis, "between")  # A mistake should not wait for the fit.
    # The tasks get no common grid, since each variable may have a domain of its own.
    no_grid: Any = PointsByCurve(targets[0].axis.name)
    targets, _, tasks = prepare(
        targets,
        no_grid,
        method,
        model,
        options,
        context,
        output,
        domain=domain,
        transform=transform,
    )

    variables: dict[str, xr.Variable] = {}
    ends = make_grid(2, targets[0], 0.0, 1.0)
    for target, by_label in zip(targets, tasks, strict=True):
        asked = encoded_range(between, target.axis, "between")
        variables |= _variables(target, by_label, ends, asked, band)
    return results.dataset(targets, ends, variables, "integrate").drop_vars(targets[0].axis.name)


def _within(task: Task, target: CurveVariable, asked: Range) -> Range:
    """Return the ends of the integral, which must lie in the domain of the task's model."""
    domain = task.process.grid[[0, -1]]
    ends = np.where(np.isinf(asked), domain, asked)
    low, high = np.clip(ends, *domain)
    if not (task.process.in_range(ends).all() and low < high):
        axis = target.axis
        raise ValueError(
            f"between= runs from {axis.describe(*ends)}, but the model of {target.name!r} covers "
            f"{axis.name!r} from {axis.describe(*domain)}. Choose a range within that, or fit "
            "with a domain= that reaches as far."
        )
    return low, high


def _variables(
    target: CurveVariable,
    tasks: list[Task | None],
    where: Grid,
    asked: Range,
    band: Interval | None,
) -> dict[str, xr.Variable]:
    wanted = summary_outputs((), target.dtype, band is not None)
    done = []
    records: list[dict[str, Any]] = []
    described = {}
    for label, task in zip(target.counted_labels(), tasks, strict=True):
        work = partial(unavailable, wanted)
        repeats = 1
        if task:
            between = _within(task, target, asked)
            direct = task.integrator(*between)
            work = partial(integral_block, task, between, direct)
            if direct is None:  # Blocks must leave room for each curve at all nodes.
                repeats = max(1, len(task.conditioned.grid) // len(where.points))
            described = {"between": target.axis.describe(*between)}
        blocks = blocks_for(task, where, target, label, repeats)
        done.append(blocks.map(work, list(wanted.values())))
        records.append(task.record if task else {})
    fields = {
        name: results.by_label(target, parts, [], described)
        for name, parts in zip(wanted, zip(*done, strict=True), strict=True)
    }
    return summary_variables(target, "integral", fields, records, band)
