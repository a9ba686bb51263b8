"""The one form in which curves reach the numerics, whatever layout they came in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.arrays import ROUNDING, WHOLE_LINE, Array, Range, divide, in_range

#: Longer curves are thinned or averaged to this many points.
MAX_POINTS = 256
#: A bound on the points never leaves fewer curves than this, which a covariance needs.
_FEWEST_CURVES = 50
#: Padding short curves costs less than the calls for more batches would. So curves count as
#: this long at least, and as twice that unless there are `_MANY_CURVES`.
_SHORTEST = 16
_MANY_CURVES = 1000


class Batch(NamedTuple):
    """Curves padded to one length, each (n, m). Padding repeats a curve's last point."""

    argument: Array
    value: Array
    valid: Array
    #: How many measurements each value is the average of.
    weight: Array | float = 1.0

    def take(self, rows: Array) -> Batch:
        weight = self.weight[rows] if isinstance(self.weight, np.ndarray) else self.weight
        return Batch(self.argument[rows], self.value[rows], self.valid[rows], weight)


@dataclass(frozen=True)
class Curves:
    """Finite points laid end to end, curve after curve, each curve in ascending order."""

    argument: Array
    value: Array
    counts: Array
    #: Set by `averaged` for `padded`; see `Batch`.
    weight: Array | None = None

    @classmethod
    def from_padded(cls, argument: Array, value: Array) -> Curves:
        """Build from values (n, m) at arguments (n, m) or (m,), with NaN for missing."""
        valid = ~(np.isnan(value) | np.isnan(argument))
        argument = np.broadcast_to(argument, value.shape)
        curves = cls(argument[valid], value[valid], np.count_nonzero(valid, axis=1))
        if curves._in_order():
            return curves
        # Complex numbers sort by real part, then by imaginary part: replicates get one order.
        pairs = np.empty(value.shape, complex)
        pairs.real, pairs.imag = argument, value
        pairs[~valid] = np.inf
        pairs.sort(axis=1)
        kept = np.isfinite(pairs.real)
        return cls(pairs.real[kept], pairs.imag[kept], curves.counts)

    @classmethod
    def from_points(cls, owner: Array, argument: Array, value: Array, size: int) -> Curves:
        """Build `size` curves from points in any order, each labelled with its curve."""
        valid = ~(np.isnan(value) | np.isnan(argument))
        owner, argument, value = owner[valid], argument[valid], value[valid]
        curves = cls(argument, value, np.bincount(owner, minlength=size))
        if (np.diff(owner) >= 0).all() and curves._in_order():
            return curves
        order = np.lexsort((value, argument, owner))
        return cls(argument[order], value[order], curves.counts)

    @classmethod
    def concatenate(cls, parts: Sequence[Curves]) -> Curves:
        return cls(
            np.concatenate([part.argument for part in parts]),
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.counts for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.counts)

    def _in_order(self) -> bool:
        return bool(((self.argument[1:] > self.argument[:-1]) | ~self.joined).all())

    @cached_property
    def starts(self) -> Array:
        """Where each curve's points begin."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def owner(self) -> Array:
        """The curve of each point."""
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def joined(self) -> Array:
        """Whether each point but the last has the next one in the same curve."""
        joined = np.ones(len(self.value) + 1, bool)
        joined[self.starts] = False
        return joined[1:-1]

    @property
    def rank(self) -> Array:
        """The place of each point in its curve."""
        return np.arange(len(self.value)) - np.repeat(self.starts, self.counts)

    def take(self, rows: Array) -> Curves:
        """Select curves by number or by mask."""
        counts = self.counts[rows]
        shift = self.starts[rows] - (np.cumsum(counts) - counts)
        points = np.repeat(shift, counts) + np.arange(counts.sum())
        return Curves(self.argument[points], self.value[points], counts)

    def head(self, size: int) -> Curves:
        """Select the first curves."""
        counts = self.counts[:size]
        return Curves(self.argument[: counts.sum()], self.value[: counts.sum()], counts)

    def bounded(self, size: int, points: int) -> Curves:
        """Select the first `size` curves; fewer if they exceed `points`, but no fewer than 50."""
        affordable = int(np.searchsorted(np.cumsum(self.counts), points))
        return self.head(min(size, max(_FEWEST_CURVES, affordable)))

    def within(self, domain: Range) -> Curves:
        return self if domain == WHOLE_LINE else self.keep(in_range(self.argument, *domain))

    def keep(self, points: Array) -> Curves:
        """Select points by mask. Every curve stays, if need be empty."""
        if points.all():
            return self
        counts = np.bincount(self.owner[points], minlength=len(self))
        return Curves(self.argument[points], self.value[points], counts)

    def with_values(self, value: Array) -> Curves:
        return Curves(self.argument, value, self.counts)

    def thinned(self, limit: int = MAX_POINTS) -> Curves:
        """Keep at most `limit` evenly spread points of each curve, both ends among them."""
        if self.counts.max(initial=0) <= limit:
            return self
        steps = np.maximum(self.counts - 1, 1)[self.owner]
        rank = self.rank
        return self.keep(rank * (limit - 1) // steps != (rank - 1) * (limit - 1) // steps)

    def in_runs(self, limit: int, run: int) -> Curves:
        """Keep at most `limit` points of each curve, in evenly spread runs of neighbours.

        Unlike evenly spread points, runs show how a curve behaves over short distances.
        """
        if self.counts.max(initial=0) <= limit:
            return self
        rank = self.rank
        size = self.counts[self.owner]
        runs = limit // run - 1
        last = np.maximum(size - run, 1)
        start = -(-(rank * runs // last) * last // runs)
        return self.keep((size <= limit) | (rank - start < run) | (rank >= last))

    def averaged(self, cell: Array) -> Curves:
        """Merge the neighbouring points of a curve that have the same `cell` number."""
        first = np.flatnonzero(np.r_[True, (np.diff(cell) != 0) | ~self.joined][: len(cell)])
        sizes = np.diff(np.r_[first, len(cell)])
        return Curves(
            np.add.reduceat(self.argument, first) / sizes,
            np.add.reduceat(self.value, first) / sizes,
            np.bincount(self.owner[first], minlength=len(self)),
            sizes,
        )

    def condensed(self, limit: int = MAX_POINTS) -> Curves:
        """Average each curve longer than `limit` over that many equal parts of its span."""
        if self.counts.max(initial=0) <= limit:
            return self
        low = self.argument[self.starts[self.owner]]
        high = self.argument[(self.starts + self.counts - 1)[self.owner]]
        # The end points keep a cell each, so the observed part stays what it was.
        cell = np.ceil(divide(self.argument - low, high - low) * (limit - 2) - ROUNDING)
        cell[self.argument == high] = limit
        return self.averaged(np.where(self.counts[self.owner] > limit, cell, self.rank))

    def places(self, rows: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return where the points of the chosen curves lie, padded (n, m), and which are real."""
        last = self.counts[rows, None] - 1
        columns = np.arange(last.max() + 1)
        return self.starts[rows, None] + np.minimum(columns, last), columns <= last

    def padded(self, rows: Array | slice = slice(None)) -> Batch:
        """Pad the chosen curves, none of them empty, to one length."""
        points, valid = self.places(rows)
        weight = 1.0 if self.weight is None else self.weight.take(points)
        return Batch(self.argument.take(points), self.value.take(points), valid, weight)

    def batches(
        self, points: int, order: Array | None = None, outputs: Array | int = 0
    ) -> Iterator[tuple[Array, Batch]]:
        """Yield the non-empty curves in batches of like length, with their row numbers.

        A batch holds about `points` padded points, or as many `outputs`. `order` lists the
        rows so that curves which share work are neighbours.
        """
        order = np.arange(len(self)) if order is None else order
        order = order[self.counts[order] > 0]
        length = np.maximum(np.maximum(self.counts, outputs), _SHORTEST)
        shortest = 2 * _SHORTEST if len(order) < _MANY_CURVES else _SHORTEST
        padded = np.maximum(self.counts if np.ndim(outputs) == 0 else length, shortest)
        length_class = np.ceil(2 * np.log2(padded[order]))
        for each in np.unique(length_class):
            rows = order[length_class == each]
            size = max(1, points // length[rows].max())
            for start in range(0, len(rows), size):
                yield rows[start : start + size], self.padded(rows[start : start + size])
