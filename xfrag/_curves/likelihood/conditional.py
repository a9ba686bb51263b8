"""The conditional mean of a curve given its points: the operator (7), with all components."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, along_rows, count_up_to, interpolate
from ..._core.estimate import Estimate
from ..._core.linalg import apply, product, square_root, whitener
from ..data.curves import MAX_POINTS, Batch
from ..predictor import Options
from ..process import Located, Process
from ..rough import Bridge, Chain, White, leftover

#: A point loses weight beyond this many standard deviations of its curve's noise.
_STRAY = 5.0
#: The degrees of freedom of the prior on a curve's own scale.
_SCALE_FREEDOM = 10
#: Below this many times the usual leftover variance, a second solve would change too little.
ROUGHER = 1.5
#: Below this pivot, a solve has lost half of its digits.
ILL_CONDITIONED = 1e-3
#: The rough part needs every point, up to what memory allows.
_LONGEST_ROUGH = 2**17


class Posterior(NamedTuple):
    """Standard normal scores given the points: their mean, and C with covariance C'C."""

    scores: Array
    spread: Array


def condition(design: Array, residual: Array) -> Posterior:
    """Equations (7) and (14), for residuals = design (n, m, k) @ scores + unit noise."""
    spread = whitener(design)
    scores = apply(spread.mT, apply(spread, apply(design.mT, residual)))
    if np.diagonal(spread, axis1=1, axis2=2).min() < ILL_CONDITIONED:
        for _ in range(3):  # Iterative refinement wins back the digits that little noise costs.
            left = apply(design.mT, residual - apply(design, scores)) - scores
            scores += apply(spread.mT, apply(spread, left))
    return Posterior(scores, spread)


def stray_noise(rest: White, design: Array, residual: Array, scores: Array) -> Array | None:
    """Return the noise with more of it at stray points, or None if there are none.

    `design` and `residual` are not whitened. `scores` are their Gaussian solution.
    """
    rows = np.flatnonzero(has_strays(rest, _left(rest, design, residual, scores)))
    if not len(rows):
        return None
    out, noise = rest.noise.copy(), rest.noise[rows]
    rest, design, residual, scores = rest.take(rows), design[rows], residual[rows], scores[rows]
    middle = rest.valid.sum(axis=1, keepdims=True) // 2
    for step in range(3):
        if step:
            scores = condition(
                rest.whiten(design), rest.whiten(residual[:, :, None])[:, :, 0]
            ).scores
        squares, variance = _surprise(rest, noise, _left(rest, design, residual, scores))
        median = along_rows(np.sort(np.where(rest.valid, squares, np.inf)), middle)
        # The median of a squared standard normal is 0.45.
        limit = _STRAY**2 * np.maximum(median / 0.45, 1)
        rest = rest.with_noise(noise + variance * np.maximum(squares / limit - 1, 0))
    out[rows] = rest.noise
    return out


def has_strays(rest: White, left: Array) -> Array:
    """Tell which curves have a stray point, from their whitened, unexplained values."""
    return np.any(_surprise(rest, rest.noise, left)[0] > _STRAY**2, axis=1)


def _left(rest: White, design: Array, residual: Array, scores: Array) -> Array:
    return rest.whiten((residual - apply(design, scores))[:, :, None])[:, :, 0]


def _surprise(rest: White, noise: Array, left: Array) -> tuple[Array, Array]:
    """Return how far each point lies from what the scores and the other points predict, squared,
    in units of the variance that this has under `noise`; and that variance."""
    precision = rest.precision
    variance = np.maximum(1 / precision - rest.noise, 0) + noise
    return (rest.solve(left[:, :, None])[:, :, 0] / precision) ** 2 / variance, variance


def own_scales(posterior: Posterior, squares: Array, count: Array) -> tuple[Array, Array]:
    """Return by how much each curve is wilder than the others, as factors on the variances of
    its scores and of its rough part. `squares` sums its `count` whitened, unexplained values."""
    scores, spread = posterior
    resolved = scores.shape[1] - np.einsum("nij,nij->n", spread, spread)
    return scales(np.einsum("nk,nk->n", scores, scores), resolved, squares, count)


def scales(size: Array, resolved: Array, squares: Array, count: Array) -> tuple[Array, Array]:
    """Return `own_scales` from the scores' squared length and their number that is `resolved`."""
    smooth = (_SCALE_FREEDOM + size) / (_SCALE_FREEDOM + resolved)
    return smooth, (_SCALE_FREEDOM + squares) / (_SCALE_FREEDOM + np.maximum(count - resolved, 0))


def adapted(design: Array, residual: Array, count: Array, posterior: Posterior) -> Posterior:
    """Condition again the curves that are much rougher than the others, trusting their points less.

    Otherwise their wiggles would pass for components, and be carried far into the missing part.
    `posterior` is overwritten.
    """
    squares = ((residual - apply(design, posterior.scores)) ** 2).sum(axis=1)
    scale = own_scales(posterior, squares, count)[1]
    if len(rows := np.flatnonzero(scale > ROUGHER)):
        # The weight moves from one to the curve's own without a jump.
        trust = np.maximum(scale[rows, None] ** -0.5, ROUGHER / scale[rows, None])
        posterior.scores[rows], posterior.spread[rows] = condition(
            design[rows] * trust[:, :, None], residual[rows] * trust
        )
    return posterior


class Solved(NamedTuple):
    """A batch after conditioning. The design and the residuals are whitened by `rest`."""

    rest: White
    design: Array
    residual: Array
    posterior: Posterior


class ConditionalMean:
    def __init__(self, process: Process, options: Options) -> None:
        self.process = process
        self.root = square_root(process.variation(), 1e-3 * process.noise.min())
        self.batch_points = 2**18 // max(8, self.root.shape[1])
        self.longest = MAX_POINTS if process.rough is None else _LONGEST_ROUGH

    def locate(self, batch: Batch) -> tuple[Located, White]:
        process = self.process
        located = process.at(batch)
        rough = process.rough and process.rough.at(process.grid, batch.argument)
        return located, leftover(located.noise + process.excess_noise, batch.valid, rough)

    def bridge(self, batch: Batch, rest: White, points: Array) -> Bridge | None:
        grid, rough = self.process.grid, self.process.rough
        if not isinstance(rest, Chain) or rough is None:
            return None
        return rest.bridge(count_up_to(batch.argument, points), rough.at(grid, points))

    def error_scales(self, own: tuple[Array, Array]) -> Array:
        """Turn `own_scales` into factors on the smooth and the rough errors: (2, n, 1)."""
        settings = self.process.settings
        # Under known moments the answer is the Gaussian one, which is then the best.
        factors = np.ones_like(own) if settings.heavy_tails is None else np.sqrt(own)
        return (settings.error_scale or 1.0) * factors[:, :, None]

    def solve(self, batch: Batch) -> Solved:
        process, (located, rest) = self.process, self.locate(batch)
        design, residual = located.evaluate(self.root), located.residual

        def under(rest: White) -> Solved:
            whitened = rest.whiten(design), rest.whiten(residual[:, :, None])[:, :, 0]
            return Solved(rest, *whitened, condition(*whitened))

        solved = under(rest)
        if process.settings.heavy_tails:
            noise = stray_noise(rest, design, residual, solved.posterior.scores)
            solved = solved if noise is None else under(rest.with_noise(noise))
        if process.settings.own_roughness:
            posterior = adapted(
                solved.design, solved.residual, batch.valid.sum(axis=1), solved.posterior
            )
            solved = solved._replace(posterior=posterior)
        return solved

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        return self.finish(batch, self.solve(batch), points)

    def finish(
        self, batch: Batch, solved: Solved, points: Array, informed: Posterior | None = None
    ) -> Estimate:
        """Turn the posterior of the scores, or a better `informed` one, into curves."""
        (rest, design, residual, (scores, spread)), process = solved, self.process
        left = residual - apply(design, scores)
        own = own_scales(solved.posterior, (left**2).sum(axis=1), batch.valid.sum(axis=1))
        smooth_scale, rough_scale = self.error_scales(own)
        if informed is not None:
            scores, spread = informed
            left = residual - apply(design, scores)
        spread = spread * smooth_scale[:, :, None]

        if not isinstance(rest, Chain) and (
            points.ndim == 1 or points.shape[1] > len(process.grid)
        ):
            nodes = points if points.shape[-1] <= len(process.grid) else process.grid
            shapes = interpolate(process.grid, self.root, nodes).T.copy()
            value = interpolate(process.grid, process.mean, nodes) + product(scores, shapes)
            return Estimate.from_nodes(nodes, value, product(spread, shapes), points)

        shapes = interpolate(process.grid, self.root, points)
        value = interpolate(process.grid, process.mean, points) + apply(shapes, scores)
        bridge = self.bridge(batch, rest, points)
        if not isinstance(rest, Chain) or bridge is None:
            return Estimate.from_nodes(points, value, spread @ shapes.mT, points)

        # The rough part takes up some of each component, so that a score's error matters less.
        taken = bridge.mean(rest.path(rest.shocks(np.dstack([left, design]))))
        value += taken[:, :, 0]
        smooth = Estimate.from_nodes(points, value, spread @ (shapes - taken[:, :, 1:]).mT, points)
        bridge = bridge._replace(deviation=rough_scale * bridge.deviation)
        return smooth._replace(variance=smooth.variance + bridge.variance, remainder=bridge)
