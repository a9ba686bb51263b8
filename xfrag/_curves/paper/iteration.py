"""The steps of the paper's iterative algorithm, which depend on the estimable region only."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array


class Step(NamedTuple):
    """Treat the nodes `first` to `last` as observed, and reconstruct the nodes `new`."""

    first: int
    last: int
    new: slice


def first_reach(observed: Array, reach: Array) -> tuple[Array, Array]:
    """Return the first and last node of the run that step one gives for each set."""
    nodes = np.arange(observed.shape[1])
    before = ~np.logical_or.accumulate(observed, axis=1)
    after = ~np.logical_or.accumulate(observed[:, ::-1], axis=1)[:, ::-1]
    low = np.where(before & ~reach, nodes, -1).max(axis=1) + 1
    return low, np.where(after & ~reach, nodes, len(nodes)).min(axis=1) - 1


def _upward(estimable: Array, low: int, high: int) -> list[Step]:
    """Continue from the upper half of what is known, halved until it reaches further."""
    steps = []
    size = len(estimable)
    while high < size - 1:
        first = half = (low + high) // 2
        while first < high and not estimable[first : high + 2, first : high + 2].all():
            first = (first + high + 1) // 2
        supported: Array = np.all(estimable[first : high + 1, high + 1 :], axis=0)
        if supported[0]:
            stop = high + 1 + int(np.argmin(np.r_[supported, False]))
        else:  # No pairs lead on from here: the completed covariance does the rest.
            first = (half + high) // 2
            stop = size
        steps.append(Step(first, high, slice(high + 1, stop)))
        high = stop - 1
    return steps


def plan(estimable: Array, low: int, high: int, max_steps: int | None) -> list[Step]:
    """Return the steps after the first: up and down in turn, as in the paper's application."""
    end = len(estimable) - 1
    up = _upward(estimable, low, high)
    down = [
        Step(end - last, end - first, slice(end + 1 - new.stop, end + 1 - new.start))
        for first, last, new in _upward(estimable[::-1, ::-1], end - high, end - low)
    ]
    turns = [
        side[k] for k in range(max(len(up), len(down))) for side in (up, down) if k < len(side)
    ]
    return turns if max_steps is None else turns[: max_steps - 1]


def iterate(
    size: int, first: int, last: int, steps: list[Step], operators: dict[tuple[int, int], Array]
) -> Array:
    """Algorithm 1, as one matrix from the nodes `first` to `last` to all; NaN where it stops."""
    onward = np.full((size, last + 1 - first), np.nan)
    onward[first : last + 1] = np.eye(last + 1 - first)
    for first, last, new in steps:
        onward[new] = operators[first, last][new] @ onward[first : last + 1]
    return onward
