"""Cut realistic fragments from curves."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, nearest
from ..data.curves import Curves
from ..data.observed import Intervals
from ..data.survey import Survey, fold_of

#: Enough cuts, and points in them, to rank candidates; more would only cost time.
_CUTS, _POINTS = 400, 12_000


class Split(NamedTuple):
    """Curves in two parts, neither empty, with the row that each was cut from."""

    known: Curves
    held: Curves
    rows: Array

    def take(self, chosen: Array) -> "Split":
        return Split(self.known.take(chosen), self.held.take(chosen), self.rows[chosen])


def cut(curves: Curves, max_gap: float, repeats: int = 1, seed: int = 0) -> Split:
    """Hide part of each curve that has two points or more, `repeats` times over.

    A curve keeps what lies in another curve's observed set, so the gaps are the data's own.
    Where that would hide too little or too much, it loses 25 to 50% at one end or both.
    """
    random = np.random.default_rng(seed)
    rows = np.tile(np.flatnonzero(curves.counts > 1), repeats)
    target = curves.take(rows)
    if not len(rows):
        return Split(target, target, rows)
    size, owner, rank = target.counts, target.owner, target.rank
    lost = np.clip(np.round(size * random.uniform(0.25, 0.5, len(rows))), 1, size - 1)
    lost_first = np.round(lost * np.clip(random.uniform(-1, 2, len(rows)), 0, 1))
    kept = (rank >= lost_first[owner]) & (rank < (size - lost + lost_first)[owner])

    low, high = curves.argument.min(), curves.argument.max()
    if high > low:
        grid = np.linspace(low, high, 201)
        observed, node = Intervals.of(curves, max_gap).on_grid(grid), nearest(grid, target.argument)
        for donor in random.integers(len(curves), size=(3, len(rows))):
            inside = observed[donor[owner], node]
            share = np.bincount(owner, inside) / size
            kept = np.where(((share >= 0.3) & (share <= 0.85))[owner], inside, kept)
    return Split(target.keep(kept), target.keep(~kept), rows)


def tuning_curves(survey: Survey) -> Curves:
    """Return the first curves of the sample, on which choices are cross-validated."""
    return survey.sample.bounded(_CUTS, _POINTS)


def by_fold(survey: Survey, least: int = _CUTS) -> dict[int, Split]:
    """Cut the tuning curves, up to 8 times each to get `least` cuts, and sort those by fold."""
    curves = tuning_curves(survey)
    split = cut(curves, survey.max_gap, min(-(-least // len(curves)), 8))
    fold = fold_of(survey.position[split.rows])
    folds = np.unique(fold).tolist()
    # A fold can be left out only if another has pairs of points to fit on.
    return {each: split.take(fold == each) for each in folds if len(folds) > 1}
