"""The conditional mean of a curve given its points: the operator (7), with all components."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, count_up_to, interpolate
from ..._core.estimate import Estimate
from ..._core.linalg import apply, product, square_root
from ..data.curves import MAX_POINTS, Batch
from ..predictor import Options
from ..process import Located, Process
from ..rough import Bridge, Chain, White, leftover
from .local import Readings
from .posterior import Posterior, Scales, condition, curve_scales, discount_rough_curves
from .strays import stray_noise

#: Components below this share of the least noise variance cannot be told from the noise.
_NEGLIGIBLE = 1e-3
#: The design of a batch holds so many numbers, which stay in the cache. The other arrays of a
#: batch take the room of a few columns, however few components there are.
_BATCH_NUMBERS = 2**18
_LEAST_COLUMNS = 8
#: The rough part needs every point, up to what memory allows.
_LONGEST_ROUGH = 2**17


class Solved(NamedTuple):
    """A batch after conditioning: R, the whitened design Z and residuals e, and the scores."""

    rest: White
    design: Array
    residual: Array
    posterior: Posterior
    #: The posterior before (L25) discounts any curve.
    trusting: Posterior

    def shocks(self, R: Chain, xi: Array) -> Array:
        """Return `R.shocks` of what the scores xi leave over, and then of each component."""
        return R.shocks(np.dstack([self.residual - apply(self.design, xi), self.design]))


def scaled_components(process: Process) -> Array:
    """Return Phi (G, k), largest first, such that the smooth covariance is Phi Phi'."""
    if process.components is not None:
        return process.components
    return square_root(process.variation(), _NEGLIGIBLE * process.noise.min())


class ConditionalMean:
    """Reconstructs curves under a process, whose smooth covariance is `root @ root.T`."""

    def __init__(self, process: Process, options: Options) -> None:
        self.process = process
        #: The scaled components Phi at the nodes.
        self.root = scaled_components(process)
        self.batch_points = _BATCH_NUMBERS // max(_LEAST_COLUMNS, self.root.shape[1])
        self.longest = MAX_POINTS if process.rough is None else _LONGEST_ROUGH

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        return self.finish(batch, self.solve(batch), points)

    def locate(self, batch: Batch) -> tuple[Located, White]:
        """Place a batch on the grid, and return it with its R."""
        process = self.process
        located = process.at(batch)
        rough = process.rough and process.rough.at(process.grid, batch.argument)
        return located, leftover(located.noise + process.excess_noise, batch.valid, rough)

    def bridge(self, batch: Batch, R: White, points: Array) -> Bridge | None:
        """Return the rough part at `points` given the batch, if there is a rough part."""
        rough = self.process.rough
        if not isinstance(R, Chain) or rough is None:
            return None
        return R.bridge(count_up_to(batch.argument, points), rough.at(self.process.grid, points))

    def clock(self, points: Array) -> Array:
        """Return the clock of the rough part, which must exist, at `points`."""
        assert self.process.rough is not None
        return np.interp(points, self.process.grid, self.process.rough.clock)

    def local_factor(
        self, readings: Readings, bridge: Bridge, points: Array, v_smooth: Array, kappa: Scales
    ) -> Array:
        """Return g^2 of (L30), given the variance of the smooth part without its scale."""
        settings = self.process.settings
        assert settings.local_reach is not None
        assert settings.local_weight is not None
        assert settings.local_margin is not None
        v_rough = bridge.variance
        v_kappa = kappa.smooth[:, None] * v_smooth + kappa.rough[:, None] * v_rough
        nearby = readings.near(bridge, self.clock(points), settings.local_reach)
        v = v_smooth + v_rough
        return nearby.factor(v, v_kappa, settings.local_weight, settings.local_margin)

    def error_scales(self, kappa: Scales) -> Array:
        """Return the factors on the smooth and the rough standard errors: (2, n, 1)."""
        settings = self.process.settings
        # Under known moments the answer is the Gaussian one, which is then the best.
        factors = np.ones_like(kappa) if settings.heavy_tails is None else np.sqrt(kappa)
        return (settings.error_scale or 1.0) * factors[:, :, None]

    def solve(self, batch: Batch, sizes: Array | None = None) -> Solved:
        """Find the scores by (L22), and again for curves with stray points or much roughness.

        `sizes` (n, k) are each curve's own factors on the components.
        """
        settings = self.process.settings
        located, R = self.locate(batch)
        Phi = located.evaluate(self.root)
        if sizes is not None:
            Phi *= sizes[:, None]
        solved = _solve(R, Phi, located.residual)
        if settings.heavy_tails:
            noise = stray_noise(R, Phi, located.residual, solved.posterior.scores)
            if noise is not None:
                solved = _solve(R.with_noise(noise), Phi, located.residual)
        if not settings.own_roughness:
            return solved
        m = batch.valid.sum(axis=1)
        posterior = discount_rough_curves(solved.design, solved.residual, m, solved.trusting)
        return solved._replace(posterior=posterior)

    def finish(
        self,
        batch: Batch,
        solved: Solved,
        points: Array,
        informed: Posterior | None = None,
        sizes: Array | None = None,
    ) -> Estimate:
        """Equation (L23): curves from the posterior of the scores, or a better `informed` one."""
        grid = self.process.grid
        R, Z, e, posterior, _ = solved
        kappa = curve_scales(Z, e, batch.valid.sum(axis=1), posterior)
        smooth_scale, rough_scale = self.error_scales(kappa)
        xi, C = posterior if informed is None else informed
        C = C * smooth_scale[:, :, None]

        bridge = self.bridge(batch, R, points)
        if bridge is None and (points.ndim == 1 or points.shape[1] > len(grid)):
            if sizes is not None:
                xi = xi * sizes
                C *= sizes[:, None]
            return self._on_shared_nodes(xi, C, points)
        Phi = interpolate(grid, self.root, points)
        if sizes is not None:
            Phi = Phi * sizes[:, None]
        value = interpolate(grid, self.process.mean, points) + apply(Phi, xi)
        if not isinstance(R, Chain) or bridge is None:
            return Estimate.from_nodes(points, value, C @ Phi.mT, points)

        # The rough part takes up some of each component, so that a score's error matters less.
        shocks = solved.shocks(R, xi)
        taken = bridge.mean(R.path(shocks))
        value += taken[:, :, 0]
        psi = Phi - taken[:, :, 1:]
        error = C @ psi.mT
        if self.process.settings.local_reach is not None:
            readings = left_out(R, shocks, xi, solved.trusting)
            v_smooth = np.einsum("nkt,nkt->nt", error, error) / smooth_scale**2
            g = np.sqrt(self.local_factor(readings, bridge, points, v_smooth, kappa))
            error *= g[:, None]
            rough_scale = rough_scale * g
        smooth = Estimate.from_nodes(points, value, error, points)
        bridge = bridge._replace(deviation=rough_scale * bridge.deviation)
        return smooth._replace(variance=smooth.variance + bridge.variance, remainder=bridge)

    def _on_shared_nodes(self, xi: Array, C: Array, points: Array) -> Estimate:
        """Evaluate curves without a rough part in one product, at the points or the grid."""
        grid = self.process.grid
        nodes = points if points.shape[-1] <= len(grid) else grid
        Phi_t = interpolate(grid, self.root, nodes).T.copy()
        value = interpolate(grid, self.process.mean, nodes) + product(xi, Phi_t)
        return Estimate.from_nodes(nodes, value, product(C, Phi_t), points)


def left_out(R: Chain, shocks: Array, xi: Array, trusting: Posterior) -> Readings:
    """Equation (L28): compare each reading with what the others predict, from `Solved.shocks`."""
    columns = R.from_shocks(shocks)
    WtZ = columns[:, :, 1:]
    u = columns[:, :, 0] + apply(WtZ, xi - trusting.scores)
    shares = WtZ @ trusting.spread.mT.copy()
    return Readings.of(R, u, np.einsum("nmk,nmk->nm", shares, shares))


def _solve(R: White, Phi: Array, residual: Array) -> Solved:
    Z = R.whiten(Phi)
    e = R.whiten_vector(residual)
    posterior = condition(Z, e)
    return Solved(R, Z, e, posterior, posterior)
