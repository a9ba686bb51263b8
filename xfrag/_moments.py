"""The paper's local linear estimates of the mean and the covariance."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from . import _limits, _options, _passes
from ._labels import results
from ._labels.find import Argument, Data, Dims, find_one
from ._labels.grid import GridLike, make_grid, size_of
from ._labels.target import Target
from ._numerics.arrays import in_range, interpolate
from ._numerics.kernel_fit import KernelSmoother, binning_for
from ._numerics.moments import Tuning

#: A finer grid than this is interpolated, which the width of the bins makes harmless.
_RESOLUTION = 1024


def mean(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    bandwidth: Any = None,
) -> xr.DataArray:
    """Estimate the mean curve by local linear regression on the points of all curves.

    Parameters
    ----------
    data, var, curve, argument, grid
        As for `reconstruct`, for one variable.
    bandwidth : float or duration, optional
        Half the width of the Epanechnikov window; by default cross-validated by curves.

    Returns
    -------
    DataArray, shape (G,)

    Examples
    --------
    >>> xfrag.mean(ds, grid=11).shape
    (11,)
    """
    target = find_one(data, var, curve, argument)
    size_of(grid, target)
    return _moment(target, grid, Tuning(_options.bandwidth(target.axis, bandwidth, "bandwidth")), 1)


def covariance(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    bandwidth: Any = None,
    mean_bandwidth: Any = None,
) -> xr.DataArray:
    """Estimate the covariance by local linear regression on pairs of different points.

    Parameters
    ----------
    data, var, curve, argument, grid
        As for `reconstruct`, for one variable.
    bandwidth, mean_bandwidth : float or duration, optional
        Half the width of the window for the covariance, and for the mean that is taken off
        first; by default cross-validated by curves.

    Returns
    -------
    DataArray, shape (G, G)
        On the argument and a copy of it with the suffix ``_2``; NaN at the pairs that too
        few curves cover.

    Examples
    --------
    >>> xfrag.covariance(ds).dims
    ('argument', 'argument_2')
    """
    target = find_one(data, var, curve, argument)
    size, limit = size_of(grid, target), _limits.COVARIANCE_POINTS
    _limits.check("The size of a covariance's grid", size, limit, "pass a smaller grid=")
    tuning = Tuning(
        _options.bandwidth(target.axis, mean_bandwidth, "mean_bandwidth"),
        _options.bandwidth(target.axis, bandwidth, "bandwidth"),
    )
    return _moment(target, grid, tuning, 2)


def _moment(target: Target, grid: GridLike, tuning: Tuning, order: int) -> xr.DataArray:
    surveys = _passes.survey([target], needs="range" if order == 1 else "pairs")
    binnings = {key: binning_for(each) for key, each in surveys.items()}
    sums = _passes.sums([target], binnings)
    made = make_grid(grid, target, *_passes.extent(surveys))
    inside = in_range(made.points, *_passes.extent(surveys))
    if not inside.all():
        warnings.warn(
            f"The grid reaches past the observed range of {target.axis.name!r}, where the result "
            "is NaN; narrow the grid.",
            stacklevel=3,
        )
    points = made.points[inside]
    nodes = (
        points if len(points) <= _RESOLUTION else np.linspace(points[0], points[-1], _RESOLUTION)
    )

    parts, records = [], []
    for label in target.labels():
        values, record = np.full((len(made.points),) * order, np.nan), {}
        if (key := (0, label)) in surveys:
            smoother = KernelSmoother(surveys[key], binnings[key], sums[key], *tuning[:2])
            smoothed = smoother.mean(nodes) if order == 1 else smoother.covariance(nodes)
            for axis in range(0 if nodes is points else order):
                smoothed = interpolate(nodes, smoothed, points, axis)
            values[np.ix_(*[inside] * order)] = smoothed
            record = {"bandwidth": smoother.mean_bandwidth}
            if order == 2:
                record = {
                    "bandwidth": smoother.covariance_bandwidth,
                    "mean_bandwidth": smoother.mean_bandwidth,
                }
        values = made.arranged(values)
        parts.append((values if order == 1 else made.arranged(values.T)).astype(target.dtype))
        records.append(record)

    what = "mean" if order == 1 else "covariance"
    dims = [target.axis.name, f"{target.axis.name}_2"][:order]
    attrs = results.recorded(
        results.derived_attrs(target.name, target.array.attrs, what, order), records
    )
    variable = results.by_label(target, parts, dims, attrs, per_curve=False)
    array = results.dataset([target], made, {target.name: variable}, what)[target.name]
    return array.assign_coords(
        {dim: results.argument_coordinate(target, made, dim) for dim in dims[1:]}
    )
