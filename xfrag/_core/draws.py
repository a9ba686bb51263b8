"""Standard normal numbers that depend on what they are for, not on the order of asking."""

import numpy as np

from .arrays import Array

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _mix(state: Array) -> Array:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def stream_of(seed: int, label: tuple[int, ...], name: str) -> int:
    """Variables that are drawn in separate calls with one seed are independent, by their names."""
    entropy = np.random.SeedSequence([seed, *label, *name.encode()])
    return int(entropy.generate_state(1, np.uint64)[0])


def normals(stream: int, positions: Array, n_draws: int, count: int) -> Array:
    """Return (positions, n_draws, count) numbers. Asking for more leaves the first as they are."""
    from scipy.special import ndtri  # Slow to import, and needed for sampling only.

    state = np.array([stream], np.uint64)
    for index in (positions, np.arange(n_draws), np.arange(count)):
        state = _mix(state[..., None] + _GOLDEN * (index + 1).astype(np.uint64))
    return ndtri(((state[0] >> np.uint64(12)) + 0.5) / 2.0**52)
