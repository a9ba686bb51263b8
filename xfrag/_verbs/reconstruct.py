"""Turn fragments into whole curves."""

from functools import partial

import numpy as np
import xarray as xr

from .. import _keywords
from .._core.estimate import Source
from .._core.intervals import Interval
from .._curves.methods import METHODS
from .._docstrings import CURVES, with_parameters
from .._labels.attributes import recorded
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.read.variable import CurveVariable
from .._labels.write import results
from .._labels.write.assemble import Where, assemble, per_point
from .._labels.write.estimate import estimate_variables
from .._labels.write.grid import Grid, GridLike
from .._labels.write.points_by_curve import PointsByCurve
from .._model.model import Model
from .._run.match import asked_context
from .._run.outputs import output_options, outputs, unavailable
from .._run.prepare import prepare
from .._run.task import Task, blocks_for
from .._run.whole import whole_block
from .._types import BoundsLike, Direction, Distance, DomainLike, Names, TransformLike

_SUFFIXES = ("stderr", "noise_variance", "source", "n_components")


@with_parameters(CURVES)
def reconstruct(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    method: str | None = None,
    model: Model | None = None,
    using: Names | None = None,
    neighbours: int | tuple[int, int] | None = None,
    domain: DomainLike = None,
    transform: TransformLike = None,
    mean_bandwidth: Distance | None = None,
    covariance_bandwidth: Distance | None = None,
    curve_bandwidth: Distance | None = None,
    shrinkage: float | None = None,
    n_basis: int | None = None,
    heavy_tails: bool | None = None,
    n_components: int | float | str | None = None,
    ridge: float | None = None,
    max_steps: int | None = None,
    max_gap: Distance | None = None,
    keep_observed: bool = True,
    bounds: BoundsLike = None,
    monotone: Direction | None = None,
    interval: float | None = None,
    simultaneous: bool = False,
) -> xr.Dataset:
    """Reconstruct whole curves from fragments, with standard errors.

    The result is lazy if the input is chunked. Without `model`, the fit runs eagerly.

    Parameters
    ----------
    {data, var, curve, argument, grid, method, model, using, neighbours, domain, transform}
    {mean_bandwidth, covariance_bandwidth, curve_bandwidth, shrinkage, n_basis, heavy_tails}
    {n_components, ridge, max_steps, max_gap}
    keep_observed : bool
        On a shared coordinate or each curve's own points, return measured values unchanged
        rather than denoised.
    {bounds, monotone}
    interval : float, optional
        A probability. Adds an interval for the curve without noise.
    simultaneous : bool
        Make the interval a band that holds the whole curve with this probability.

    Returns
    -------
    Dataset
        For a variable ``x``, on the curve dimensions and the argument unless stated:

        - ``x``: the whole curves; under a transform, their conditional means. The attributes
          record the method and its settings.
        - ``x_stderr``: the standard error of the curve without noise.
        - ``x_noise_variance``, on the argument: the variance of the measurement noise. Add it to
          the square of ``x_stderr`` to predict a reading.
        - ``x_source``: 0 observed, 1 reconstructed, 2 extrapolated, 3 unavailable.
        - ``x_n_components``, on the curves, if the method truncates: the number of components in
          its first step.
        - ``x_lower`` and ``x_upper``, with `interval`. Their attribute ``confidence_level`` holds
          the probability.

        At each curve's own points, all are shaped like the input, and there is no
        ``x_n_components``.

    Examples
    --------
    >>> out = xfrag.reconstruct(ds)
    >>> out.value.shape, bool(out.value.notnull().all())
    ((100, 51), True)
    """
    context = asked_context(using, neighbours, model)
    targets = find(data, var, curve, argument, context.using)
    for target in targets:
        results.check_names(
            target.name,
            (
                f"{target.name}_{each}"
                for each in (*_SUFFIXES, *("lower", "upper") * bool(interval))
            ),
            target.dataset,
        )
    options = _keywords.options(
        targets[0].axis,
        mean_bandwidth=mean_bandwidth,
        covariance_bandwidth=covariance_bandwidth,
        curve_bandwidth=curve_bandwidth,
        heavy_tails=heavy_tails,
        shrinkage=shrinkage,
        n_basis=n_basis,
        n_components=n_components,
        ridge=ridge,
        max_steps=max_steps,
    )
    band = _keywords.interval(interval, simultaneous)
    output = output_options(targets, max_gap, keep_observed, bounds, monotone, band)
    targets, made, tasks = prepare(
        targets, grid, method, model, options, context, output, domain=domain, transform=transform
    )

    variables: dict[str, xr.Variable] = {}
    for target, by_label in zip(targets, tasks, strict=True):
        variables |= _variables(target, by_label, made, band)
    out = assemble(made, targets, variables, "reconstruct")
    out.attrs = recorded(
        out.attrs, [task.record for by_label in tasks for task in by_label if task]
    )
    return out


def _variables(
    target: CurveVariable, tasks: list[Task | None], where: Where, band: Interval | None
) -> dict[str, xr.Variable]:
    wanted = outputs(
        where.shape(target), target.dtype, isinstance(where, PointsByCurve), band is not None
    )
    done = [
        blocks_for(task, where, target, label).map(
            partial(whole_block, task) if task else partial(unavailable, wanted),
            list(wanted.values()),
        )
        for label, task in zip(target.counted_labels(), tasks, strict=True)
    ]
    parts = dict(zip(wanted, zip(*done, strict=True), strict=True))

    join = partial(per_point, where, target, attrs={})
    fields = {"value": join(parts["value"]), "stderr": join(parts["stderr"])}
    if isinstance(where, PointsByCurve):
        fields["noise_variance"] = join(parts["noise_variance"])
    else:
        fields["noise_variance"] = _noise_on_grid(target, tasks, where)
    fields["source"] = join(parts["source"], blank=Source.UNAVAILABLE)
    fields |= {side: join(parts[side]) for side in ("lower", "upper") if side in parts}
    truncates = any(task and "n_components" in METHODS[task.method].takes for task in tasks)
    if truncates and "n_components" in parts:
        fields["n_components"] = results.by_label(target, parts["n_components"], [], {})
    records = [task.record if task else {} for task in tasks]
    return estimate_variables(target.array, fields, records, band)


def _noise_on_grid(target: CurveVariable, tasks: list[Task | None], grid: Grid) -> xr.Variable:
    rows = [task.noise(grid.points) if task else np.nan * grid.points for task in tasks]
    rows = [grid.arranged(each).astype(target.dtype) for each in rows]
    return results.by_label(target, rows, [target.axis.name], {}, per_curve=False)
