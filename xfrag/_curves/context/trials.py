"""Errors on cut curves whose neighbours and covariates are left as they are."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, nearest
from ..._core.calibration import Errors
from ..._core.constraints import Constraints
from ..._core.estimate import Estimates
from ..constrained import restricted
from ..data.curves import Curves
from ..predictor import points_of
from ..process import Process
from ..validation.cuts import Split
from ..validation.held_out import compared
from .joint import Joint
from .record import Panel


class Cuts:
    def __init__(self, joint: Joint, split: Split, helpers: Sequence[Curves]) -> None:
        """`helpers` has a curve for each cut."""
        self._joint, self._split = joint, split
        self._parts = joint.solve(split.known, helpers, split.held.counts)

    def errors(self, mean: Array, root: Array, constraints: Constraints = Constraints()) -> Errors:
        """Score the cuts, given the prior of the leading scores of each uncut curve."""
        split, process = self._split, self._joint.own.process

        def at(points: Array | Curves) -> Estimates:
            for part in self._parts:
                prior = mean[split.rows[part.rows]], root[split.rows[part.rows]]
                yield part.rows, self._joint.finish(part, *prior, points_of(points, part.rows))

        return compared(restricted(at, split.held, constraints, process), process, split)


def helpers_of_cuts(around: Panel, split: Split, process: Process) -> list[Curves]:
    """Return each cut's helpers, cut alike as often as the data's own gaps hit them too."""
    missing = ~process.observed(around.curves) & (around.curves.counts > 0)[:, None]
    kept, out = process.observed(split.known), []
    for helper in around.helpers:
        outlasts = (missing & process.observed(helper)).any(axis=1)
        lost = 1 - (outlasts.sum() + 1) / (missing.any(axis=1).sum() + 1)
        helper = helper.take(split.rows)
        spared = np.random.default_rng(0).random(len(helper)) >= lost
        out.append(
            helper.keep(
                spared[helper.owner] | kept[helper.owner, nearest(process.grid, helper.argument)]
            )
        )
    return out
