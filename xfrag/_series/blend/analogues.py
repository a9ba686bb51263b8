"""A period of one series as a combination of its other periods, learnt from all the series.

If a holiday is like two Sundays and a Monday at most stations, it is taken to be so at the one that
lacks it. No parameter is kept, since the combination belongs to those dates.
"""

import numpy as np

from ..._core.arrays import Array, divide
from ..clock import Cycle

#: Periods are filled in blocks of so many, each from twice as many: four weeks of days.
_BLOCK = 14
#: With fewer periods than this, a week of days, there are too few to choose from.
_LEAST_PERIODS = 7
#: The products are taken anew from the filled table so often.
_ROUNDS = 6
#: The ridge, as a share of the mean square of a period.
_RIDGE = 1e-3
#: So many systems are solved at a time, which bounds the memory.
_SYSTEMS = 2048


def from_analogues(start: Array, missing: Array, least: Array, cycle: Cycle) -> Array:
    """Equation (S24): refill the `missing` cells of `start` (T, S), whose averages are 0."""
    count = cycle.table(np.ones((len(start), 1)))
    if len(count) < _LEAST_PERIODS:
        return start
    height = divide(cycle.table(1 - start / least), count)
    # Where the record has no step, as at its ends, the usual height at that phase is the start.
    height = np.where(count > 0, height, divide(height.sum(axis=0), np.sum(count > 0, axis=0)))
    unknown = cycle.table(1.0 * ~missing) == 0

    out = np.empty_like(height)
    # Blocks are counted from the model's origin, so that they do not move with the record.
    block = (np.arange(len(height)) + cycle.first_period) // _BLOCK
    for number in np.unique(block):
        own = np.flatnonzero(block == number)
        first = max(min(own[0] - _BLOCK // 2, len(height) - 2 * _BLOCK), 0)
        near = slice(first, first + 2 * _BLOCK)
        out[own] = _completed(height[near], unknown[near])[own - first]
    return np.where(missing, least * (1 - cycle.at_steps(out)), start)


def _completed(height: Array, unknown: Array) -> Array:
    """Regress the `unknown` periods of each phase and series on the known ones."""
    n = len(height)
    H = height.reshape(n, -1).T.copy()
    unknown = unknown.reshape(n, -1).T
    rows = np.flatnonzero(unknown.any(axis=1) & ~unknown.all(axis=1))
    for _ in range(_ROUNDS):
        C = H.T @ H
        C += _RIDGE * (np.trace(C) / n or 1) * np.eye(n)
        for batch in np.split(rows, range(_SYSTEMS, len(rows), _SYSTEMS)):
            known = ~unknown[batch]
            system = np.where(known[:, :, None] & known[:, None], C, np.eye(n))
            weights = np.linalg.solve(system, (H[batch] * known)[:, :, None])[:, :, 0]
            H[batch] = np.where(known, H[batch], weights @ C)
    return H.T.reshape(height.shape)
