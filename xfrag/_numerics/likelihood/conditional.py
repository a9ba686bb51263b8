"""The conditional mean of a curve given its points: the operator (7), with all components."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, apply, interpolate, product, square_root, whitener
from ..data.curves import Batch
from ..estimate import Estimate, Options
from ..process import Process

#: A point loses weight beyond this many standard deviations of its curve's noise.
_STRAY = 5.0
#: The degrees of freedom of the prior on a curve's own scale.
_SCALE_FREEDOM = 10
#: Below this pivot, a solve has lost half of its digits.
_ILL_CONDITIONED = 1e-3


class Posterior(NamedTuple):
    """Standard normal scores given the points: their mean, and C with covariance C'C."""

    scores: Array
    spread: Array


def condition(design: Array, residual: Array) -> Posterior:
    """Equations (7) and (14), for residuals = design (n, m, k) @ scores + unit noise."""
    spread = whitener(design)
    scores = apply(spread.mT, apply(spread, apply(design.mT, residual)))
    if np.diagonal(spread, axis1=1, axis2=2).min() < _ILL_CONDITIONED:
        for _ in range(3):  # Iterative refinement wins back the digits that little noise costs.
            left = apply(design.mT, residual - apply(design, scores)) - scores
            scores += apply(spread.mT, apply(spread, left))
    return Posterior(scores, spread)


def condition_robustly(design: Array, residual: Array, valid: Array) -> Posterior:
    """Condition under heavy tails: stray points count less, and wild curves get wide errors."""
    scores, spread = condition(design, residual)
    squares = (residual - apply(design, scores)) ** 2
    rows = np.flatnonzero((squares > _STRAY**2).any(axis=1))
    if len(rows):
        design, residual, valid, squares = design[rows], residual[rows], valid[rows], squares[rows]
        middle = valid.sum(axis=1, keepdims=True) // 2
        for _ in range(3):
            median = np.take_along_axis(np.sort(np.where(valid, squares, np.inf)), middle, axis=1)
            # The median of a squared standard normal is 0.45.
            limit = _STRAY**2 * np.maximum(median / 0.45, 1)
            weight = np.sqrt(limit / np.maximum(squares, limit))
            refit = condition(design * weight[:, :, None], residual * weight)
            squares = (residual - apply(design, refit.scores)) ** 2
        scores[rows], spread[rows] = refit
    resolved = scores.shape[1] - np.einsum("nij,nij->n", spread, spread)
    size = np.einsum("nk,nk->n", scores, scores)
    spread *= np.sqrt((_SCALE_FREEDOM + size) / (_SCALE_FREEDOM + resolved))[:, None, None]
    return Posterior(scores, spread)


class ConditionalMean:
    def __init__(self, process: Process, options: Options, points: Array) -> None:
        self._process = process
        self.nodes = points if 1 < len(points) <= len(process.grid) else process.grid
        self._root = square_root(process.variation(), 1e-3 * process.noise.min())
        self._mean = interpolate(process.grid, process.mean, self.nodes)
        self._shapes = interpolate(process.grid, self._root, self.nodes).T.copy()
        self._scale = process.settings.error_scale or 1.0
        self.batch_points = 2**18 // max(8, self._root.shape[1])

    def estimate(self, batch: Batch, observed: Array) -> Estimate:
        located = self._process.at(batch)
        precision = batch.valid / np.sqrt(located.noise)
        design, residual = located.evaluate(self._root), located.residual * precision
        design *= precision[:, :, None]
        if self._process.heavy_tails:
            scores, spread = condition_robustly(design, residual, batch.valid)
        else:
            scores, spread = condition(design, residual)
        value = self._mean + product(scores, self._shapes)
        return Estimate(value, product(spread, self._scale * self._shapes))
