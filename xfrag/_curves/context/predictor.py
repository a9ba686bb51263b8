"""Reconstruct curves with their context."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._core.arrays import Array
from ..._core.estimate import Estimate
from ..._core.linalg import lower_inverse
from ..data.curves import Curves
from ..likelihood.conditional import Posterior
from ..predictor import points_of
from .covariates import encode
from .joint import Joint
from .record import CORRELATIONS, Context, Dependence, Helper, Panel
from .window import prior_from_others, shared_errors

#: So many curves are conditioned at a time, for scores of rank 20; fewer for more.
_SLAB = 4096


class InContext:
    def __init__(self, context: Context) -> None:
        self._neighbours, self._joint = context.neighbours, Joint(context)
        self._dependence = context.dependence or independent(self._joint.size, context.helpers)
        self._slab = max(32, _SLAB * 20**2 // max(20, self._joint.own.root.shape[1]) ** 2)

    def estimates(
        self,
        around: Panel,
        own: slice,
        points: Array | Curves,
        normals: Callable[[Array, int], Array] | None = None,
    ) -> Iterator[tuple[Array, Estimate]]:
        """Reconstruct the curves `own`, and yield their rows within those.

        Errors are drawn jointly with the neighbours' if `normals(rows, count)` gives numbers
        (rows, draws, count) for any rows of `around`.
        """
        joint, (before, after) = self._joint, self._neighbours
        outputs = np.zeros(len(around.time), int)
        outputs[own] = points.counts if isinstance(points, Curves) else len(points)
        outputs *= around.informed(self._neighbours)
        for first in range(own.start, own.stop, self._slab):
            stop = min(first + self._slab, own.stop)
            rows = np.arange(max(first - before, 0), min(stop + after, len(outputs)))
            slab, wanted = around.take(rows), (outputs[rows] > 0) & (rows >= first) & (rows < stop)
            parts = joint.solve(
                slab.curves,
                slab.helpers,
                outputs[rows] if isinstance(points, Curves) else len(points) // 4,
            )
            messages = joint.messages(parts)
            mean, root = prior_from_others(self._dependence, messages, slab, self._neighbours)
            shared = (
                normals(rows, joint.size) if normals and self._dependence.terms[1:].any() else None
            )
            for part in (each.take(wanted[each.rows]) for each in parts if wanted[each.rows].any()):
                found = rows[part.rows] - own.start
                posterior = joint.informed(part.solved.posterior, mean[part.rows], root[part.rows])
                estimate = joint.own.finish(
                    part.batch, part.solved, points_of(points, found), posterior
                )
                if shared is not None:
                    errors = shared_errors(
                        self._dependence.terms,
                        messages,
                        slab.time,
                        self._neighbours,
                        part.rows,
                        shared,
                    )
                    estimate = _sharing(estimate, posterior, errors)
                yield found, estimate


def independent(size: int, helpers: Sequence[Helper]) -> Dependence:
    """Return the dependence under which a context changes nothing."""
    terms = np.zeros((len(CORRELATIONS), size, size))
    terms[0] = np.eye(size)
    widths = [encode(each, np.zeros(1)).shape[1] for each in helpers if each.kind != "curve"]
    return Dependence(terms, np.zeros((sum(widths), size)), np.zeros((len(widths), size, size)))


def _sharing(estimate: Estimate, posterior: Posterior, errors: Array) -> Estimate:
    """Let the standardised `errors` of the leading scores stand in for their own normal numbers."""
    corner = posterior.spread[:, -errors.shape[2] :, -errors.shape[2] :]
    return estimate._replace(
        shared=errors @ np.linalg.cholesky(corner.mT @ corner).mT @ lower_inverse(corner)
    )
