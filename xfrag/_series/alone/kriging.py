"""Ordinary kriging of each gap, from the readings next to it and a few further out."""

from collections.abc import Iterator

import numpy as np

from ..._core.arrays import Array
from ..runs import runs
from .variances import JITTER

#: On each side of a gap, the ranks of the readings that are used: all near ones, and fewer and
#: fewer beyond. The last bounds how far new readings can move a fill.
_RANKS = np.r_[0:14, np.geomspace(15, 400, 10).round().astype(int)]
#: A long gap is solved in pieces, and many short ones together, of about so many steps.
_STEPS_AT_A_TIME = 2048
#: A gap's own system costs about as much memory as so many of its steps.
_STEPS_A_SYSTEM = 16


def krige(gamma: Array, missing: Array, y: Array) -> tuple[Array, Array]:
    """Equation (S8): fill the columns of `y` (T, k), and return them with the variance (T,).

    `gamma` is the variogram at the lags from 0 to T - 1. There must be a reading.
    """
    filled = y.copy()
    variance = np.zeros(len(y))
    t = np.flatnonzero(~missing)
    for steps in _batches(missing):
        neighbours, valid = _neighbours(t, steps[:, 0])
        # Differences from the nearest reading have a covariance, whatever the level.
        nearest = neighbours[:, :1]
        others = neighbours[:, 1:]
        valid = valid[:, 1:, None]
        to_others = gamma[np.abs(others - nearest)][:, :, None]
        to_steps = gamma[np.abs(steps - nearest)]
        C = to_others + to_others.mT - gamma[np.abs(others[:, :, None] - others[:, None])]
        c = to_others + to_steps[:, None] - gamma[np.abs(others[:, :, None] - steps[:, None])]
        C *= valid & valid.mT
        c *= valid
        diagonal = np.einsum("gii->gi", C)
        diagonal[:] = np.where(diagonal > 0, (1 + JITTER) * diagonal, 1)
        w = np.linalg.solve(C, c)
        filled[steps] = y[nearest] + w.mT @ (y[others] - y[nearest])
        variance[steps] = np.maximum(2 * to_steps - (w * c).sum(axis=1), JITTER * to_steps)
    return filled, variance


def _batches(missing: Array) -> Iterator[Array]:
    """Yield the steps (gaps, width) of gaps of a like length; a shorter one repeats its last."""
    starts, stops = runs(missing)
    lengths = stops - starts
    by_length = np.argsort(lengths, kind="stable")
    rooms = 2 ** np.ceil(np.log2(lengths[by_length])).astype(int)
    rooms = rooms.clip(_STEPS_A_SYSTEM, _STEPS_AT_A_TIME)
    for room in np.unique(rooms):
        chosen = by_length[rooms == room]
        count = _STEPS_AT_A_TIME // room
        for gaps in np.split(chosen, range(count, len(chosen), count)):
            longest = lengths[gaps[-1]]
            width = min(longest, room)
            for done in range(0, longest, width):
                steps = starts[gaps, None] + done + np.arange(width)
                yield np.minimum(steps, stops[gaps, None] - 1)


def _neighbours(t: Array, inside: Array) -> tuple[Array, Array]:
    """Return the steps of the readings for the gaps that hold `inside`, and which of them exist."""
    offsets = _RANKS[len(t) > _RANKS]
    following = np.searchsorted(t, inside)[:, None]
    ranks = np.hstack([following - 1 - offsets, following + offsets])
    valid = (ranks >= 0) & (ranks < len(t))
    # Before the first reading, the nearest one is the first that follows.
    ranks[~valid[:, 0], 0] = 0
    valid[~valid[:, 0], len(offsets)] = False
    return t[ranks.clip(0, len(t) - 1)], valid
