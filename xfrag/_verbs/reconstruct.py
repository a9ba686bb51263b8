"""Turn fragments into whole curves."""

from functools import partial

import numpy as np
import xarray as xr

from .. import _keywords
from .._core.estimate import Source
from .._core.intervals import Interval
from .._curves.methods import METHODS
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
    data : Dataset or DataArray
        Curves on a shared coordinate, padded with NaN, or as a CF ragged array.
    var : str, optional
        The variable. By default, each numeric variable that holds curves.
    curve : str or list of str, optional
        The dimension that counts the curves, or several to pool. Any other dimension is
        fitted label by label.
    argument : str or DataArray, optional
        What the curves are a function of: a coordinate that all share, or a variable shaped
        like the values.
    grid : int, array or str, optional
        The points of the result, or their number. By default the shared coordinate, else 51
        equally spaced points over the domain. The name of a variable shaped like the
        values, usually the argument, gives each curve at its own points, in the input's layout.
    method : str, optional
        As for `fit`. The default is the model's own, else "auto".
    model : Model, optional
        Use this model instead of fitting one.
    using, neighbours, domain, transform : optional
        As for `fit`. A model brings its own. `transform` may be a dict by variable. Under it,
        values and standard errors are the conditional moments on the scale of the data.
    mean_bandwidth, covariance_bandwidth, curve_bandwidth, shrinkage, n_basis, heavy_tails
        As for `fit`.
    n_components : int, float or "gcv", optional
        For the paper's methods and PACE: a number, a fraction of variance, or (the default)
        cross-validated for each missing part.
    ridge : float, optional
        For KRAUS: what is added to the diagonal. By default cross-validated.
    max_steps : int, optional
        For the paper's methods: stop iterating after so many steps (the paper takes 3), and
        leave the rest NaN. By default, go on until the curve is whole.
    max_gap : float or duration, optional
        Points further apart than this lie in separate observed intervals.
    keep_observed : bool
        On a shared coordinate or each curve's own points, return measured values unchanged
        rather than denoised.
    bounds : (low, high), or a dict of such by variable, optional
        Limits that the curves keep to. Either may be None.
    monotone : "increasing" or "decreasing", optional
        The direction of the curves as the argument grows.
    interval : float, optional
        A probability. Adds ``x_lower`` and ``x_upper``, for the curve without noise.
    simultaneous : bool
        Make the interval a band that holds the whole curve with this probability.

    Returns
    -------
    Dataset
        For a variable ``x``: ``x``, ``x_stderr`` and ``x_source`` on the curve dimensions and
        the argument, ``x_noise_variance`` on the argument, and ``x_n_components`` on the
        curves if the method truncates. At each curve's own points, the first four are shaped
        like the input.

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
        for label, task in zip(target.labels(), tasks, strict=True)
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
