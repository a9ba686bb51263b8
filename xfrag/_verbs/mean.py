"""The paper's estimate of the mean."""

import xarray as xr

from .. import _keywords
from .._curves.predictor import Options
from .._docstrings import CURVES, with_parameters
from .._labels.read.find import Argument, Data, Dims, find_one
from .._labels.write.grid import GridLike, size_of
from .._labels.write.points_by_curve import common_grid
from .._run.moments import smoothed_moment
from .._types import Distance


@with_parameters(CURVES)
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
    {data}
    var : str, optional
        The variable. It is needed if several hold curves.
    {curve, argument}
    grid : int or array, optional
        The points of the result, or their number. By default the shared coordinate, else 51
        equally spaced points over the domain.
    bandwidth : float or duration, optional
        Half the width of the Epanechnikov window; by default cross-validated by curves.

    Returns
    -------
    DataArray
        The mean along the argument, with the attribute ``bandwidth``. It has no standard error;
        `average` gives one.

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
