"""The paper's estimate of the mean."""

import xarray as xr

from .. import _keywords
from .._curves.predictor import Options
from .._labels.read.find import Argument, Data, Dims, find_one
from .._labels.write.grid import GridLike, size_of
from .._labels.write.points_by_curve import common_grid
from .._run.moments import smoothed_moment
from .._types import Distance


def mean(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    bandwidth: Distance | None = None,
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
    grid = common_grid(grid, target)
    size_of(grid, target)
    return smoothed_moment(
        target, grid, Options(_keywords.bandwidth(target.axis, bandwidth, "bandwidth")), 1
    )
