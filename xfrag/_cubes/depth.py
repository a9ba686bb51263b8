"""How deep in a cloud each cell lies, in terms that foretell the size of its error."""

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis
from .spectrum import Spectrum

#: The variance is tabled at distances of exp(k / this) steps, for k from and up to these.
_NODES_PER_E = 8
_FIRST_NODE = -16
_LAST_NODE = 96
#: The scales in time and in space, in steps, over which the cover of readings is taken.
_COVERS = ((0.0, 2.0), (1.5, 3.0))
#: The variance is at least this share of the field's, which keeps its logarithm finite.
_LEAST_VARIANCE = 1e-6


def depth_features(basis: Basis, spectrum: Spectrum, seen: Array, cells: Array) -> Array:
    """Return (cells, 4): 1, the logarithm of a rough standard error, and two covers."""
    in_time = _node(_time_to_reading(basis.grid.t, seen)[cells])
    in_space = _node(_way_to_reading(basis, seen, cells))
    log_stderr = np.log(_variance(spectrum)).astype(REAL) / 2
    coefficients = basis.forward(seen)
    covers = [basis.inverse(coefficients * basis.blur(*each))[cells] for each in _COVERS]
    return np.column_stack([np.ones(len(in_time), REAL), log_stderr[in_time, in_space], *covers])


def _variance(spectrum: Spectrum) -> Array:
    """Equation (F14): the variance that is left, by the node of the time and of the way."""
    nodes = np.exp(np.arange(_FIRST_NODE, _LAST_NODE + 1) / _NODES_PER_E)
    t, y, x = (1 / np.maximum(each, nodes[0]) ** 2 for each in spectrum.scales)
    theta = spectrum.theta.reshape(len(spectrum.theta), -1)
    t = np.pad(t, (0, len(theta) - len(t)))  # A season lasts, as a level does.
    n_axes = max(sum(len(each) > 1 for each in (y, x)), 1)
    s = np.add.outer(y, x).ravel() / n_axes
    left_in_time, left_in_space = (-np.expm1(-np.outer(nodes**2, each)) for each in (t, s))
    # The last node stands for no reading at all.
    left_in_time[-1] = 1
    left_in_space[-1] = 1
    return left_in_time @ theta @ left_in_space.T + _LEAST_VARIANCE * theta.sum()


def _node(distance: Array) -> Array:
    nearest = np.clip(np.rint(_NODES_PER_E * np.log(distance)), _FIRST_NODE, _LAST_NODE)
    return nearest.astype(np.int16) - _FIRST_NODE


def _time_to_reading(t: Array, seen: Array) -> Array:
    """Return the time (T, Y, X) to each pixel's nearest reading; infinite if it has none."""
    out = np.empty(seen.shape, REAL)
    for order in (slice(None), slice(None, None, -1)):
        last = np.full(seen.shape[1:], np.inf)
        for k in np.arange(len(t))[order]:
            last[seen[k]] = t[k]
            since = np.abs(t[k] - last)
            out[k] = np.minimum(since, out[k]) if order.step else since
    return out


def _way_to_reading(basis: Basis, seen: Array, cells: Array) -> Array:
    """Return the distance from each of the `cells` to the nearest reading of its image."""
    from scipy.ndimage import distance_transform_edt

    _, y, x, _ = basis.grid
    # Images lie so far apart that the nearest reading is in the same one, if that has any.
    apart = (sum(seen.shape[1:]), 1, 1)
    nearest = distance_transform_edt(~seen, apart, return_distances=False, return_indices=True)
    image, row, column = np.nonzero(cells)
    way = np.hypot(y[row] - y[nearest[1][cells]], x[column] - x[nearest[2][cells]])
    return np.where(nearest[0][cells] == image, way, np.inf)
