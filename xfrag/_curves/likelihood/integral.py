"""The integral of a curve straight from its scores, without the curve itself."""

import numpy as np

from ..._core.arrays import Array, interpolate, trapezoid_weights
from ..._core.estimate import Estimate
from ..._core.linalg import apply
from ..data.curves import Batch
from ..predictor import Options
from ..process import Process
from ..rough import Chain, Rough, White
from .conditional import ConditionalMean
from .posterior import curve_scales

#: The rough part is integrated by the midpoint rule with so many steps: far more than a curve has
#: readings, and yet a table that takes a millisecond.
_STEPS = 2**14


class RoughIntegral:
    """Equation (M8): the covariance of the rough part with its integral from `low` to `high`."""

    def __init__(self, rough: Rough, grid: Array, low: float, high: float) -> None:
        self._low = low
        self._step = (high - low) / _STEPS
        u = low + self._step * (np.arange(_STEPS) + 0.5)
        s, c = at_u = rough.at(grid, u)
        # As logarithms, since exp(c) may overflow.
        mass = np.log(self._step * s)
        self._before = np.r_[-np.inf, np.logaddexp.accumulate(mass + c)]
        self._after = np.r_[np.logaddexp.accumulate((mass - c)[::-1])[::-1], -np.inf]
        #: That of the integral itself.
        self.variance = self._step * self.covariance(u, at_u).sum()

    def covariance(self, t: Array, at_t: Rough) -> Array:
        passed = np.clip((t - self._low) / self._step + 0.5, 0, _STEPS).astype(np.intp)
        s, c = at_t
        return s * (np.exp(self._before.take(passed) - c) + np.exp(self._after.take(passed) + c))


class ConditionalIntegral(ConditionalMean):
    """Gives each curve's integral from `low` to `high`, as an estimate at one point."""

    def __init__(self, process: Process, low: float, high: float) -> None:
        super().__init__(process, Options())
        grid = process.grid
        nodes = np.r_[low, grid[(grid > low) & (grid < high)], high]
        w = trapezoid_weights(nodes)
        #: The integrals of the mean and of the components.
        self.mu = w @ interpolate(grid, process.mean, nodes)
        self.phi = w @ interpolate(grid, self.root, nodes)
        self._rough = process.rough and RoughIntegral(process.rough, grid, low, high)

    def rough_terms(self, batch: Batch, R: White) -> tuple[Array, Array]:
        """Return the whitened covariances g (n, m), and the variance that they leave (n,)."""
        if self._rough is None or not isinstance(R, Chain):
            return np.zeros(batch.value.shape), np.zeros(len(batch.value))
        g = R.whiten_vector(self._rough.covariance(batch.argument, R.rough))
        return g, np.maximum(self._rough.variance - np.einsum("nm,nm->n", g, g), 0)

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        """Equation (M9)."""
        R, Z, e, posterior, _ = self.solve(batch)
        xi, C = posterior
        kappa = curve_scales(Z, e, batch.valid.sum(axis=1), posterior)
        smooth, rough = self.error_scales(kappa)[:, :, 0] ** 2
        g, left = self.rough_terms(batch, R)
        psi = self.phi - apply(Z.mT, g)
        value = self.mu + np.sum(psi * xi, axis=1) + np.sum(g * e, axis=1)
        variance = smooth * np.sum(apply(C, psi) ** 2, axis=1) + rough * left
        return Estimate.pointwise(value[:, None], variance[:, None])
