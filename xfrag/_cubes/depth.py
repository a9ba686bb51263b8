"""How deep in a cloud each cell lies, in terms that foretell the size of its error."""

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis
from .gaps import Gaps, time_to_reading
from .spectrum import Spectrum

#: The variance is tabled at distances of exp(k / this) steps, for k from and up to these.
_NODES_PER_E = 8
_FIRST_NODE = -16
_LAST_NODE = 96
#: The scales in time and in space, in steps, over which the cover of readings is taken.
_COVERS = ((0.0, 2.0), (1.5, 3.0))
#: The variance is at least this share of the field's, which keeps its logarithm finite.
_LEAST_VARIANCE = 1e-6
#: At best, readings carry so many terms of a field's expansion into a gap: its value, slope and
#: curvature.
_TERMS = 3


def depth_features(
    basis: Basis, spectrum: Spectrum, gaps: Gaps, cells: Array
) -> tuple[Array, Array]:
    """Return the features (cells, 4), and the variance that lies beyond the reach of any reading.

    The features are 1, the logarithm of a rough standard error, and two covers.
    """
    in_time = _node(np.minimum(*time_to_reading(basis.grid.t, gaps.seen))[cells])
    in_space = _node(gaps.way[cells])
    log_stderr = np.log(_variance(spectrum)).astype(REAL) / 2
    covers = [basis.blurred(gaps.seen, *each)[cells] for each in _COVERS]
    X = np.column_stack([np.ones(len(in_time), REAL), log_stderr[in_time, in_space], *covers])
    return X, _left(spectrum, _TERMS).astype(REAL)[in_time, in_space]


def _variance(spectrum: Spectrum) -> Array:
    """Equation (F14): the variance that is left, by the node of the time and of the way."""
    return _left(spectrum, 1) + _LEAST_VARIANCE * spectrum.theta.sum()


def _left(spectrum: Spectrum, terms: int) -> Array:
    """Equation (F23): what is left if the nearest readings give so many `terms`.

    With one term, the share P(1, x) is the 1 - exp(-x) of (F14).
    """
    from scipy.special import gammainc

    nodes = np.exp(np.arange(_FIRST_NODE, _LAST_NODE + 1) / _NODES_PER_E)
    t, y, x = (1 / np.maximum(each, nodes[0]) ** 2 for each in spectrum.scales)
    theta = spectrum.theta.reshape(len(spectrum.theta), -1)
    t = np.pad(t, (0, len(theta) - len(t)))  # A season lasts, as a level does.
    n_axes = max(sum(len(each) > 1 for each in (y, x)), 1)
    s = np.add.outer(y, x).ravel() / n_axes
    left_in_time, left_in_space = (gammainc(terms, np.outer(nodes**2, each)) for each in (t, s))
    # The last node stands for no reading at all.
    left_in_time[-1] = 1
    left_in_space[-1] = 1
    return left_in_time @ theta @ left_in_space.T


def _node(distance: Array) -> Array:
    nearest = np.clip(np.rint(_NODES_PER_E * np.log(distance)), _FIRST_NODE, _LAST_NODE)
    return nearest.astype(np.int16) - _FIRST_NODE
