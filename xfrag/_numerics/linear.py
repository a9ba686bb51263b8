"""The estimate and the error of any method that is linear in a curve's centred values."""

import numpy as np

from .arrays import Array, apply, square_root
from .moments import Estimate, Fit, Located


class LinearErrors:
    """Pushes the model's own variation through a method's weights.

    With weights A and covariance F F', the error of a reconstruction is (F - A F_observed) z
    less A times the noise. For known scores its variance is that of the paper's Theorem 2.3;
    here it also holds the error of the scores, of truncation, of alignment and of iteration.
    """

    def __init__(self, fit: Fit) -> None:
        moments = self._moments = fit.moments
        self._scale = fit.settings.get("error_scale", 1.0)
        self._root = self._scale * square_root(fit.variation(), 1e-2 * moments.noise.min())

    def estimate(
        self, weights: Array, located: Located, n_components: Array | None = None
    ) -> Estimate:
        """Apply `weights` (n, G, m), which must be zero on padding."""
        rank = self._root.shape[1]
        error = np.empty((*weights.shape[:2], rank + weights.shape[2]))
        np.subtract(self._root, weights @ located.evaluate(self._root), out=error[..., :rank])
        np.multiply(weights, self._scale * np.sqrt(located.noise)[:, None], out=error[..., rank:])
        value = self._moments.mean + apply(weights, located.residual)
        return Estimate(value, error.mT, n_components)
