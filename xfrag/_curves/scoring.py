"""Score methods on cuts of a sample's curves, each time refitted without the curves it scores."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._core.arrays import Array, divide
from .._core.calibration import Z95, Errors
from .._core.constraints import Constraints
from .._core.transforms import Transform
from . import fitting
from .data.survey import N_FOLDS, Survey
from .methods import METHODS
from .paper.moments import KernelSmoother
from .predictor import Options
from .validation.cuts import Split, cut, repeats_for
from .validation.held_out import held_out_errors

BASELINES = ("mean", "nearest", "linear")
WITH_CONTEXT = "auto with context"
SCORES = ("rmse", "mae", "coverage")
#: Enough cuts, and points in them, for steady scores; more would only cost time.
CUTS = 1000
POINTS = 50_000


def scores(
    survey: Survey,
    methods: Sequence[str],
    seed: int,
    constraints: Constraints,
    with_context: Callable[[Survey, Split, Constraints], Errors] | None = None,
    scale: Transform | None = None,
) -> Array:
    """Return `SCORES` for each of `methods`, which may include `BASELINES`: (methods, 3).

    If the sample is on the `scale` of a transform, the scores are on that of the data.
    """
    on_scale = constraints.on_scale(scale) if scale else constraints
    curves = survey.sample
    random = np.random.default_rng(seed)
    # Curves that have pairs are dealt out first, so that every fold gets its share.
    fold = np.lexsort((random.random(len(curves)), curves.counts < 2)).argsort() % N_FOLDS
    tested = curves.bounded(CUTS, POINTS)
    split = cut(tested, survey.max_gap, repeats_for(CUTS, tested), seed)
    parts: list[list[Array]] = [[] for _ in methods]
    for number in np.unique(fold[split.rows]):
        rest = survey.take(fold != number)
        cuts = split.take(fold[split.rows] == number)
        for errors, method in zip(parts, methods, strict=True):
            if scale and method in BASELINES:
                found = _errors(method, *_untransformed(scale, rest, cuts), constraints)
                errors.append(_misses(found, cuts.held.value, None, constraints))
                continue
            if with_context and method == WITH_CONTEXT:
                by_position = cuts._replace(rows=survey.position[cuts.rows])
                found = with_context(rest, by_position, on_scale)
            else:
                found = _errors(method, rest, cuts, on_scale)
            errors.append(_misses(found, cuts.held.value, scale, constraints))
    return np.array([_summary(*np.hstack(errors)) for errors in parts])


def _errors(method: str, rest: Survey, split: Split, constraints: Constraints) -> Errors:
    if method not in BASELINES:
        process = fitting.on_sample(method, rest)
        predictor = METHODS[str(process.method)].predictor(process, Options())
        return held_out_errors(predictor, process, split, constraints)
    if method != "mean":
        value = straight(split, rounded=method == "nearest")
    else:
        smoother = KernelSmoother.of_sample(rest)
        grid = smoother.binning.bins
        value = np.interp(split.held.argument, grid, smoother.mean(grid))
    unknown = np.full(len(value), np.nan)
    return Errors(value - split.held.value, unknown, unknown, split.rows[split.held.owner])


def straight(split: Split, rounded: bool = False) -> Array:
    """Join each curve's known points by lines, level at the ends; or take the nearest point."""
    known, held, _ = split
    # Complex numbers are ordered by their real part first: here, by curve.
    after = np.searchsorted(known.owner + 1j * known.argument, held.owner + 1j * held.argument)
    first = known.starts[held.owner]
    left, right = np.clip([after - 1, after], first, first + known.counts[held.owner] - 1)
    width = known.argument[right] - known.argument[left]
    share = divide(held.argument - known.argument[left], width)
    share = share > 0.5 if rounded else share
    return (1 - share) * known.value[left] + share * known.value[right]


def _untransformed(scale: Transform, rest: Survey, split: Split) -> tuple[Survey, Split]:
    sample, known, held = (
        each.with_values(scale.inverse(each.value))
        for each in (rest.sample, split.known, split.held)
    )
    return replace(rest, sample=sample), Split(known, held, split.rows)


def _misses(
    errors: Errors, held: Array, scale: Transform | None, constraints: Constraints
) -> Array:
    """Return the size of each error, and whether its interval holds; NaN if it has none."""
    size = np.abs(errors.error)
    reach = Z95 * np.sqrt(errors.variance + errors.noise)
    covered = np.where(np.isnan(reach), np.nan, size <= reach)
    if scale is not None:
        value = scale.moments(held + errors.error, errors.variance)[0]
        size = np.abs(np.clip(value, *constraints.bounds) - scale.inverse(held))
    return np.array([size, covered])


def _summary(size: Array, covered: Array) -> tuple[float, float, float]:
    coverage = np.nan if np.isnan(covered).all() else np.mean(covered == 1)
    return np.sqrt(np.mean(size**2)), size.mean(), coverage
