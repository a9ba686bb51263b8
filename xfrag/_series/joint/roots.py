"""Square roots of skewed series, on which their shocks are more alike."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from .model import Guess

#: A series with more skewness than this is rooted.
_SKEWED = 0.3
#: The root starts so many standard deviations below the least reading, so that it is not steep.
_MARGIN = 0.05


class Roots(NamedTuple):
    """For series in standard deviations, (S,) each."""

    is_rooted: Array
    least: Array

    @classmethod
    def fit(cls, values: Array) -> "Roots":
        anomalies = values - np.nanmean(values, axis=0)
        squares = anomalies**2  # A third power would take ten times as long.
        variance = np.nanmean(squares, axis=0)
        skewed = np.nanmean(squares * anomalies, axis=0) > _SKEWED * variance**1.5
        return cls(skewed, np.nanmin(values, axis=0))

    def forward(self, x: Array) -> Array:
        """Equation (S10). Below the least reading the map goes on as a straight line."""
        height = x - self.least
        root = np.sqrt(np.maximum(height, 0) + _MARGIN)
        return np.where(self.is_rooted, root + np.minimum(height, 0), x)

    def back(self, r: Array) -> Array:
        above = np.maximum(r, np.sqrt(_MARGIN))
        x = self.least + above**2 - _MARGIN + np.minimum(r - above, 0)
        return np.where(self.is_rooted, x, r)

    def of_guess(self, guess: Guess, mean: Array) -> Guess:
        """Map a guess, with `mean` in place of its own."""
        slope = 1 / (2 * np.sqrt(np.abs(self.least) + _MARGIN))  # At the average, which is 0.
        stderr = guess.stderr * np.where(self.is_rooted, slope, 1)
        return Guess(self.forward(guess.value), stderr, self.forward(mean), guess.missing)
