"""What foretells the size of a fill's error, beyond the standard error of its series alone."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..runs import blurred, lines
from .candidates import ANALOGOUS, Fills

#: Unrest is measured over so many steps, and over the period if that is longer than the second.
_WIDTHS = (2, 12)
#: Without readings nearby, the usual unrest counts as this share of a full window.
_STEADYING = 0.02
#: Added to each ratio before its logarithm is taken, so that zeros do not dominate.
_FLOOR = 0.05


class Baseline(NamedTuple):
    """What the signals are measured against, for S standardised series."""

    #: (S,): the least reading, and the mean change from one step to the next.
    least: Array
    change: Array
    #: (S, S): each column adds up to 1, and says how much that series leans on each other.
    kinship: Array

    @classmethod
    def of(cls, values: Array, period: int) -> "Baseline":
        filled = lines(values)
        anomalies = filled - blurred(filled, max(period, _WIDTHS[1]) / 2, "nearest")
        anomalies = divide(anomalies, np.linalg.norm(anomalies, axis=0))
        kinship = (anomalies.T @ anomalies) ** 2
        np.fill_diagonal(kinship, 0)
        change = np.abs(np.diff(filled, axis=0)).mean(axis=0)
        return cls(np.nanmin(values, axis=0), change, divide(kinship, kinship.sum(axis=0)))


def signals(fills: Fills, baseline: Baseline, period: int, at: tuple[Array, Array]) -> Array:
    """Equation (S18): the signals (points, signals) at the steps and series `at`."""
    steps, series = at
    guess = fills.guess
    candidates = fills.values[:ANALOGOUS, steps, series]
    stderr = guess.stderr[at]
    known = ~guess.missing
    known[1:] &= ~guess.missing[:-1]
    known[0] = False
    change = known * np.abs(np.diff(guess.value, axis=0, prepend=0)) / baseline.change
    unrest = [
        (blurred(change, width)[at] + _STEADYING) / (blurred(1.0 * known, width)[at] + _STEADYING)
        for width in (_WIDTHS[0], max(period, _WIDTHS[1]))
    ]
    ratios = [
        stderr / baseline.change[series],
        fills.spread[at],
        candidates.mean(axis=0) - baseline.least[series],
        divide(candidates[1:].std(axis=0), stderr),
        *unrest,
    ]
    kin_missing = (guess.missing @ baseline.kinship)[at]
    return np.column_stack([kin_missing, *np.log(np.maximum(ratios, 0) + _FLOOR)])
