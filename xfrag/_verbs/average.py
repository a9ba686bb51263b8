"""The mean curve of a population or of its groups, with an error that holds."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from .. import _keywords, _limits
from .._core.arrays import Array
from .._core.draws import stream_of
from .._curves.context.record import Helper
from .._docstrings import CURVES, with_parameters
from .._labels.attributes import storable
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.read.groups import Groups
from .._labels.read.helpers import describe_helpers
from .._labels.read.variable import CurveVariable, Label
from .._labels.write import results
from .._labels.write.estimate import estimate_variables
from .._labels.write.grid import Grid, GridLike, size_of
from .._labels.write.points_by_curve import common_grid
from .._model.model import Model
from .._run.averages import AverageOptions, average_fields
from .._run.context import ContextRequest
from .._run.match import asked_context
from .._run.outputs import output_options
from .._run.population import load_population
from .._run.prepare import prepare
from .._run.task import Task
from .._threads import one_thread
from .._types import BoundsLike, Direction, DomainLike, Names, TransformLike

_SUFFIXES = ("stderr", "lower", "upper", "draws")


@with_parameters(CURVES)
def average(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    by: str | None = None,
    interval: float | None = None,
    simultaneous: bool = False,
    n_draws: int | None = None,
    seed: int | None = None,
    model: Model | None = None,
    method: str | None = None,
    using: Names | None = None,
    neighbours: int | tuple[int, int] | None = None,
    domain: DomainLike = None,
    transform: TransformLike = None,
    bounds: BoundsLike = None,
    monotone: Direction | None = None,
) -> xr.Dataset:
    """Estimate the mean curve of the population that the curves come from, or of its groups.

    The error holds the sampling of the curves and the error of the fit. Unlike `mean`, the
    estimate stays right when a curve ends because of its own earlier readings. The call is eager.

    Parameters
    ----------
    {data, var, curve, argument}
    grid : int or array, optional
        The points of the result, or their number. By default the shared coordinate, else 51
        equally spaced points over the domain.
    by : str, optional
        A variable with a category for each curve, or a part of a date such as "time.month". It
        becomes a dimension of the result. Curves without a category are left out.
    interval : float, optional
        A probability. Adds ``x_lower`` and ``x_upper``.
    simultaneous : bool
        Make the interval a band that holds a group's whole mean curve with this probability.
    n_draws : int, optional
        Adds ``x_draws``. The draws of all groups and points are joint, so the error of any
        difference or summary follows from them.
    seed : int, optional
        The seed of the draws. By default a fresh one, which the result records as an attribute.
    model : Model, optional
        Take the covariance, `using` and `neighbours` from this model. The averages are still
        those of the curves in `data`. Where its covariance holds large differences between the
        groups, the errors of small groups come out too wide.
    method : str, optional
        How the covariance is fitted: "auto" (the default), "likelihood", "AYesCE", "AYes",
        "ANoCE", "ANo", "PACE" or "KRAUS".
    using : str or list of str, optional
        Numbers or categories for each curve, which tell about its missing part. Each group is
        averaged over its own values of them.
    neighbours : int or (int, int), optional
        Any number above zero says that the curves are in the order of time, and may resemble
        their neighbours. The error then allows for that, as far as the resemblance reaches.
    {domain}
    transform : "log", "sqrt" or "asinh", or a dict of such by variable, optional
        The scale on which the curves are modelled. The average is still that of the data: with
        "log", the arithmetic mean and not the geometric one.
    bounds : (low, high), or a dict of such by variable, optional
        Limits that the averages keep to. Either may be None.
    monotone : "increasing" or "decreasing", optional
        The direction of the averages as the argument grows.

    Returns
    -------
    Dataset
        For a variable ``x``, on the groups and the argument:

        - ``x``: the mean curves. Its attribute ``method`` names the fit, and ``n_curves_used``
          counts the curves; of more than several thousand, that may be an even sample of each
          group.
        - ``x_stderr``: their standard errors.
        - ``x_lower`` and ``x_upper``, with `interval`.
        - ``x_draws``, also along ``draw``, with `n_draws`. The Dataset's attribute ``seed``
          repeats them.

    Examples
    --------
    >>> arms = ds.assign(arm=("curve", ["a", "b"] * 50))
    >>> draws = xfrag.average(arms, "value", by="arm", n_draws=200, seed=0).value_draws
    >>> (draws.sel(arm="b") - draws.sel(arm="a")).std("draw").shape
    (51,)
    """
    context = asked_context(using, neighbours, model)
    named = [
        each for each in [by] if isinstance(each, str) and each in getattr(data, "data_vars", ())
    ]
    targets = find(data, var, curve, argument, [*context.using, *named])
    groups = None if by is None else Groups.of(targets, by)
    band = _keywords.interval(interval, simultaneous)
    options = AverageOptions(
        n_groups=1 if groups is None else groups.coordinate.size,
        n_draws=0 if n_draws is None else _keywords.count(n_draws, "n_draws"),
        has_interval=band is not None,
        refits=model is None,
    )
    seed = _keywords.seed(seed if options.n_draws else 0)
    grid = common_grid(grid, targets[0])
    _check_result(targets, groups, options, size_of(grid, targets[0]))
    output = output_options(targets, None, True, bounds, monotone, band)
    fitting = _keywords.options(targets[0].axis)
    targets, made, tasks = prepare(
        targets,
        grid,
        method,
        model,
        fitting,
        ContextRequest(),
        output,
        domain=domain,
        transform=transform,
    )
    assert isinstance(made, Grid)

    variables: dict[str, xr.Variable] = {}
    for target, by_label in zip(targets, tasks, strict=True):
        found = [
            _one_label(task, target, label, context, by, groups, options, seed)
            if task
            else (options.blank(len(made.points)), {})
            for label, task in zip(target.labels(), by_label, strict=True)
        ]
        parts, records = zip(*found, strict=True)
        fields = {name: _joined(target, made, groups, name, parts) for name in parts[0]}
        variables |= estimate_variables(target.array, fields, records, band)
    out = results.dataset(
        targets, made, variables, "average", replaced=groups.dim if groups else None
    )
    if groups is not None:
        out = out.assign_coords({groups.dim: groups.coordinate})
    if options.n_draws:
        out = out.assign_coords(draw=results.draw_coordinate(options.n_draws))
        out.attrs["seed"] = storable(seed)
    return out


def _check_result(
    targets: Sequence[CurveVariable], groups: Groups | None, options: AverageOptions, n_points: int
) -> None:
    for target in targets:
        names = [f"{target.name}_{each}" for each in _SUFFIXES]
        results.check_names(target.name, [*names, *["draw"] * options.n_draws], target.dataset)
        if groups is not None and (groups.codes < 0).any():
            warnings.warn(
                f"Some curves of {target.name!r} have no {groups.dim!r}, and are left out of the "
                "averages. Give them a category of their own to keep them.",
                stacklevel=3,
            )
    size = options.n_groups * max(1, options.n_draws) * n_points
    what = "The number of values in the averages"
    _limits.check(what, size, _limits.CURVE_VALUES, "ask for fewer draws or points")


@one_thread()
def _one_label(
    task: Task,
    target: CurveVariable,
    label: Label,
    context: ContextRequest,
    by: str | None,
    groups: Groups | None,
    options: AverageOptions,
    seed: int,
) -> tuple[dict[str, Array], dict[str, object]]:
    """Return the fields of one label, and what their attributes record."""
    helpers = _covariates(target, label, [each for each in context.using if each != by], options)
    group = None if groups is None else groups.at(target, label)
    population = load_population(task, target, label, helpers, any(context.neighbours), group)
    if len(np.unique(population.group)) < options.n_groups:
        task.alerts.once(
            f"empty {target.name}",
            f"A group of {target.describe(label)} has no readings, so its average is NaN.",
        )
    fields = average_fields(task, population, options, stream_of(seed, label, target.name))
    return fields, {"method": task.method, "n_curves_used": len(population.curves)}


def _covariates(
    target: CurveVariable, label: Label, using: Sequence[str], options: AverageOptions
) -> list[Helper]:
    """Return the numbers and categories. A model's helper curves have no part in an average."""
    helpers = describe_helpers(target, label, using)
    if options.refits and helpers and helpers[0].kind == "curve":
        raise ValueError(
            f"An average is informed only by a number or a category for each curve, and "
            f"{helpers[0].title!r} holds curves. Leave it out of using=, or pass a summary of it."
        )
    return [each for each in helpers if each.kind != "curve"]


def _joined(
    target: CurveVariable,
    grid: Grid,
    groups: Groups | None,
    name: str,
    parts: Sequence[dict[str, Array]],
) -> xr.Variable:
    arrays = [grid.arranged(each[name]).astype(target.dtype) for each in parts]
    dims = ["draw", target.axis.name] if name == "draws" else [target.axis.name]
    if groups is None:
        return results.by_label(target, [each[0] for each in arrays], dims, {}, per_curve=False)
    return results.by_label(target, arrays, [groups.dim, *dims], {}, per_curve=False)
