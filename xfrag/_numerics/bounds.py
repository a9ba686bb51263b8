"""Known limits of a quantity, and intervals that respect them."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .arrays import Array


class Bounds(NamedTuple):
    low: float = -np.inf
    high: float = np.inf

    def __bool__(self) -> bool:
        return bool(np.isfinite(self).any())

    def broken_by(self, values: Array) -> int:
        return int(np.count_nonzero((values < self.low) | (values > self.high)))


def half_width(probability: float) -> float:
    """Return how many standard errors a central interval reaches to each side."""
    return NormalDist().inv_cdf((1 + probability) / 2)
