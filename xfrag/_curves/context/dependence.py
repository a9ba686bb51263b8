"""Fit the covariance of the leading scores across variables and across neighbouring curves."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._core.arrays import Array, divide
from ..._core.linalg import apply
from ..likelihood.covariance import toward_mode
from .joint import Message
from .record import CORRELATIONS

#: The likelihood treats runs of this many curves as independent, which bounds its cost.
RUN = 20
_STEPS, _STEPS_EACH = 15, 3
#: Each term keeps at least this variance, so that nothing is singular.
_LEAST = 1e-6


class Runs:
    """Messages in runs of consecutive curves, or one by one if there are no `neighbours`."""

    def __init__(self, messages: Message, time: Array, neighbours: bool) -> None:
        length = RUN if neighbours else 1
        size, missing = messages.value.shape[1], -len(time) % length
        self._design = np.pad(messages.design, [(0, missing), (0, 0), (0, 0)]).reshape(
            -1, length, size, size
        )
        self._value = np.pad(messages.value, [(0, missing), (0, 0)]).reshape(-1, length * size)
        time = np.pad(time, (0, missing), "edge").reshape(-1, length)
        kernels = CORRELATIONS[:, None, None, None] ** np.abs(time[:, :, None] - time[:, None])
        kernels[0] = np.eye(length)
        self._kernels = kernels if neighbours else kernels[:1]

    def _sums(self, roots: Array) -> tuple[Array, Array]:
        """Return the scatter and the information of each term."""
        runs, length, size, _ = self._design.shape
        flat = self._kernels.reshape(len(roots), -1)
        prior = (flat.T @ (roots @ roots.mT).reshape(len(roots), -1)).reshape(
            runs, length, length, size, size
        )
        prior = prior.swapaxes(2, 3).reshape(runs, length * size, -1)
        inverse = np.linalg.inv(_both_sides(self._design, prior) + np.eye(length * size))
        slope = apply(self._design.mT, apply(inverse, self._value).reshape(runs, length, size))
        weights = _both_sides(self._design.mT, inverse).reshape(runs, length, size, length, size)
        information = flat @ weights.swapaxes(2, 3).reshape(-1, size * size)
        return (slope.mT @ self._kernels @ slope).sum(axis=1), information.reshape(roots.shape)

    def separate(self) -> Array:
        """Return the roots (terms, Q, Q) that fit best if no two scores are correlated."""
        size = self._design.shape[2]
        variance = np.full((len(self._kernels), size), 1 / len(self._kernels))
        for _ in range(_STEPS):
            sums = self._sums(np.sqrt(variance)[:, None] * np.eye(size))
            ratio = divide(*(np.einsum("akk->ak", each) for each in sums), otherwise=1.0)
            variance = np.maximum(variance * ratio, _LEAST)
        return np.sqrt(variance)[:, None] * np.eye(size)

    def path(self, prior: Array, shrinkages: Sequence[float]) -> Iterator[Array]:
        """Yield the terms with free covariances, shrunk toward the roots `prior` less and less."""
        relative = np.broadcast_to(np.eye(prior.shape[1]), prior.shape)
        for shrinkage in shrinkages:
            for _ in range(_STEPS_EACH if np.isfinite(shrinkage) else 0):
                relative = toward_mode(prior, relative, *self._sums(prior @ relative), shrinkage)
            terms = np.zeros((len(CORRELATIONS), *prior.shape[1:]))
            terms[: len(prior)] = prior @ relative @ relative.mT @ prior.mT
            terms[0] += _LEAST * np.eye(prior.shape[1])
            yield terms


def _both_sides(blocks: Array, symmetric: Array) -> Array:
    """Return B S B' for a block diagonal B."""
    for _ in range(2):
        symmetric = (blocks @ symmetric.reshape(*blocks.shape[:3], -1)).reshape(symmetric.shape).mT
    return symmetric
