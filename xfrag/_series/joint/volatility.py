"""How large the shocks are around each step, where calm and stormy spells alternate."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..runs import blurred
from .autoregression import SHORT, Autoregression
from .phases import Phases

#: The standard deviation, in steps, of the window that averages the shocks.
_WIDTH = 6
#: The usual size counts as this share of a full window, and alone deep in a gap.
_STEADYING = 1 / 3


class Shocks(NamedTuple):
    """(T, S) each: the sizes of the shocks in standard deviations, and where those are known."""

    size: Array
    known: Array

    @classmethod
    def of(cls, model: Autoregression, x: Array, missing: Array, phases: Phases) -> "Shocks":
        # Right after a gap, a shock depends too much on how the gap was filled.
        known = ~missing
        known[1:] &= ~missing[:-1]
        known[:SHORT] = False
        deviation = np.linalg.norm(np.linalg.inv(model.W), axis=1)
        return cls(np.abs(model.shocks(x, phases, x[0])) / deviation[phases.bin], known)

    def nearby(self, usual: Array) -> tuple[Array, Array, Array]:
        """Return each size's excess over the `usual` one, its sum nearby, and their number."""
        excess = self.known * (divide(self.size, usual, 1.0) - 1)
        return excess, blurred(excess, _WIDTH), blurred(1.0 * self.known, _WIDTH) + _STEADYING


class Volatility(NamedTuple):
    #: (S,) each: the mean size of a shock, and how much of an excess nearby carries over.
    usual: Array
    persistence: Array

    @classmethod
    def fit(cls, shocks: Shocks) -> "Volatility":
        """Lone spikes make no spell: an excess counts as far as it foretells a shock left out."""
        usual = divide((shocks.known * shocks.size).sum(axis=0), shocks.known.sum(axis=0))
        excess, total, count = shocks.nearby(usual)
        impulse = np.eye(8 * _WIDTH + 1)[4 * _WIDTH]
        own_weight = blurred(impulse, _WIDTH).max()
        others = shocks.known * (total - own_weight * excess) / (count - own_weight)
        slope = divide((others * excess).sum(axis=0), (others**2).sum(axis=0))
        return cls(usual, np.clip(slope, 0, 1))

    def at(self, shocks: Shocks) -> Array:
        """Equation (S14): the factor (T, S) on the size of each shock."""
        _, total, count = shocks.nearby(self.usual)
        F = 1 + self.persistence * total / count
        # One series' few shocks are noisy, so its factor moves half way to that of all series.
        return np.sqrt(F * np.exp(np.log(F).mean(axis=1, keepdims=True)))
