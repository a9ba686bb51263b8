"""The estimate and the error of any method that is linear in a curve's centred values."""

import numpy as np

from ..._core.arrays import Array
from ..._core.estimate import Estimate
from ..._core.linalg import apply, square_root
from ..process import Located, Process

#: A batch's weights, points times nodes, fit the cache if they are so many.
BATCH_VALUES = 2**19
#: Variation below this share of the noise adds nothing to an error.
_NEGLIGIBLE = 1e-2


class LinearErrors:
    """Pushes the model's own variation through a method's weights.

    With weights A and covariance F F', the error of a reconstruction is (F - A F_observed) z
    less A times the noise. For known scores its variance is the paper's equation (13);
    here it also holds the error of the scores, of truncation, of alignment and of iteration.
    """

    def __init__(self, process: Process) -> None:
        self._process = process
        self._scale = process.settings.error_scale or 1.0
        self._F = self._scale * square_root(process.variation(), _NEGLIGIBLE * process.noise.min())
        # Cuts cannot vouch for smaller errors beyond the data, where there are none.
        beyond = ~process.in_measured_range(process.grid)
        self._restored = np.where(beyond, max(1.0, 1 / self._scale), 1.0)[:, None]

    def estimate(self, weights: Array, located: Located, points: Array) -> Estimate:
        """Equation (13), for `weights` (n, G, m) that are zero on padding."""
        rank = self._F.shape[1]
        error = np.empty((*weights.shape[:2], rank + weights.shape[2]))
        np.subtract(self._F, weights @ located.evaluate(self._F), out=error[..., :rank])
        np.multiply(weights, self._scale * np.sqrt(located.noise)[:, None], out=error[..., rank:])
        if self._process.measured_range:
            error *= self._restored
        value = self._process.mean + apply(weights, located.residual)
        return Estimate.from_nodes(self._process.grid, value, error.mT, points)
