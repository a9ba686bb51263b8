"""Local linear smoothers of the mean and the covariance, from binned sums.

A window that holds too little for a line or a plane is widened, step by step. The sums
may have a leading axis of folds.
"""

from collections.abc import Callable

import numpy as np

from ..._core.arrays import Array, divide

#: Fits at one bandwidth, with NaN where the window holds too little.
Smoother = Callable[[float], Array]

#: The ratio of one bandwidth to the next: it doubles the area of a square window.
_WIDEN = 1.4
#: A fit must be worth this many points at the centre of the window.
_ENOUGH = 1.9
#: Keeps the slope defined where all points of a window coincide.
SLOPE_RIDGE = 1e-10
#: The most bandwidths that are tried.
_CANDIDATES = 13
#: The narrowest of them is this many steps of the grid, so that it reaches a neighbour.
_NARROWEST = 1.01
#: Errors that differ by this share are equal: rounding varies with the chunks.
_TIE = 1e-11


def _kernels(bins: Array, points: Array, bandwidth: float) -> tuple[Array, Array, Array]:
    """Return Epanechnikov weights times distance to the power 0, 1 and 2: (points, bins)."""
    distance = (bins - points[:, None]) / bandwidth
    weight = np.maximum(1 - distance**2, 0)
    return weight, weight * distance, weight * distance**2


def _intercept(top: Array, information: Array, widest: bool) -> Array:
    if widest:
        return divide(top, information)
    return divide(top, information * (information > _ENOUGH), np.nan)


def line(bins: Array, count: Array, total: Array, points: Array) -> Smoother:
    """Equation (22): the mean, by lines through binned values."""

    def at(bandwidth: float) -> Array:
        k0, k1, k2 = _kernels(bins, points, bandwidth)
        s0 = count @ k0.T
        s1 = count @ k1.T
        tilt = divide(s1, count @ k2.T + SLOPE_RIDGE * s0)
        widest = bandwidth > 2 * (bins[-1] - bins[0])
        return _intercept(total @ k0.T - tilt * (total @ k1.T), s0 - tilt * s1, widest)

    return at


def plane(bins: Array, count: Array, total: Array, points: Array) -> Smoother:
    """Equation (23): the covariance, by planes through symmetric binned pairs."""

    def at(bandwidth: float) -> Array:
        k0, k1, k2 = _kernels(bins, points, bandwidth)
        counted = count @ k0.T
        summed = total @ k0.T
        s00 = k0 @ counted
        s10 = k1 @ counted
        s11 = k1 @ count @ k1.T
        s20 = k2 @ counted + SLOPE_RIDGE * s00
        t10 = k1 @ summed
        # Eliminate both slopes from the 3 x 3 normal equations.
        tilt = divide(s10 * s20.mT - s10.mT * s11, s20 * s20.mT - s11**2)
        top = k0 @ summed - tilt * t10 - (tilt * t10).mT
        information = s00 - tilt * s10 - (tilt * s10).mT
        widest = bandwidth > 2 * (bins[-1] - bins[0])
        return _intercept((top + top.mT) / 2, (information + information.mT) / 2, widest)

    return at


def widened(smoother: Smoother, bandwidth: float, wanted: Array | bool = True) -> Array:
    """Smooth at `bandwidth`, and more widely at the `wanted` points where that fails."""
    fit = smoother(bandwidth)
    while (np.isnan(fit) & wanted).any():
        bandwidth *= _WIDEN
        fit = np.where(np.isnan(fit), smoother(bandwidth), fit)
    return np.where(wanted, fit, np.nan)


def _candidates(grid: Array) -> Array:
    """Return bandwidths to try, from half the range down to about one step of the grid."""
    span = grid[-1] - grid[0]
    ladder = span / 2 / _WIDEN ** np.arange(_CANDIDATES)
    return ladder[: max(1, np.count_nonzero(ladder > _NARROWEST * span / (len(grid) - 1)))]


def cross_validate(
    rest: Smoother,
    count: Array,
    total: Array,
    grid: Array,
    to_bins: Callable[[Array], Array] = np.asarray,
) -> float:
    """Return the bandwidth with the least squared error on held-out curves.

    `rest` smooths onto `grid` without each fold in turn. The squared error depends only on
    the binned `count` and `total` of the fold itself.
    """
    bandwidths = _candidates(grid)
    error = np.zeros(len(bandwidths))
    fit = widened(rest, bandwidths[0])
    for k, bandwidth in enumerate(bandwidths):
        if k:
            narrower = rest(bandwidth)
            fit = np.where(np.isnan(narrower), fit, narrower)
        binned = to_bins(fit)
        error[k] = np.sum(binned * (count * binned - 2 * total))
    return float(bandwidths[np.argmax(error <= error.min() + _TIE * np.abs(error).max())])
