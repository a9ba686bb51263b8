"""Estimate a model from fragments."""

from .. import _keywords, _limits
from .._core.arrays import in_range
from .._docstrings import CURVES, with_parameters
from .._labels.read.find import Argument, Data, Dims, find_one
from .._labels.read.variable import CurveVariable
from .._labels.write.grid import GridLike, make_grid, size_of
from .._labels.write.points_by_curve import common_grid
from .._model.contents import Contents
from .._model.model import Model, model_of
from .._run.context import ContextRequest
from .._run.fit_labels import fit_all
from .._run.frame import framed
from .._types import Distance, DomainLike, Names, TransformLike


@with_parameters(CURVES)
def fit(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    method: str = "auto",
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
) -> Model:
    """Estimate the mean, covariance and noise variance of one variable's curves.

    Fitting is eager. It streams chunked data, in one or two passes, plus one if several labels
    have points of their own. With `using` or `neighbours`, it takes a pass for each helper
    curve, and reads up to 1,200 curves again.

    Parameters
    ----------
    {data}
    var : str, optional
        The variable. It is needed if several hold curves.
    {curve, argument}
    grid : int or array, optional
        The points on which the model holds its moments, interpolated from those on which
        they were estimated. By default it keeps the latter.
    method : str
        "auto", "likelihood", "AYesCE", "AYes", "ANoCE", "ANo", "PACE" or "KRAUS". "auto" takes
        "likelihood", unless held-out errors show "AYesCE" to be clearly better.
    {using, neighbours, domain}
    transform : "log", "sqrt" or "asinh", optional
        The scale on which the curves are modelled, and on which the model holds its moments.
        Reconstructions, draws and averages come back on the scale of the data.
    {mean_bandwidth, covariance_bandwidth, curve_bandwidth, shrinkage, n_basis, heavy_tails}

    Returns
    -------
    Model
        The moments, the settings and any context, with a fit for each label of other dimensions.
        Pass it as `model` to the verbs on curves, or keep it with its ``save``.

    Examples
    --------
    >>> xfrag.fit(ds, method="AYes", covariance_bandwidth=0.1).tuning["covariance_bandwidth"]
    0.1
    """
    context = ContextRequest.of(using, neighbours)
    target = find_one(data, var, curve, argument, context.using)
    (target,) = framed([target], domain, transform)
    grid = common_grid(grid, target)
    options = _keywords.options(
        target.axis,
        mean_bandwidth=mean_bandwidth,
        covariance_bandwidth=covariance_bandwidth,
        curve_bandwidth=curve_bandwidth,
        heavy_tails=heavy_tails,
        shrinkage=shrinkage,
        n_basis=n_basis,
    )
    method = _keywords.resolve(_keywords.method_name(method), options)
    if grid is not None:
        _limits.check(
            "The size of a model's grid",
            size_of(grid, target),
            _limits.MODEL_POINTS,
            "ask for fewer points",
        )
    (fitted,) = fit_all([target], method, options, context)
    return model_of(fitted if grid is None else _regridded(fitted, target, grid))


def _regridded(fitted: Contents, target: CurveVariable, grid: GridLike) -> Contents:
    low, high = fitted.domain
    points = make_grid(grid, target, low, high).points
    if len(points) < 2 or not in_range(points, low, high).all():
        raise ValueError(
            f"A model's grid needs two or more points within the range of {target.axis.name!r}, "
            f"{target.axis.describe(low, high)}; narrow grid= or leave it out."
        )
    return fitted.on(points)
