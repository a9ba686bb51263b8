"""One curve and its helpers, conditioned on their points as if other curves said nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, interpolate
from ..._core.estimate import Estimate
from ..._core.linalg import apply, inverse_root
from ..data.curves import Batch, Curves
from ..likelihood.conditional import ConditionalMean, Solved
from ..likelihood.posterior import Posterior
from ..predictor import Options
from ..process import Process
from .means import Doubt, Means
from .messages import Messages, messages_from
from .record import Context, Panel

#: In sizing a batch, a curve without points counts as at least this many, for its matrices.
_LEAST_POINTS = 16


class SolvedRows(NamedTuple):
    """A batch of curves after conditioning, with their row numbers."""

    rows: Array
    batch: Batch
    solved: Solved
    #: These were taken from the batch.
    means: Means | None = None

    def take(self, kept: Array) -> SolvedRows:
        if kept.all():
            return self
        argument, value, valid, weight = self.batch
        weight = np.broadcast_to(weight, valid.shape)
        batch = Batch(argument[kept], value[kept], valid[kept], weight[kept])
        rest, Z, y, posterior, trusting = self.solved
        solved = Solved(
            rest.take(kept), Z[kept], y[kept], posterior.take(kept), trusting.take(kept)
        )
        return SolvedRows(self.rows[kept], batch, solved, self.means and self.means.take(kept))


class Joint:
    """Equation (C1): the variable as a linear function of the scores xi of all variables.

    Those of the doubt come first in xi, and the Q leading ones last.
    The arguments are as in `Context`.
    """

    def __init__(
        self,
        processes: Sequence[Process],
        slopes: Array | None,
        leading: Sequence[int],
        doubt: Doubt | None = None,
    ) -> None:
        self.variable, *self._helpers = (ConditionalMean(each, Options()) for each in processes)
        grid = self.variable.process.grid
        loadings = [self.variable.root]
        for h, helper in enumerate(self._helpers):
            beta = 0.0 if slopes is None else slopes[h][:, None]
            phi = interpolate(helper.process.grid, helper.root, grid)
            loadings.append(beta * phi)

        ranks = [each.shape[1] for each in loadings]
        is_leading = [np.arange(rank) < count for rank, count in zip(ranks, leading, strict=True)]
        order = np.argsort(np.concatenate(is_leading), kind="stable")
        Psi = np.empty((len(grid), 0)) if doubt is None else doubt.components.T
        self.variable.root = np.hstack([Psi, np.hstack(loadings)[:, order]])
        self.Q = int(sum(each.sum() for each in is_leading))
        #: So many of those are the variable's own.
        self.own = int(is_leading[0].sum())
        #: Where in xi the scores of each helper are.
        self._columns = np.split(Psi.shape[1] + np.argsort(order), np.cumsum(ranks))[1:-1]

    @classmethod
    def of(cls, context: Context) -> Joint:
        """The helper curves of a context that was dropped stay out."""
        kept = slice(1 if context.dependence is None else None)
        return cls(context.processes[kept], context.slopes, context.leading[kept], context.doubt)

    def solve(
        self,
        curves: Curves,
        helpers: Sequence[Curves],
        outputs: Array | int = 0,
        means: Means | None = None,
    ) -> list[SolvedRows]:
        """Condition every curve, also those without points."""
        if means:
            curves = means.taken_from(curves)
        batches = self._batches(curves.condensed(self.variable.longest), outputs)
        parts = [self._solve(rows, batch, means and means.take(rows)) for rows, batch in batches]
        if not self._helpers:
            return parts
        sums = [_normal_equations(*each) for each in zip(self._helpers, helpers, strict=True)]
        return [self._with_helpers(part, sums) for part in parts]

    def _solve(self, rows: Array, batch: Batch, means: Means | None) -> SolvedRows:
        return SolvedRows(rows, batch, self.variable.solve(batch, self._sizes(means)), means)

    def _sizes(self, means: Means | None) -> Array | None:
        """Return each curve's factors on all components, if any differs from 1."""
        if means is None or not means.sizes.size:
            return None
        others = self.variable.root.shape[1] - means.sizes.shape[1]
        return np.pad(means.sizes, [(0, 0), (0, others)], constant_values=1.0)

    def _batches(self, curves: Curves, outputs: Array | int) -> Iterator[tuple[Array, Batch]]:
        yield from curves.batches(self.variable.batch_points, outputs=outputs)
        empty = np.flatnonzero(curves.counts == 0)
        points = int(np.max(outputs, initial=_LEAST_POINTS))
        size = max(1, self.variable.batch_points // points)
        for first in range(0, len(empty), size):
            rows = empty[first : first + size]
            value = np.zeros((len(rows), 1))
            argument = np.full(value.shape, self.variable.process.grid[0])
            yield rows, Batch(argument, value, np.zeros(value.shape, bool))

    def _with_helpers(self, part: SolvedRows, sums: list[tuple[Array, Array]]) -> SolvedRows:
        """Equation (C4): add each helper's Z'Z and Z'y to those of the variable, and solve."""
        _, Z, y, *_ = part.solved
        ZtZ = Z.mT @ Z.copy()
        Zty = apply(Z.mT, y)
        for columns, (helper_ZtZ, helper_Zty) in zip(self._columns, sums, strict=True):
            ZtZ[:, columns[:, None], columns] += helper_ZtZ[part.rows]
            Zty[:, columns] += helper_Zty[part.rows]
        posterior = _posterior(ZtZ, Zty)
        solved = part.solved._replace(posterior=posterior, trusting=posterior)
        return part._replace(solved=solved)

    def messages(self, parts: list[SolvedRows]) -> Messages:
        Q = self.Q
        n = sum(len(part.rows) for part in parts)
        m = np.empty((n, Q))
        K = np.empty((n, Q, Q))
        for part in parts:
            scores, spread = part.solved.posterior
            m[part.rows] = scores[:, -Q:]
            K[part.rows] = spread[:, -Q:, -Q:]
        return messages_from(m, K)

    def messages_of(self, panel: Panel) -> Messages:
        return self.messages(self.solve(panel.curves, panel.helpers, means=panel.means))

    def estimate(self, part: SolvedRows, posterior: Posterior, points: Array) -> Estimate:
        """Turn a posterior of xi into curves at `points`."""
        _, batch, solved, means = part
        sizes = self._sizes(means)
        estimate = self.variable.finish(batch, solved, points, posterior, sizes=sizes)
        return means.added_to(estimate, points) if means else estimate


def expected_scores(predictor: ConditionalMean, curves: Curves) -> Array:
    """Return the scores of one variable's curves, each taken alone; 0 for one without points."""
    return _posterior(*_normal_equations(predictor, curves)).scores


def _normal_equations(predictor: ConditionalMean, curves: Curves) -> tuple[Array, Array]:
    """Return Z'Z (n, k, k) and Z'y (n, k) for the scores of each curve."""
    rank = predictor.root.shape[1]
    ZtZ = np.zeros((len(curves), rank, rank))
    Zty = np.zeros((len(curves), rank))
    curves = curves.keep(predictor.process.in_range(curves.argument))
    for rows, batch in curves.condensed(predictor.longest).batches(predictor.batch_points):
        _, Z, y, *_ = predictor.solve(batch)
        ZtZ[rows] = Z.mT @ Z.copy()
        Zty[rows] = apply(Z.mT, y)
    return ZtZ, Zty


def _posterior(ZtZ: Array, Zty: Array) -> Posterior:
    spread = inverse_root(ZtZ)
    return Posterior(apply(spread.mT, apply(spread, Zty)), spread)
