"""Principal component scores, as weights on a curve's centred values: (n, k, m)."""

import numpy as np

from ..._core.arrays import Array, trapezoid_weights
from ..._core.linalg import whitener


def integral_weights(functions: Array, points: Array, joined: Array) -> Array:
    """Equation (25): integrate against eigenfunctions (n, m, k), interval by interval."""
    return functions.mT * trapezoid_weights(points, joined)[:, None, :]


def conditional_weights(functions: Array, values: Array, noise: Array, valid: Array) -> Array:
    """Equation (31): the conditional expectation of the scores.

    The paper inverts an m x m covariance; this is the same in the k dimensions of the
    eigenfunctions (n, m, k), by the Woodbury identity.
    """
    deviation = np.sqrt(values)
    precision = valid / np.sqrt(noise)
    design = functions * deviation[:, None, :] * precision[:, :, None]
    inverse = whitener(design)
    return (inverse.mT * deviation[:, :, None]) @ (inverse @ design.mT) * precision[:, None, :]
