"""The candidates' errors at readings that their fit did not see."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..clock import Clock
from ..runs import gap_lengths
from .candidates import ROOTED, Candidates
from .signals import Baseline, signals


class Trials(NamedTuple):
    """Each array has a row for each held-out reading."""

    series: Array
    step: Array
    #: The number of its cut.
    cut: Array
    #: (readings, candidates)
    errors: Array
    #: The error of the rooted process on its own scale, and its `Fills.lost`.
    root_error: Array
    lost: Array
    #: The standard error of the series alone, and what else foretells the size of an error.
    stderr: Array
    signals: Array
    #: The length of its gap, and how many readings that gap hides.
    length: Array
    hidden: Array
    #: Gaps fall into two halves by turns, so that what one half teaches is tried on the other.
    half: Array

    @classmethod
    def of(
        cls,
        values: Array,
        hidden: Array,
        n_filled: int,
        clock: Clock,
        baseline: Baseline,
        uncut: Candidates,
    ) -> "Trials":
        """Fit anew to `values` (T, S) without the `hidden` ones, and fill those."""
        cut = np.where(hidden, np.nan, values)
        candidates, begun = Candidates.fit(cut, n_filled, clock, uncut)
        fills = candidates.fills(cut, clock, begun)
        missing = fills.guess.missing
        series, steps = np.nonzero(hidden[:, :n_filled].T)
        at = steps, series
        readings_before = np.cumsum(~missing, axis=0)[at]
        _, gap, size = np.unique(
            series * len(cut) + readings_before, return_inverse=True, return_counts=True
        )
        root_errors = candidates.roots.forward(fills.values[ROOTED])
        root_errors -= candidates.roots.forward(values)
        return cls(
            series,
            steps,
            0 * steps,
            fills.values[:, steps, series].T - values[at][:, None],
            root_errors[at],
            fills.lost[at],
            fills.guess.stderr[at],
            signals(fills, baseline, clock.period, at),
            gap_lengths(missing)[at],
            size[gap],
            gap % 2,
        )

    @classmethod
    def concatenate(cls, parts: "list[Trials]") -> "Trials":
        # Each cut starts with another half, since a small one may have a single gap.
        parts = [
            each._replace(cut=each.cut + k, half=(each.half + k) % 2)
            for k, each in enumerate(parts)
        ]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: Array) -> "Trials":
        return Trials(*(each[chosen] for each in self))

    @property
    def weight(self) -> Array:
        """The errors within a gap go together, so n of them count as the root of n."""
        return 1 / np.sqrt(self.hidden)
