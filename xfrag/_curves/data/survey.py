"""The first pass over the data: its range, its distinct arguments and a bounded sample."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._core.arrays import TOLERANCE, Array, Range
from .curves import MAX_POINTS, Curves
from .observed import usual_gap

#: More curves would change the moments by less than their other errors.
SAMPLE_SIZE = 4000
#: The sample keeps curves whole up to this length, and stops at this many points in all.
LONGEST = 2048
_SAMPLE_POINTS = 2**20
#: Longer curves are thinned to runs of this many neighbours.
_RUN = 8
#: A curve counts as at most this many curves of the usual length.
_MOST_CURVES = 4
N_FOLDS = 5
#: A step below this share of the range never splits an observed interval.
_BRIDGED = 0.1


def fold_of(position: Array) -> Array:
    """Assign folds by position in the data, rotating so that no fold is one weekday."""
    return (position + position // N_FOLDS) % N_FOLDS


def _priority(position: Array) -> Array:
    # Multiples of the golden ratio: the lowest k are evenly spread for any k, and in
    # step with no period of the data.
    return position.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)


def _fitting(counts: Array) -> Array:
    """Tell which of the first curves the sample has room for, however the data is split."""
    return np.cumsum(counts) - counts < _SAMPLE_POINTS


def _few(points: Array) -> Array | None:
    if len(np.unique(points[: 16 * MAX_POINTS])) > MAX_POINTS:
        return None
    distinct = np.unique(points)
    return distinct if len(distinct) <= MAX_POINTS else None


@dataclass(frozen=True)
class Survey:
    """What a part of the data holds. Surveys of parts merge to the survey of the whole.

    The sample is ordered so that its first curves, however many, are spread over all the data.
    """

    n_curves: int
    #: The sum over the curves of the binary logarithm of their length, rounded up.
    log_lengths: int
    low: float
    high: float
    #: The distinct arguments, unless there are more than `MAX_POINTS`.
    distinct: Array | None
    sample: Curves
    position: Array
    #: The number of points that were left out, since they lie outside the domain asked for.
    n_outside: int = 0

    @classmethod
    def within(cls, domain: Range, curves: Curves, start: int = 0) -> Survey:
        kept = curves.within(domain)
        return replace(cls.of(kept, start), n_outside=len(curves.value) - len(kept.value))

    @classmethod
    def of(cls, curves: Curves, start: int = 0) -> Survey:
        """Survey curves of which the first stands at position `start` in the data."""
        rows = np.flatnonzero(curves.counts)
        chosen = rows[np.argsort(_priority(start + rows))[:SAMPLE_SIZE]]
        chosen = chosen[_fitting(np.minimum(curves.counts[chosen], LONGEST))]
        return cls(
            len(rows),
            int(np.ceil(np.log2(curves.counts[rows])).sum()),
            curves.argument.min(initial=np.inf),
            curves.argument.max(initial=-np.inf),
            _few(curves.argument),
            curves.take(chosen).in_runs(LONGEST, _RUN),
            start + chosen,
        )

    def merge(self, other: Survey) -> Survey:
        position = np.r_[self.position, other.position]
        chosen = np.argsort(_priority(position))[:SAMPLE_SIZE]
        chosen = chosen[_fitting(np.r_[self.sample.counts, other.sample.counts][chosen])]
        return replace(
            self.spanning(other),
            n_curves=self.n_curves + other.n_curves,
            n_outside=self.n_outside + other.n_outside,
            log_lengths=self.log_lengths + other.log_lengths,
            sample=Curves.concatenate([self.sample, other.sample]).take(chosen),
            position=position[chosen],
        )

    def take(self, rows: Array) -> Survey:
        """Keep some curves of the sample, and the domain as it is."""
        return replace(self, sample=self.sample.take(rows), position=self.position[rows])

    def spanning(self, other: Survey) -> Survey:
        """Extend the domain to that of `other`."""
        distinct = None
        if self.distinct is not None and other.distinct is not None:
            distinct = _few(np.r_[self.distinct, other.distinct])
        low = min(self.low, other.low)
        high = max(self.high, other.high)
        return replace(self, low=low, high=high, distinct=distinct)

    @classmethod
    def of_points(cls, points: Array) -> Survey:
        return cls.of(Curves(points, points, np.array([len(points)]))).domain()

    def domain(self) -> Survey:
        """Drop the sample."""
        return self.take(np.arange(0))

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def most_points(self) -> float:
        """How many measurements a curve may count as, so that no single one rules a fit."""
        return max(MAX_POINTS, _MOST_CURVES * 2 ** (self.log_lengths / self.n_curves))

    @cached_property
    def max_gap(self) -> float:
        return max(_BRIDGED * float(self.span), usual_gap(self.sample.thinned(), self.span))

    def nodes(self, count: int, exact_up_to: int = MAX_POINTS) -> Array:
        """Return the distinct arguments if they are few, else `count` equal steps."""
        if self.distinct is not None and len(self.distinct) <= exact_up_to:
            apart = np.diff(self.distinct, prepend=-np.inf) > TOLERANCE * self.span
            return self.distinct[apart]
        return np.linspace(self.low, self.high, count)
