"""The steps of a record, sorted into a few bins by their phase in the main cycle."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..clock import Clock

#: Finer bins would hold too few steps each.
_MOST_BINS = 24
#: The phase shapes the dynamics only if the record has so many periods.
_PERIODS = 10
#: The weight of the bins beside it in the sums of a bin.
_BESIDE = 0.4


def number_of_bins(clock: Clock) -> int:
    return min(clock.period, _MOST_BINS) if len(clock.t) >= _PERIODS * clock.period else 1


class Phases(NamedTuple):
    #: (T,): the bin of each step.
    bin: Array
    #: (bins, most): the steps in each bin, padded with the first step; and which are no padding.
    members: Array
    is_member: Array
    #: (T,): each step's place among the flattened `members`.
    place: Array

    @classmethod
    def of(cls, clock: Clock, count: int) -> "Phases":
        if count == 1:
            bins = np.zeros(len(clock.t), int)
        else:
            bins = clock.cycles[0].cell % clock.period * count // clock.period
        sizes = np.bincount(bins, minlength=count)
        is_member = np.arange(sizes.max()) < sizes[:, None]
        order = np.argsort(bins, kind="stable")
        members = np.zeros(is_member.shape, int)
        members[is_member] = order
        place = np.empty(len(bins), int)
        place[order] = np.flatnonzero(is_member)
        return cls(bins, members, is_member, place)

    def times(self, rows: Array, matrices: Array) -> Array:
        """Multiply each row by the matrix of its bin."""
        if len(matrices) == 1:
            return rows @ matrices[0]
        by_bin = rows.take(self.members, axis=0) @ matrices
        return by_bin.reshape(-1, matrices.shape[2]).take(self.place, axis=0)

    def products(self, left: Array, right: Array) -> Array:
        """Return left' right over each bin, with a part of those of the two bins beside it."""
        left = left.take(self.members, axis=0) * self.is_member[:, :, None]
        sums = left.mT @ right.take(self.members, axis=0)
        if len(sums) < 3:
            return sums
        return sums + _BESIDE * (np.roll(sums, 1, axis=0) + np.roll(sums, -1, axis=0))
