"""Alignment: where a reconstruction is tied to the smoothed curve, and how strongly."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, along_rows, count_up_to, divide, flanked
from ..data.curves import Batch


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
    before = np.maximum(passed - 1, 0)
    after = np.minimum(passed, count - 1)
    low = grid[np.take_along_axis(anchors, before, axis=1)]
    high = grid[np.take_along_axis(anchors, after, axis=1)]
    share = divide(grid - low, high - low)[:, :, None]
    ends = np.eye(anchors.shape[1])
    return Alignment(anchors, ends[before] * (1 - share) + ends[after] * share)


def interval_ends(batch: Batch, joined: Array) -> Array:
    """Return the low and the high end of each interval in turn, padded with the last end."""
    apart = ~flanked(joined)
    is_end = np.stack([apart[:, :-1], apart[:, 1:]], axis=2).reshape(len(joined), -1)
    count = is_end.sum(axis=1, keepdims=True)
    order = np.argsort(~is_end, axis=1, kind="stable")
    chosen = along_rows(order, np.minimum(np.arange(count.max()), count - 1))
    return along_rows(batch.argument, chosen // 2)


def carried(ends: Array, offsets: Array, reach: Array, points: Array) -> Array:
    """Spread `offsets` at the `ends` outward as alignment does, and fade them inward by `reach`."""
    passed = count_up_to(ends, points)
    sides = np.maximum(passed - 1, 0), np.minimum(passed, ends.shape[1] - 1)
    low, high = (along_rows(ends, side) for side in sides)
    out = np.zeros(passed.shape)
    for side, away, otherwise in zip(sides, (points - low, high - points), (0.0, 1.0), strict=True):
        within = np.where(passed % 2, np.minimum(along_rows(reach, side), high - low), high - low)
        out += along_rows(offsets, side) * np.maximum(1 - divide(away, within, otherwise), 0)
    return out
