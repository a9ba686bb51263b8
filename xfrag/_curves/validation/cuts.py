"""Cut realistic fragments from curves."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, nearest
from ..data.curves import Curves
from ..data.observed import Intervals, usual_gap
from ..data.survey import LONGEST, Survey, fold_of

#: Enough cuts, and points in them, to rank candidates; more would only cost time.
_CUTS, _POINTS = 256, 12_000
#: A cut must leave this share of a curve. So many other curves are tried for one that does.
_LEAST_KEPT, _TRIES = 0.3, 4
#: Or it leaves this share of the points that the other curve has, since short curves are real too.
_LIKE_DONOR = 0.7


class Split(NamedTuple):
    """Curves in two parts, neither empty, with the row that each was cut from."""

    known: Curves
    held: Curves
    rows: Array

    def take(self, chosen: Array) -> "Split":
        return Split(self.known.take(chosen), self.held.take(chosen), self.rows[chosen])


def cut(curves: Curves, max_gap: float, repeats: int = 1, seed: int = 0) -> Split:
    """Hide part of each curve that has two points or more, `repeats` times over.

    A curve loses what another curve lacks, so the cuts are the data's own gaps: ends, inner gaps
    and scattered points. Where that hides nothing or nearly all, it loses 25 to 50% at its ends.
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

    grid, observed = _patterns(curves, max_gap)
    node, donors = nearest(grid, target.argument), np.flatnonzero(~observed.all(axis=1))
    for donor in random.choice(donors, (_TRIES, len(rows))) if len(donors) else ():
        inside = observed[donor[owner], node]
        left = np.bincount(owner, inside)
        least = np.minimum(_LEAST_KEPT * size, _LIKE_DONOR * curves.counts[donor])
        kept = np.where(((left >= least) & (left > 0) & (left < size))[owner], inside, kept)
    return Split(target.keep(kept), target.keep(~kept), rows)


def _patterns(curves: Curves, max_gap: float) -> tuple[Array, Array]:
    """Return points, and at which of them each curve was observed."""
    grid, node = np.unique(curves.argument, return_inverse=True)
    thinned = curves.counts.max() >= LONGEST  # Such curves have gaps that the data has not.
    if not thinned and len(node) >= np.diff(node)[curves.joined].sum() / 3:
        # The curves share their points, so each single point that one lacks is a gap.
        observed = np.zeros((len(curves), len(grid)), bool)
        observed[curves.owner, node] = True
        return grid, observed
    gap = max_gap if thinned else usual_gap(curves, grid[-1] - grid[0])
    grid = np.linspace(grid[0], grid[-1], 1001)
    return grid, Intervals.of(curves, gap).on_grid(grid)


def tuning_curves(survey: Survey) -> Curves:
    """Return the first curves of the sample, on which choices are cross-validated."""
    return survey.sample.bounded(_CUTS, _POINTS)


def by_fold(survey: Survey, least: int = _CUTS) -> dict[int, Split]:
    """Cut the tuning curves, up to 8 times each to get `least` cuts, and sort those by fold."""
    curves = tuning_curves(survey)
    split = cut(
        curves,
        survey.max_gap,
        min(-(-least // len(curves)), 8, -(-least * 100 // len(curves.value))),
    )
    fold = fold_of(survey.position[split.rows])
    folds = np.unique(fold).tolist()
    # A fold can be left out only if another has pairs of points to fit on.
    return {each: split.take(fold == each) for each in folds if len(folds) > 1}
