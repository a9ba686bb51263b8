"""How large the shocks are around each step, where calm and stormy spells alternate."""

import numpy as np

from .._core.arrays import Array, divide
from .autoregression import SHORT, Autoregression
from .cycles import blurred

#: The standard deviation, in steps, of the window that averages the shocks.
_WIDTH = 6
#: The usual size counts as this share of a full window, and alone deep in a gap.
_STEADYING = 1 / 3


def volatility(model: Autoregression, values: Array, missing: Array) -> Array:
    """Return the local size of each series' shocks (T, S), relative to what `model` expects."""
    # Right after a gap, a shock depends too much on how the gap was filled.
    seen = ~missing
    seen[1:] &= ~missing[:-1]
    seen[:SHORT] = False
    usual = np.linalg.norm(np.linalg.inv(model.whiten), axis=1)
    size = np.abs(model.shocks(values)) / np.tile(usual, (len(values) // len(usual), 1))
    average = divide((seen * size).sum(axis=0), seen.sum(axis=0))
    excess = seen * (divide(size, average, 1.0) - 1)
    total, count = blurred(excess, _WIDTH), blurred(1.0 * seen, _WIDTH) + _STEADYING

    # Lone spikes make no spell. So the local excess counts as far as it foretells a shock left out.
    middle = blurred(np.eye(8 * _WIDTH + 1)[4 * _WIDTH], _WIDTH).max()
    others = seen * (total - middle * excess) / (count - middle)
    slope = np.clip(divide((others * excess).sum(axis=0), (others**2).sum(axis=0)), 0, 1)
    own = 1 + slope * total / count
    # One series' few shocks are noisy, so its estimate moves half way to that of all series.
    return np.sqrt(own * np.exp(np.log(own).mean(axis=1, keepdims=True)))
