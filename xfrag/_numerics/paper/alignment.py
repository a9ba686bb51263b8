"""Alignment: where a reconstruction is tied to the smoothed curve, and how strongly."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, divide, flanked


class Alignment(NamedTuple):
    """The ends of each set's intervals (sets, ends), and their weight at each node.

    `blend` is (sets, G, ends). Beyond the outer ends the nearest has all the weight; in a
    gap the weights interpolate linearly between its two sides, as in the paper's remark.
    """

    anchors: Array
    blend: Array


def align(grid: Array, observed: Array) -> Alignment:
    padded = flanked(observed)
    is_end = observed & ~(padded[:, 2:] & padded[:, :-2])
    count = is_end.sum(axis=1, keepdims=True)
    anchors = np.argsort(~is_end, axis=1, kind="stable")[:, : count.max()]
    passed = np.cumsum(is_end, axis=1)
    before, after = np.maximum(passed - 1, 0), np.minimum(passed, count - 1)
    low = grid[np.take_along_axis(anchors, before, axis=1)]
    high = grid[np.take_along_axis(anchors, after, axis=1)]
    share = divide(grid - low, high - low)[:, :, None]
    ends = np.eye(anchors.shape[1])
    return Alignment(anchors, ends[before] * (1 - share) + ends[after] * share)
