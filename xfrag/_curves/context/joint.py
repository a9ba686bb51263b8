"""One curve and its helpers, conditioned on their own points as if other curves said nothing.

All scores of all variables form one vector, with the leading ones last. The inverse Cholesky
factor of their precision then holds the leading scores' own distribution in its last corner.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, interpolate
from ..._core.estimate import Estimate
from ..._core.linalg import apply, inverse_root, lower_inverse
from ..data.curves import Batch, Curves
from ..likelihood.conditional import ConditionalMean, Posterior, Solved
from ..predictor import Options
from .record import Context


class Message(NamedTuple):
    """What each curve says about its leading scores z: value = design @ z + unit noise."""

    design: Array
    value: Array

    def about(self, mean: Array) -> Message:
        return Message(self.design, self.value - apply(self.design, mean))

    def only(self, kept: Array) -> Message:
        return Message(self.design * kept[:, None, None], self.value * kept[:, None])


class Part(NamedTuple):
    rows: Array
    batch: Batch
    solved: Solved

    def take(self, kept: Array) -> Part:
        if kept.all():
            return self
        argument, value, valid, weight = self.batch
        batch = Batch(
            argument[kept], value[kept], valid[kept], np.broadcast_to(weight, valid.shape)[kept]
        )
        rest, design, residual, (scores, spread) = self.solved
        posterior = Posterior(scores[kept], spread[kept])
        return Part(
            self.rows[kept], batch, Solved(rest.take(kept), design[kept], residual[kept], posterior)
        )


class Joint:
    def __init__(self, context: Context) -> None:
        self.own, *self.helpers = (ConditionalMean(each, Options()) for each in context.processes)
        grid, roots = self.own.process.grid, [self.own.root]
        for k, helper in enumerate(self.helpers):
            slope = 0.0 if context.slopes is None else context.slopes[k][:, None]
            roots.append(slope * interpolate(helper.process.grid, helper.root, grid))
        leads = np.concatenate(
            [
                np.arange(root.shape[1]) < count
                for root, count in zip(roots, context.leading, strict=True)
            ]
        )
        order = np.argsort(leads, kind="stable")
        self.own.root, self.size = np.hstack(roots)[:, order], int(leads.sum())
        self._columns = np.split(np.argsort(order), np.cumsum([root.shape[1] for root in roots]))[
            1:-1
        ]

    def solve(
        self, curves: Curves, helpers: Sequence[Curves], outputs: Array | int = 0
    ) -> list[Part]:
        """Condition every curve, also those without points."""
        curves = curves.condensed(self.own.longest)
        batches = list(curves.batches(self.own.batch_points, outputs=outputs))
        if len(empty := np.flatnonzero(curves.counts == 0)):
            size = max(1, self.own.batch_points // max(16, int(np.max(outputs))))
            for rows in np.split(empty, range(size, len(empty), size)):
                nothing = np.zeros((len(rows), 1))
                batches.append(
                    (rows, Batch(nothing + self.own.process.grid[0], nothing, nothing > 0))
                )
        parts = [Part(rows, batch, self.own.solve(batch)) for rows, batch in batches]
        sums = [normal_equations(*each) for each in zip(self.helpers, helpers, strict=True)]
        return [self._with_helpers(part, sums) for part in parts] if sums else parts

    def _with_helpers(self, part: Part, sums: list[tuple[Array, Array]]) -> Part:
        design = part.solved.design
        information, gradient = design.mT @ design.copy(), apply(design.mT, part.solved.residual)
        for columns, (matrix, vector) in zip(self._columns, sums, strict=True):
            information[:, columns[:, None], columns] += matrix[part.rows]
            gradient[:, columns] += vector[part.rows]
        spread = inverse_root(information)
        posterior = Posterior(apply(spread.mT, apply(spread, gradient)), spread)
        return part._replace(solved=part.solved._replace(posterior=posterior))

    def messages(self, parts: list[Part]) -> Message:
        size, count = self.size, sum(len(part.rows) for part in parts)
        mean, corner = np.empty((count, size)), np.empty((count, size, size))
        for rows, _, (_, _, _, (scores, spread)) in parts:
            mean[rows], corner[rows] = scores[:, -size:], spread[:, -size:, -size:]
        # The precision of the points alone is that of the posterior less that of the prior.
        gained, inverse = (
            np.eye(size) * (1 + 1e-12) - corner @ corner.mT.copy(),
            lower_inverse(corner),
        )
        try:
            root = np.linalg.cholesky(gained)
            unroot = lower_inverse(root)
        except np.linalg.LinAlgError:  # Rounding, where there is next to no noise.
            values, vectors = np.linalg.eigh(gained)
            sizes = np.sqrt(np.maximum(values, 1e-12))[:, None]
            root, unroot = vectors * sizes, (vectors / sizes).mT
        return Message((inverse @ root).mT, apply(unroot, apply(inverse.mT, mean)))

    def informed(self, posterior: Posterior, mean: Array, root: Array) -> Posterior:
        """Replace the standard normal prior of the leading scores by N(mean, root root')."""
        size, (scores, spread) = self.size, posterior
        rows, leading, unroot = spread[:, -size:], scores[:, -size:], lower_inverse(root)
        corner = rows[:, :, -size:]
        scaled = corner @ unroot.mT
        factor = inverse_root(scaled @ scaled.mT.copy() - corner @ corner.mT.copy())
        pull = apply(scaled, apply(unroot, mean - leading)) + apply(corner, leading)
        moved = factor @ rows
        spread = np.concatenate([spread[:, :-size], moved], axis=1)
        return Posterior(scores + apply(moved.mT, apply(factor, pull)), spread)

    def finish(self, part: Part, mean: Array, root: Array, points: Array) -> Estimate:
        return self.own.finish(
            part.batch, part.solved, points, self.informed(part.solved.posterior, mean, root)
        )


def normal_equations(predictor: ConditionalMean, curves: Curves) -> tuple[Array, Array]:
    """Return the information (n, k, k) and the gradient (n, k) of each curve's scores."""
    rank, inside = predictor.root.shape[1], predictor.process.in_range(curves.argument)
    matrix, vector = np.zeros((len(curves), rank, rank)), np.zeros((len(curves), rank))
    for rows, batch in (
        curves.keep(inside).condensed(predictor.longest).batches(predictor.batch_points)
    ):
        _, design, residual, _ = predictor.solve(batch)
        matrix[rows], vector[rows] = design.mT @ design.copy(), apply(design.mT, residual)
    return matrix, vector


def expected_scores(predictor: ConditionalMean, curves: Curves) -> Array:
    matrix, vector = normal_equations(predictor, curves)
    spread = inverse_root(matrix)
    return apply(spread.mT, apply(spread, vector))
