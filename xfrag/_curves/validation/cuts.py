"""Cut realistic fragments from curves."""

from math import ceil
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, nearest
from ..data.curves import Curves
from ..data.observed import Intervals, usual_gap
from ..data.survey import LONGEST, Survey, fold_of

#: Enough cuts, and points in them, to rank candidates; more would only cost time.
CUTS = 256
POINTS = 12_000
#: A small sample is cut several times over, which steadies the choices made on it.
MOST_REPEATS = 8
#: A curve with more points counts as several cuts, which bounds the time.
POINTS_PER_CUT = 100
#: So many donors are tried for each curve, since one's gaps may hide nothing or all of it.
DONORS = 4
#: The range of the share that a curve without a donor loses at its ends.
LOST_AT_ENDS = (0.25, 0.5)
#: Curves share their points if they have at least one in this many of those that they span.
SHARED_ONE_IN = 3
#: Otherwise their gaps are copied on a grid of this many points.
PATTERN_POINTS = 1001


class Split(NamedTuple):
    """Curves in two parts, neither empty, with the row that each was cut from."""

    known: Curves
    held: Curves
    rows: Array

    def take(self, chosen: Array) -> "Split":
        return Split(self.known.take(chosen), self.held.take(chosen), self.rows[chosen])


def cut(curves: Curves, max_gap: float, repeats: int = 1, seed: int = 0) -> Split:
    """Equation (E1): hide part of each curve that has two points or more, `repeats` times over.

    A curve loses what another curve lacks, so the cuts are the data's own gaps: ends, inner gaps
    and scattered points. Where that hides nothing or all, it loses 25 to 50% at its ends.
    """
    random = np.random.default_rng(seed)
    rows = np.tile(np.flatnonzero(curves.counts > 1), repeats)
    target = curves.take(rows)
    if not len(rows):
        return Split(target, target, rows)
    kept = _without_ends(target, random)
    grid, observed = _patterns(curves, max_gap)
    donors = np.flatnonzero(~observed.all(axis=1))
    if len(donors):
        node = nearest(grid, target.argument)
        for donor in random.choice(donors, (DONORS, len(rows))):
            inside = observed[donor[target.owner], node]
            left = np.bincount(target.owner, inside)
            usable = (left > 0) & (left < target.counts)
            kept = np.where(usable[target.owner], inside, kept)
    return Split(target.keep(kept), target.keep(~kept), rows)


def _without_ends(curves: Curves, random: np.random.Generator) -> Array:
    """Tell which points stay when each curve loses its start, its end or both, equally often."""
    size = curves.counts
    share = random.uniform(*LOST_AT_ENDS, len(curves))
    lost = np.clip(np.round(size * share), 1, size - 1)
    share_at_start = np.clip(random.uniform(-1, 2, len(curves)), 0, 1)
    start = np.round(lost * share_at_start)
    stop = start + size - lost
    return (curves.rank >= start[curves.owner]) & (curves.rank < stop[curves.owner])


def _patterns(curves: Curves, max_gap: float) -> tuple[Array, Array]:
    """Return points, and at which of them each curve was observed."""
    grid, node = np.unique(curves.argument, return_inverse=True)
    thinned = curves.counts.max() >= LONGEST  # Such curves have gaps that the data has not.
    spanned = np.diff(node)[curves.joined].sum()
    if not thinned and len(node) >= spanned / SHARED_ONE_IN:
        # The curves share their points, so each single point that one lacks is a gap.
        observed = np.zeros((len(curves), len(grid)), bool)
        observed[curves.owner, node] = True
        return grid, observed
    gap = max_gap if thinned else usual_gap(curves, grid[-1] - grid[0])
    grid = np.linspace(grid[0], grid[-1], PATTERN_POINTS)
    return grid, Intervals.of(curves, gap).on_grid(grid)


def tuning_curves(survey: Survey) -> Curves:
    """Return the first curves of the sample, on which choices are cross-validated."""
    return survey.sample.bounded(CUTS, POINTS)


def repeats_for(n_cuts: int, curves: Curves) -> int:
    """Return how often to cut each curve for `n_cuts` in all."""
    return min(ceil(n_cuts / len(curves)), MOST_REPEATS)


def by_fold(survey: Survey, least: int = CUTS) -> dict[int, Split]:
    """Cut the tuning curves often enough to get `least` cuts, and sort those by fold."""
    curves = tuning_curves(survey)
    affordable = ceil(least * POINTS_PER_CUT / len(curves.value))
    split = cut(curves, survey.max_gap, min(repeats_for(least, curves), affordable))
    fold = fold_of(survey.position[split.rows])
    folds = np.unique(fold).tolist()
    # A fold can be left out only if another has pairs of points to fit on.
    return {each: split.take(fold == each) for each in folds if len(folds) > 1}
