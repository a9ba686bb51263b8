"""The paper's mean or covariance on a grid, label by label."""

import math
import warnings

import numpy as np
import xarray as xr

from .. import _limits
from .._labels import results
from .._labels.grid import GridLike, make_grid, size_of
from .._labels.references import consistent
from .._labels.variable import CurveVariable
from .._numerics.arrays import in_range, interpolate
from .._numerics.estimate import Options
from .._numerics.paper.moments import KernelSmoother, binning_for
from .._threads import one_thread
from . import passes

#: A finer grid than this is interpolated, which the width of the bins makes harmless.
_RESOLUTION = 1024


@one_thread()
def smoothed_moment(
    target: CurveVariable, grid: GridLike, options: Options, order: int
) -> xr.DataArray:
    size = size_of(grid, target) ** order * math.prod(target.label_shape)
    _limits.check(
        "The number of values in the result", size, _limits.VALUES_IN_MEMORY, "pass a smaller grid="
    )
    surveys = passes.survey([target], needs="range" if order == 1 else "pairs")
    binnings = {key: binning_for(each) for key, each in surveys.items()}
    sums = passes.sums([target], binnings)
    made = make_grid(grid, target, *passes.extent(surveys))
    inside = in_range(made.points, *passes.extent(surveys))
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
            smoother = KernelSmoother(surveys[key], binnings[key], sums[key], options)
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
    array = consistent(array.to_dataset(), xr.Dataset())[target.name]
    return array.assign_coords(
        {dim: results.argument_coordinate(target, made, dim) for dim in dims[1:]}
    )
