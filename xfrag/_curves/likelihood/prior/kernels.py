"""The kernels of the prior, and the profiles along the argument that scale them.

Without the scaled kernels, data whose variance changes a lot would have to give up the prior
altogether, and with it all that steadies the covariance where few curves reach.
"""

import numpy as np

from ...._core.arrays import Array, divide, locate
from ...._core.linalg import product
from ...data.curves import Curves
from ...data.noise import local_average
from ..mixed.basis import Domain

#: Length scales, as shares of the range. The smooth kernels go down to about one knot of the
#: coarsest basis. The rougher ones have broad spectra, so fewer of them cover all scales.
_GAUSSIAN_SCALES = 0.6 / 1.5 ** np.arange(7)
_MATERN_SCALES = (0.6, 0.2, 0.06)
_EXPONENTIAL_SCALES = (2.0, 0.3)
#: The number of splines of the first mean, and of the cells between which change is measured.
COARSEST = 20
#: These penalties steady the first mean where it has few points, and hardly move it elsewhere.
_CURVATURE_PENALTY = 1e-5
_RIDGE = 1e-9
#: These keep the last point in the last cell, and rounding errors from moving a point's cell.
_SHRINK = 1e-6
_SHIFT = 1e-7


def stationary_kernels(t: Array) -> Array:
    """Return a level, and kernels from smooth to rough at several scales: (k, G, G)."""
    lag = np.abs(t - t[:, None])
    gaussian = [np.exp(-0.5 * (lag / scale) ** 2) for scale in _GAUSSIAN_SCALES]
    matern = [(1 + lag / scale) * np.exp(-lag / scale) for scale in _MATERN_SCALES]
    exponential = [np.exp(-lag / scale) for scale in _EXPONENTIAL_SCALES]
    return np.stack([np.ones_like(lag), *gaussian, *matern, *exponential])


def in_basis(stationary: Array, profiles: list[Array], t: Array, basis: Array) -> Array:
    """Equation (L6): the K_j of a slope, and of each kernel scaled by each profile: (j, p, p).

    The slope is never scaled. It would turn a steep stretch at one end into a wild value at the
    other, which no fragment can check.
    """
    slope = basis.T @ (t - 0.5)
    # The variance of t is 1/12, so this kernel has an average variance of one, as the others do.
    K = [[12 * np.outer(slope, slope)]]
    return np.concatenate([*K, *(scaled(stationary, h, basis) for h in profiles)])


def scaled(stationary: Array, h: Array, basis: Array) -> Array:
    """Scale kernels by the profile h, and express them in the basis: (k, p, p)."""
    hb = h[:, None] * basis
    return hb.T @ product(stationary, hb)


def pooled_mean(domain: Domain, curves: Curves) -> Array:
    """Return a first mean at the nodes, from all points as if they were independent."""
    basis = domain.basis(COARSEST)
    cell, fraction = locate(domain.grid, curves.argument)

    def by_cell(terms: Array | None) -> Array:
        return np.bincount(cell, terms, len(basis) - 1)

    # At a point the basis is `start + fraction * change`, so sums over each cell suffice.
    start = basis[:-1]
    change = np.diff(basis, axis=0)
    mixed = (start.T * by_cell(fraction)) @ change
    normal = (start.T * by_cell(None)) @ start + mixed + mixed.T
    normal += (change.T * by_cell(fraction**2)) @ change
    normal += _CURVATURE_PENALTY * domain.curvature_penalty(basis)
    normal += _RIDGE * np.eye(basis.shape[1])
    total = by_cell(curves.value) @ start + by_cell(fraction * curves.value) @ change
    return basis @ np.linalg.solve(normal, total)


def first_profiles(domain: Domain, curves: Curves, mean: Array) -> list[Array]:
    """Return the profiles h at the nodes: a constant, the spread and the change."""
    residuals = curves.with_values(curves.value - np.interp(curves.argument, domain.grid, mean))
    return [np.ones(len(domain.grid)), _spread(domain, residuals), _change(domain, residuals)]


def _spread(domain: Domain, residuals: Curves) -> Array:
    """Return how far values lie from the mean at each node, relative to the average."""
    distance = np.abs(residuals.value)
    local = local_average(residuals.argument, distance, np.ones(len(distance)), domain.grid)
    return divide(local, distance.mean(), 1.0)


def _change(domain: Domain, residuals: Curves) -> Array:
    """Return how much curves change from knot to knot at each node, relative to the average."""
    w = np.interp(residuals.argument, domain.grid, domain.warped)
    cell = (w * COARSEST * (1 - _SHRINK) + _SHIFT).astype(int)
    coarse = residuals.averaged(cell)
    steps = np.abs(np.diff(coarse.value))[coarse.joined]
    if not steps.any():
        return np.ones(len(domain.grid))
    middle = (coarse.argument[1:] + coarse.argument[:-1])[coarse.joined] / 2
    return local_average(middle, steps, np.ones(len(steps)), domain.grid, 1) / steps.mean()
