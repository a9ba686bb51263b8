"""The local spread of a field, by which calm and lively parts are put on one scale."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis
from .nearby import Nearby

#: The scales in time and in space, in steps, of what counts as the mean beside levels and seasons.
_SLOW = (4.0, 12.0)
#: Squares are averaged over these scales: a place's usual spread, and then that of the day.
_SCALES = ((np.inf, 3.0), (0.5, 3.0))
#: The power of the local variance. Below a half, it shrinks a noisy estimate toward the usual one.
_POWER = 0.35
#: No place counts as calmer than this share of the usual variance.
_CALMEST = 0.02
#: That images differ no more than the readings within them counts as so many readings.
_PRIOR_READINGS = 20.0


class Spread(NamedTuple):
    #: (T, Y, X) each.
    mu: Array
    sigma: Array
    #: The mean square about `mu` at which `sigma` is about 1.
    usual: float

    @classmethod
    def of(
        cls, basis: Basis, x: Array, seen: Array, usual: float | None = None, levels: bool = True
    ) -> Spread:
        """Equation (F10), from a first fill `x`, which may hold the `levels` of its pixels."""
        gain = basis.blur(*_SLOW)
        if levels:
            gain[: basis.modes[0].n_fixed] = 1
        mu = basis.filtered(x, gain)
        mu += _levels_of_images(x - mu, seen)[:, None, None]
        squares = (x - mu) ** 2
        if usual is None:
            usual = max(float(squares[seen].mean()), float(np.finfo(REAL).eps))
        local = Nearby(basis, seen, _SCALES).average(squares / REAL(usual), 1.0)
        return cls(mu, (np.maximum(local, 0) + REAL(_CALMEST)) ** REAL(_POWER), usual)

    def evened(self, x: Array) -> Array:
        return self.mu + (x - self.mu) / self.sigma

    def restored(self, u: Array) -> Array:
        return self.mu + (u - self.mu) * self.sigma


def _levels_of_images(rest: Array, seen: Array) -> Array:
    """Equation (F21): the mean of each image's `rest`, if images differ more than their pixels."""
    n = seen.sum(axis=(1, 2))
    freedom = n.sum() - np.count_nonzero(n)
    level = rest.mean(axis=(1, 2), where=seen | (n == 0)[:, None, None])
    between = float(n @ level**2 / max(n.sum(), 1))
    squares = float(np.square(rest - level[:, None, None]).sum(where=seen))
    within = (squares + _PRIOR_READINGS * between) / (freedom + _PRIOR_READINGS)
    return level * REAL(1 - within / between if between > within else 0)
