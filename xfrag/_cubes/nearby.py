"""Averages of the readings near each cell, from which the solver starts and the spread comes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis

#: The blur that gives the level of each pixel.
PIXELS = (np.inf, 0.0)
#: Scales in time and in space, in steps. The levels of images and of pixels take turns, since
#: clouds confound them, and then comes what changes from place to place, coarse to fine.
START = (
    (0.0, np.inf), (np.inf, 3.0), (1.5, 16.0), PIXELS,
    (0.0, 16.0), (1.5, 5.0), (0.4, 4.0), (0.7, 1.5), (0.0, 1.0),
)  # fmt: skip
#: Each average is drawn toward the one before as if that filled this share of its window. For
#: the level of a pixel it is a share of one reading, since no later blur can make up for that one.
_PULL = 0.03
#: The blurs span a stretch of so many steps in time: two scales from either end.
_REACH = 6.0


class Nearby:
    """Averages over the cells that are `seen`, at a row of `scales`."""

    def __init__(
        self, basis: Basis, seen: Array, scales: Sequence[tuple[float, float]] = START
    ) -> None:
        self._basis = basis
        self._seen = seen
        self._scales = scales
        covers = (basis.blurred(seen, *each) for each in scales)
        pulls = (_PULL / len(seen) if each == PIXELS else _PULL for each in scales)
        pairs = zip(covers, pulls, strict=True)
        self._weights = [1 / (np.maximum(cover, 0) + REAL(pull)) for cover, pull in pairs]

    def guess(self, y: Array) -> Array:
        """Equation (F7): add up the averages of what each coarser one leaves. Readings stay."""
        x = np.zeros_like(y)
        for scales, weight in zip(self._scales, self._weights, strict=True):
            x += weight * self._basis.blurred((y - x) * self._seen, *scales)
        return _bridged(np.where(self._seen, y, x), self._basis.grid.t, self._seen)

    def average(self, y: Array, overall: float) -> Array:
        """Return the finest average of `y` that the readings allow, or else `overall`."""
        x = np.full_like(y, overall)
        for scales, weight in zip(self._scales, self._weights, strict=True):
            x = weight * (self._basis.blurred(y * self._seen, *scales) + _PULL * x)
        return x


def _bridged(x: Array, t: Array, seen: Array) -> Array:
    """Draw straight lines in time through long stretches of empty images.

    The blurs leave a step at each end of those, and the fit would learn those steps.
    """
    for a, b in pairwise(np.flatnonzero(seen.any(axis=(1, 2)))):
        if t[b] - t[a] > _REACH:
            share = (t[a + 1 : b] - t[a]) / (t[b] - t[a])
            x[a + 1 : b] = x[a] + share.astype(REAL)[:, None, None] * (x[b] - x[a])
    return x
