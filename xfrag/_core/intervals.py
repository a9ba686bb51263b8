"""Pointwise intervals, and bands that hold a whole curve."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .arrays import Array, divide
from .constraints import Constraints
from .draws import normals
from .estimate import Estimate

#: A band's width is a quantile over this many draws, so many at a time.
_DRAWS, _AT_A_TIME = 600, 100


def half_width(probability: float) -> float:
    """Equation (E5): how many standard errors a central interval reaches to each side."""
    return NormalDist().inv_cdf((1 + probability) / 2)


class Interval(NamedTuple):
    probability: float
    simultaneous: bool = False

    def limits(self, estimate: Estimate, constraints: Constraints) -> tuple[Array, Array]:
        link = estimate.link or np.asarray
        estimate = estimate.gaussian or estimate
        stderr = np.sqrt(estimate.variance)
        reach = stderr * (
            self._band(estimate, stderr) if self.simultaneous else half_width(self.probability)
        )
        return constraints.tightened(link(estimate.value - reach), link(estimate.value + reach))

    def _band(self, estimate: Estimate, stderr: Array) -> Array:
        """Equation (E6): the quantile of the largest standardised error, from fixed draws."""
        draws, factor = normals(0, np.zeros(1, int), _DRAWS, estimate.n_normals), estimate.factor()
        estimate, unit = (
            estimate._replace(factor=lambda: factor),
            divide(np.ones(1), stderr)[:, None],
        )
        largest = [
            np.fmax.reduce(np.abs(estimate.errors(each)) * unit, axis=2, initial=0)
            for each in np.split(draws, _DRAWS // _AT_A_TIME, axis=1)
        ]
        found = np.quantile(np.hstack(largest), self.probability, axis=1, keepdims=True)
        return np.maximum(found, half_width(self.probability))
