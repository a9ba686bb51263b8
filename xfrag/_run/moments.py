"""The paper's mean or covariance on a grid, label by label."""

import math
import warnings
from functools import partial

import numpy as np
import xarray as xr

from .. import _limits
from .._core.arrays import Array, in_range, interpolate
from .._curves.data.sums import Binning, Sums
from .._curves.data.survey import Survey
from .._curves.paper.moments import KernelSmoother, binning_for
from .._curves.predictor import Options
from .._labels.attributes import recorded
from .._labels.read.variable import CurveVariable
from .._labels.write import results
from .._labels.write.cf import derived_attrs
from .._labels.write.grid import GridLike, make_grid, size_of
from .._labels.write.references import consistent
from .._threads import one_thread
from .passes import Passes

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
    passes = Passes([target], "range" if order == 1 else "pairs")
    binnings = passes.first(lambda _: binning_for)
    low, high = next(iter(binnings.values())).grid[[0, -1]]
    made = make_grid(grid, target, low, high)
    inside = in_range(made.points, low, high)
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

    found = passes.second(
        {
            key: (each, partial(_smoothed, each, options, nodes, order))
            for key, each in binnings.items()
        }
    )
    parts, records = [], []
    for label in target.labels():
        values, record = np.full((len(made.points),) * order, np.nan), {}
        if (0, label) in found:
            smoothed, record = found[0, label]
            for axis in range(0 if nodes is points else order):
                smoothed = interpolate(nodes, smoothed, points, axis)
            values[np.ix_(*[inside] * order)] = smoothed
        values = made.arranged(values)
        parts.append((values if order == 1 else made.arranged(values.T)).astype(target.dtype))
        records.append(record)

    what = "mean" if order == 1 else "covariance"
    dims = [target.axis.name, f"{target.axis.name}_2"][:order]
    attrs = recorded(derived_attrs(target.name, target.array.attrs, what, order), records)
    variable = results.by_label(target, parts, dims, attrs, per_curve=False)
    array = results.dataset([target], made, {target.name: variable}, what)[target.name]
    array = consistent(array.to_dataset(), xr.Dataset())[target.name]
    return array.assign_coords(
        {dim: results.argument_coordinate(target, made, dim) for dim in dims[1:]}
    )


def _smoothed(
    binning: Binning, options: Options, nodes: Array, order: int, survey: Survey, sums: Sums
) -> tuple[Array, dict[str, float]]:
    smoother = KernelSmoother(survey, binning, sums, options)
    if order == 1:
        return smoother.mean(nodes), {"bandwidth": smoother.mean_bandwidth}
    record = {"bandwidth": smoother.covariance_bandwidth, "mean_bandwidth": smoother.mean_bandwidth}
    return smoother.covariance(nodes), record
