"""Fit the spectrum of a cube with gaps, by comparing it with a simulated one under the same."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis
from .gaps import Gaps
from .kriging import Kriging
from .nearby import Nearby
from .spectrum import Bins, Spectrum
from .spread import Spread

#: Rounds after the one that finds the spread, and the solver's steps in each.
_ROUNDS = 2
_STEPS = 8
#: The share of a bin's modes that the readings determine is drawn toward the share of cells that
#: are seen, as if by so many modes.
_PRIOR_MODES = 1.0
#: That neighbours are independent counts as so many pairs of them.
_PRIOR_PAIRS = 4.0


class Learnt(NamedTuple):
    spectrum: Spectrum
    spread: Spread
    #: The evened cube, filled.
    u: Array
    #: A draw of the errors of that fill.
    errors: Array


def learn(basis: Basis, y: Array, gaps: Gaps, random: np.random.Generator) -> Learnt:
    """Fit to the readings of `y`."""
    seen = gaps.seen
    bins = Bins(basis)
    nearby = Nearby(basis, seen)
    noise = _noise(y, seen)
    u = nearby.guess(y)
    periodogram = bins.sums(basis.forward(u) ** 2) / bins.count
    spectrum = Spectrum.first(basis).fitted(bins, periodogram, bins.count, noise)
    kriging = Kriging(basis, spectrum.power(basis))
    z = random.standard_normal(y.shape, REAL)
    v = nearby.guess(basis.inverse(kriging.root * z))
    del nearby  # It holds a cube for each of its scales.

    u = kriging.completed(u, gaps, _STEPS)
    spread = Spread.of(basis, u, seen)
    u = spread.evened(u)
    for _ in range(_ROUNDS + 1):
        simulated = basis.inverse(kriging.root * z)
        u = kriging.completed(u, gaps, _STEPS)
        v = kriging.completed(np.where(seen, simulated, v), gaps, _STEPS)
        spectrum = _corrected(spectrum, bins, kriging, (u, v, z), float(seen.mean()), noise)
        kriging = Kriging(basis, spectrum.power(basis))
    return Learnt(spectrum, spread, u, simulated - v)


def _noise(y: Array, seen: Array) -> float:
    """Equation (F22): the most white noise that `y` can hold, from the steps to neighbours."""
    semivariances = []
    for axis in range(y.ndim):
        along = np.moveaxis(seen, axis, 0)
        steps = np.diff(np.moveaxis(y, axis, 0), axis=0)[along[1:] & along[:-1]]
        semivariances.append((steps @ steps / 2 + _PRIOR_PAIRS) / (len(steps) + _PRIOR_PAIRS))
    return float(min(semivariances))


def _corrected(
    spectrum: Spectrum,
    bins: Bins,
    kriging: Kriging,
    cubes: tuple[Array, Array, Array],
    share_seen: float,
    noise: float,
) -> Spectrum:
    """Equation (F9): scale each bin by the power of the fill u over that of the simulation's, v."""
    u, v, z = cubes
    real, simulated = (bins.sums((kriging.basis.forward(k) / kriging.root) ** 2) for k in (u, v))
    share = (simulated + _PRIOR_MODES * share_seen) / (bins.sums(z**2) + _PRIOR_MODES)
    weight = share * bins.count
    return spectrum.fitted(bins, spectrum.binned(bins) * real / weight, weight, noise)
