"""The paper's estimate of the covariance."""

import xarray as xr

from .. import _keywords, _limits
from .._curves.predictor import Options
from .._docstrings import CURVES, with_parameters
from .._labels.read.find import Argument, Data, Dims, find_one
from .._labels.write.grid import GridLike, size_of
from .._labels.write.points_by_curve import common_grid
from .._run.moments import smoothed_moment
from .._types import Distance


@with_parameters(CURVES)
def covariance(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    bandwidth: Distance | None = None,
    mean_bandwidth: Distance | None = None,
) -> xr.DataArray:
    """Estimate the covariance by local linear regression on pairs of different points.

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
    mean_bandwidth : float or duration, optional
        Half the width of the window for the mean that is taken off first; by default
        cross-validated by curves.

    Returns
    -------
    DataArray
        The covariance, on the argument and a copy of it with the suffix ``_2``; NaN at the pairs
        that too few curves cover. It has the attributes ``bandwidth`` and ``mean_bandwidth``.

    Examples
    --------
    >>> xfrag.covariance(ds).dims
    ('argument', 'argument_2')
    """
    target = find_one(data, var, curve, argument)
    grid = common_grid(grid, target)
    size, limit = size_of(grid, target), _limits.COVARIANCE_POINTS
    _limits.check("The size of a covariance's grid", size, limit, "pass a smaller grid=")
    options = Options(
        _keywords.bandwidth(target.axis, mean_bandwidth, "mean_bandwidth"),
        _keywords.bandwidth(target.axis, bandwidth, "bandwidth"),
    )
    return smoothed_moment(target, grid, options, 2)
