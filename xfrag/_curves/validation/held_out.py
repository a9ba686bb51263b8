"""Score reconstructions of what was cut, and scale standard errors to fit them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._core.calibration import Errors, error_scale
from ..._core.constraints import Constraints
from ..._core.estimate import Estimates
from ..constrained import restricted
from ..data.curves import Curves
from ..data.survey import Survey
from ..predictor import MakePredictor, Options, Predictor, estimates, flattened
from ..process import Process
from .cuts import Split, by_fold

#: The least factor on standard errors: a lucky sample must not shrink them to nothing.
LEAST_SCALE = 0.5
#: One factor needs fewer cuts than a ranking of candidates does.
CALIBRATION_CUTS = 100
#: So many cuts show the usual number of components.
PILOT_CUTS = 9


def held_out_errors(
    predictor: Predictor, process: Process, split: Split, constraints: Constraints = Constraints()
) -> Errors:
    """Reconstruct the known parts, and compare with the held parts."""
    at = partial(estimates, predictor, split.known, process.observed(split.known))
    return compared(restricted(at, split.held, constraints, process), process, split)


def compared(estimated: Estimates, process: Process, split: Split) -> Errors:
    """Equation (E2): the error at each held point, and the variances claimed for it."""
    _, held, rows = split
    value, variance = flattened(estimated, held)
    noise = np.interp(held.argument, process.grid, process.noise)
    return Errors(value - held.value, variance, noise, rows[held.owner])


def cross_validated(
    fit_without: Callable[[int], Process], make: MakePredictor, splits: dict[int, Split]
) -> Iterator[Errors]:
    """Yield the errors of fits that each left a fold out, on the cuts of that fold."""
    options = None
    for fold, split in splits.items():
        process = fit_without(fold)
        options = options or _usual_options(make, process, split.known.head(PILOT_CUTS))
        yield held_out_errors(make(process, options), process, split)


def _usual_options(make: MakePredictor, process: Process, curves: Curves) -> Options:
    """Fix the number of components at its median for `curves`, which spares a GCV for each cut."""
    predictor = make(process, Options())
    batches = estimates(predictor, curves, process.observed(curves), process.grid)
    counts = [each.n_components for _, each in batches if each.n_components is not None]
    if not counts:
        return Options()
    return Options(n_components=max(1, round(np.median(np.concatenate(counts)))))


def calibrated(
    fit_without: Callable[[int | None], Process], make: MakePredictor, survey: Survey
) -> Process:
    """Fit to all curves, and scale the errors by those of fits that left a fold out."""
    splits = by_fold(survey, CALIBRATION_CUTS)
    errors = Errors.concatenate(list(cross_validated(fit_without, make, splits)))
    return fit_without(None).with_settings(error_scale=error_scale(errors, LEAST_SCALE))
