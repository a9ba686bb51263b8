"""A spectrum in a few figures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .spectrum import Spectrum

#: The distances, in steps, at which the correlation is looked at.
_DISTANCES = np.geomspace(0.1, 1e4, 200)


class Description(NamedTuple):
    #: Shares of the variance.
    levels: float
    seasons: float
    noise: float
    #: How many steps along each axis the correlation of the rest takes to fall to 1 / e.
    t: float
    y: float
    x: float

    @classmethod
    def of(cls, spectrum: Spectrum) -> Description:
        t, y, x = spectrum.scales
        theta = spectrum.theta / spectrum.theta.sum()
        rest = theta[: len(t) - 1].copy()
        noise = rest[:1, 0, 0].sum()
        rest[:1, 0, 0] = 0
        weights = (rest.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1)))
        reach = map(_reach, weights, (t[:-1], y, x))
        return cls(theta[len(t) - 1].sum(), theta[len(t) :].sum(), noise, *reach)


def _reach(weights: Array, scales: Array) -> float:
    """Return infinity if the correlation stays above 1 / e."""
    ratio = _DISTANCES[:, None] / np.maximum(scales, np.finfo("f4").eps)
    has_fallen = np.exp(-(ratio**2) / 2) @ weights < weights.sum() / np.e
    return float(_DISTANCES[has_fallen].min(initial=np.inf))
