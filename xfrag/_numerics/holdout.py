"""Cut realistic fragments from curves, and score reconstructions of what was cut."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, locate, nearest
from .curves import Curves
from .moments import Fit, Predictor, estimates
from .observed import Intervals
from .survey import Survey, fold_of

#: The 97.5% point of the standard normal distribution.
Z95 = 1.959963984540054
_CUTS = 400


class Split(NamedTuple):
    """Curves in two parts, neither empty, with the row that each was cut from."""

    known: Curves
    held: Curves
    rows: Array

    def take(self, chosen: Array) -> "Split":
        return Split(self.known.take(chosen), self.held.take(chosen), self.rows[chosen])


class Errors(NamedTuple):
    """For each held-out point: its error, the variances claimed for it, and its curve."""

    error: Array
    variance: Array
    noise: Array
    row: Array

    @classmethod
    def concatenate(cls, parts: "list[Errors]") -> "Errors":
        return cls(*map(np.concatenate, zip(*parts, strict=True))) if parts else NO_ERRORS

    def scaled(self, factor: float) -> "Errors":
        error, variance, noise, row = self
        return Errors(factor * error, factor**2 * variance, factor**2 * noise, row)


NO_ERRORS = Errors(np.empty(0), np.empty(0), np.empty(0), np.empty(0, int))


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
    return survey.sample.bounded(_CUTS, 12_000)


def by_fold(survey: Survey, least: int = _CUTS) -> dict[int, Split]:
    """Cut the tuning curves, up to 8 times each to get `least` cuts, and sort those by fold."""
    curves = tuning_curves(survey)
    split = cut(curves, survey.max_gap, min(-(-least // len(curves)), 8))
    fold = fold_of(survey.position[split.rows])
    folds = np.unique(fold).tolist()
    # A fold can be left out only if another has pairs of points to fit on.
    return {each: split.take(fold == each) for each in folds if len(folds) > 1}


def held_out_errors(predictor: Predictor, fit: Fit, split: Split) -> Errors:
    """Reconstruct the known parts, and compare with the held parts."""
    moments, parts = fit.moments, []
    observed = Intervals.of(split.known, fit.settings["max_gap"]).on_grid(moments.grid)
    for rows, estimate in estimates(predictor, split.known, observed):
        held = split.held.take(rows)
        cell, fraction = locate(predictor.nodes, held.argument)
        both = np.stack([estimate.value, np.einsum("nkt,nkt->nt", estimate.error, estimate.error)])
        left, right = both[:, held.owner, cell], both[:, held.owner, cell + 1]
        value, variance = left + fraction * (right - left)
        noise = np.interp(held.argument, moments.grid, moments.noise)
        parts.append(Errors(value - held.value, variance, noise, split.rows[rows][held.owner]))
    return Errors.concatenate(parts)


def error_scale(errors: Errors, least: float) -> float:
    """Return the factor on standard errors at which 95% intervals cover 95% of the points."""
    usable = errors.variance > 0
    if not usable.any():
        return 1.0
    needed = (errors.error**2 / Z95**2 - errors.noise)[usable] / errors.variance[usable]
    # With few points the sample's quantile falls short of a new point's, as in conformal
    # prediction.
    level = min(0.95 * (1 + 1 / len(needed)), 1)
    return float(np.sqrt(max(np.quantile(needed, level), least**2)))


def clearly_better(first: Errors, second: Errors) -> bool:
    """Tell whether the first has a tenth less squared error, and by two standard errors."""
    own, other = (np.bincount(each.row, each.error**2) for each in (first, second))
    gain = other - own
    return bool(gain.sum() > max(0.1 * other.sum(), 2 * np.sqrt(len(gain)) * gain.std()))
