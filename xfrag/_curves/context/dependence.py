"""Fit the covariance of the leading scores across variables and across neighbouring curves."""

from collections.abc import Iterator

import numpy as np

from ..._core.arrays import Array, divide
from ..._core.linalg import apply
from ..likelihood.covariance import toward_mode
from .messages import Messages
from .record import RHO

#: The likelihood treats runs of this many curves as independent, which bounds its cost.
RUN = 20
#: Candidates for kappa, the number of curves that the independence of the scores counts as.
_SHRINKAGES = (np.inf, 64.0, 16.0, 4.0, 1.0)
#: Steps for the diagonal terms; and for each shrinkage, which starts where the last one ended.
_STEPS = 15
_STEPS_EACH = 3
#: Each term keeps at least this variance, so that nothing is singular.
_LEAST = 1e-6


class Runs:
    """Centred messages in runs of consecutive curves, or one by one without `neighbours`."""

    def __init__(self, messages: Messages, time: Array, neighbours: bool) -> None:
        length = RUN if neighbours else 1
        Q = messages.v.shape[1]
        padding = (0, -len(time) % length)
        self._A = np.pad(messages.A, [padding, (0, 0), (0, 0)]).reshape(-1, length, Q, Q)
        self._v = np.pad(messages.v, [padding, (0, 0)]).reshape(-1, length * Q)
        t = np.pad(time, padding, "edge").reshape(-1, length)
        correlation = RHO[:, None, None, None] ** np.abs(t[:, :, None] - t[:, None])
        correlation[0] = np.eye(length)
        #: (terms, runs, length, length)
        self._correlation = correlation if neighbours else correlation[:1]

    def scatter_and_information(self, C: Array) -> tuple[Array, Array]:
        """Equation (C14): G and H for each term. The log likelihood's gradient is (G - H) / 2."""
        A = self._A
        runs, length, Q, _ = A.shape
        by_pair = self._correlation.reshape(len(C), -1)
        Gamma = (by_pair.T @ C.reshape(len(C), -1)).reshape(runs, length, length, Q, Q)
        Gamma = Gamma.swapaxes(2, 3).reshape(runs, length * Q, -1)
        S_inverse = np.linalg.inv(_sandwich(A, Gamma) + np.eye(length * Q))
        g = apply(A.mT, apply(S_inverse, self._v).reshape(runs, length, Q))
        J = _sandwich(A.mT, S_inverse).reshape(runs, length, Q, length, Q)
        G = np.sum(g.mT @ self._correlation @ g, axis=1)
        H = by_pair @ J.swapaxes(2, 3).reshape(-1, Q * Q)
        return G, H.reshape(C.shape)

    def diagonal_terms(self) -> Array:
        """Equation (C15): the variances c (terms, Q) that fit best if no two scores correlate."""
        terms = len(self._correlation)
        Q = self._A.shape[2]
        c = np.full((terms, Q), 1 / terms)
        for _ in range(_STEPS):
            G, H = self.scatter_and_information(c[:, None] * np.eye(Q))
            ratio = divide(np.einsum("akk->ak", G), np.einsum("akk->ak", H), otherwise=1.0)
            c = np.maximum(c * ratio, _LEAST)
        return c

    def free_terms(self, c: Array) -> Iterator[Array]:
        """Equation (C16): yield the terms C, shrunk toward diag(c) less and less.

        A term is C = R R', with R = diag(c)^(1/2) `relative`.
        """
        terms, Q = c.shape
        prior_root = np.sqrt(c)[:, None] * np.eye(Q)
        relative = np.broadcast_to(np.eye(Q), prior_root.shape)
        R = prior_root
        for kappa in _SHRINKAGES:
            for _ in range(_STEPS_EACH if np.isfinite(kappa) else 0):
                G, H = self.scatter_and_information(R @ R.mT)
                relative = toward_mode(prior_root, relative, G, H, kappa)
                R = prior_root @ relative
            C = np.zeros((len(RHO), Q, Q))
            C[:terms] = R @ R.mT
            C[0] += _LEAST * np.eye(Q)
            yield C


def _sandwich(blocks: Array, M: Array) -> Array:
    """Return A M A' for a symmetric M, where A is block diagonal with `blocks`."""
    by_block = (*blocks.shape[:3], -1)
    AM = (blocks @ M.reshape(by_block)).reshape(M.shape)
    return (blocks @ AM.mT.reshape(by_block)).reshape(M.shape).mT
