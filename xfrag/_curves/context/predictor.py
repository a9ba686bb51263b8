"""Reconstruct curves with their context."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._core.arrays import Array
from ..._core.estimate import Estimate
from ..data.curves import Curves
from ..predictor import points_of
from .covariates import encode
from .draws import shared_errors, with_shared_errors
from .joint import Joint
from .messages import with_prior
from .record import RHO, Context, Dependence, Panel
from .window import prior_from_others

#: To bound memory, a slab of curves is conditioned at a time: so many, up to this number of scores.
_SLAB = 4096
_SLAB_RANK = 20
#: With more scores slabs shrink, but not so far that the neighbours at their ends take the time.
_LEAST_SLAB = 32
#: In sizing a batch, so many points of a shared grid weigh as much as one observed point.
_SHARED_POINTS = 4


class InContext:
    def __init__(self, context: Context) -> None:
        self._neighbours = context.sources.neighbours
        self._joint = Joint.of(context)
        self._dependence = dependence_of(context, self._joint.Q)
        self._with_means = context.with_means
        rank = max(_SLAB_RANK, self._joint.variable.root.shape[1])
        self._slab = max(_LEAST_SLAB, _SLAB * _SLAB_RANK**2 // rank**2)

    @property
    def uses_neighbours(self) -> bool:
        return any(self._neighbours) and bool(self._dependence.terms[1:].any())

    def estimates(
        self,
        panel: Panel,
        targets: slice,
        points: Array | Curves,
        normals: Callable[[Array, int], Array] | None = None,
    ) -> Iterator[tuple[Array, Estimate]]:
        """Reconstruct the curves `targets` of the panel, and yield their rows within those.

        Errors are drawn jointly with the neighbours' if `normals(rows, count)` gives numbers
        (rows, draws, count) for any rows of the panel.
        """
        joint = self._joint
        neighbours = self._neighbours
        C = self._dependence.terms
        outputs = np.zeros(len(panel.time), int)
        outputs[targets] = points.counts if isinstance(points, Curves) else len(points)
        outputs *= panel.informed(neighbours)
        for rows, is_inner in self._slabs(targets, len(panel.time)):
            slab = self._with_means(panel.take(rows))
            wanted = is_inner & (outputs[rows] > 0)
            load = outputs[rows] if isinstance(points, Curves) else len(points) // _SHARED_POINTS
            parts = joint.solve(slab.curves, slab.helpers, load, slab.means)
            messages = joint.messages(parts)
            prior = prior_from_others(self._dependence, messages, slab, neighbours)
            eta = normals(rows, joint.Q) if normals and C[1:].any() else None
            for part in (each.take(wanted[each.rows]) for each in parts if wanted[each.rows].any()):
                places = rows[part.rows] - targets.start
                posterior = with_prior(part.solved.posterior, prior.take(part.rows))
                estimate = joint.estimate(part, posterior, points_of(points, places))
                if eta is not None:
                    e = shared_errors(C, messages.A, slab.time, neighbours, part.rows, eta)
                    estimate = with_shared_errors(estimate, posterior, e)
                yield places, estimate

    def _slabs(self, targets: slice, n: int) -> Iterator[tuple[Array, Array]]:
        """Yield the rows of each slab and its neighbours, and which of them are the slab's."""
        before, after = self._neighbours
        for first in range(targets.start, targets.stop, self._slab):
            stop = min(first + self._slab, targets.stop)
            rows = np.arange(max(first - before, 0), min(stop + after, n))
            yield rows, (rows >= first) & (rows < stop)


def dependence_of(context: Context, Q: int) -> Dependence:
    """Return the fitted dependence; for a context that was dropped, one that changes nothing."""
    if context.dependence is not None:
        return context.dependence
    widths = [encode(each, np.zeros(1)).shape[1] for each in context.sources.covariates]
    C = np.zeros((len(RHO), Q, Q))
    C[0] = np.eye(Q)
    return Dependence(C, np.zeros((sum(widths), Q)), np.zeros((len(widths), Q, Q)))
