"""Score reconstructions of what was cut, and scale standard errors to fit them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..data.curves import Curves
from ..data.survey import Survey
from ..estimate import Found, MakePredictor, Options, Predictor, estimates, flattened
from ..knowledge.bounds import Constraints
from ..knowledge.restriction import restricted
from ..process import Process
from .cuts import Split, by_fold

#: The 97.5% point of the standard normal distribution.
Z95 = 1.959963984540054
#: The least factor on standard errors: a lucky sample must not shrink them to nothing.
_LEAST_SCALE = 0.5
#: In standard errors over curves. A gain on a single curve, however large, amounts to one.
_CLEAR = 1.2


class Errors(NamedTuple):
    """For each held-out point: its error, the variances claimed for it, and its curve."""

    error: Array
    variance: Array
    noise: Array
    row: Array

    @classmethod
    def concatenate(cls, parts: "list[Errors]") -> "Errors":
        return cls(*map(np.concatenate, zip(*parts, strict=True))) if parts else NO_ERRORS

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.error**2)))

    def scaled(self, factor: float) -> "Errors":
        error, variance, noise, row = self
        return Errors(factor * error, factor**2 * variance, factor**2 * noise, row)


NO_ERRORS = Errors(np.empty(0), np.empty(0), np.empty(0), np.empty(0, int))


def held_out_errors(
    predictor: Predictor, process: Process, split: Split, constraints: Constraints = Constraints()
) -> Errors:
    """Reconstruct the known parts, and compare with the held parts."""
    at = partial(estimates, predictor, split.known, process.observed(split.known))
    return compared(restricted(at, split.held, constraints, process), process, split)


def compared(found: Found, process: Process, split: Split) -> Errors:
    _, held, rows = split
    value, variance = flattened(found, held)
    noise = np.interp(held.argument, process.grid, process.noise)
    return Errors(value - held.value, variance, noise, rows[held.owner])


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
    """Tell whether the first has less squared error, by more than any one curve can explain."""
    own, other = (np.bincount(each.row, each.error**2) for each in (first, second))
    gain = other - own
    return bool(gain.sum() > max(1e-6 * other.sum(), _CLEAR * np.sqrt(len(gain)) * gain.std()))


def cross_validated(
    fit_without: Callable[[int], Process], make: MakePredictor, splits: dict[int, Split]
) -> Iterator[Errors]:
    """Yield the errors of fits that each left a fold out, on the cuts of that fold."""
    options = None
    for fold, split in splits.items():
        process = fit_without(fold)
        options = options or _usual_options(make, process, split.known.head(9))
        yield held_out_errors(make(process, options), process, split)


def _usual_options(make: MakePredictor, process: Process, curves: Curves) -> Options:
    """Fix the number of components at its median for `curves`, which spares a GCV for each cut."""
    predictor = make(process, Options())
    found = [
        each.n_components
        for _, each in estimates(predictor, curves, process.observed(curves), process.grid)
    ]
    counts = [each for each in found if each is not None]
    return Options(
        n_components=max(1, round(np.median(np.concatenate(counts)))) if counts else None
    )


def calibrated(
    fit_without: Callable[[int | None], Process], make: MakePredictor, survey: Survey
) -> Process:
    """Fit to all curves, and scale the errors by those of fits that left a fold out."""
    errors = Errors.concatenate(list(cross_validated(fit_without, make, by_fold(survey, 100))))
    return fit_without(None).with_settings(error_scale=error_scale(errors, _LEAST_SCALE))
