"""The table of methods: how each is fitted, how it reconstructs, and what it takes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from . import holdout, kraus, likelihood
from .arrays import Array
from .conditional import ConditionalMean
from .curves import Curves
from .expansion import Expansion, Variant
from .holdout import Errors, Split
from .kernel_fit import KernelSmoother, binning_for
from .moments import Fit, Options, Predictor, Tuning, estimates
from .observed import Intervals
from .sums import Binning, Sums
from .survey import Survey


class NeedsSums(NamedTuple):
    """A fit that waits for a second pass over the data."""

    binning: Binning
    finish: Callable[[Sums], Fit]


class Method(NamedTuple):
    fit: Callable[[str, Survey, Tuning], Fit | NeedsSums]
    predictor: Callable[[Fit, Options, Array], Predictor]
    #: The fields of `Tuning` and `Options` that it can use.
    takes: frozenset[str]


def held_out(fit: Fit, split: Split, n_components: int | None = None) -> Errors:
    """Return the errors of a fit's own method on curves that were cut."""
    predictor = METHODS[fit.method].predictor(fit, Options(n_components), fit.moments.grid)
    return holdout.held_out_errors(predictor, fit, split)


def _usual_components(fit: Fit, curves: Curves) -> int | None:
    """Return the median number of components that the method takes for `curves`, if it cuts."""
    predictor = METHODS[fit.method].predictor(fit, Options(), fit.moments.grid)
    observed = Intervals.of(curves, fit.settings["max_gap"]).on_grid(fit.moments.grid)
    found = [each.n_components for _, each in estimates(predictor, curves, observed)]
    counts = [each for each in found if each is not None]
    return max(1, round(np.median(np.concatenate(counts)))) if counts else None


def _cross_validated(fit_without: Callable[[int], Fit], splits: dict[int, Split]) -> Errors:
    """Return the errors of fits that each left a fold out, on the cuts of that fold.

    One usual number of components stands in for the GCV of every cut, which would take most
    of the time of a small fit.
    """
    pairs = [(fit_without(fold), split) for fold, split in splits.items()]
    count = _usual_components(pairs[0][0], pairs[0][1].known.head(9)) if pairs else None
    return Errors.concatenate([held_out(fit, split, count) for fit, split in pairs])


def _calibrated(fit_without: Callable[[int | None], Fit], survey: Survey) -> Fit:
    """Fit to all curves, and scale the errors by those of fits that left a fold out."""
    errors = _cross_validated(fit_without, holdout.by_fold(survey, 100))
    return fit_without(None).with_settings(error_scale=holdout.error_scale(errors, 0.5))


def _fit_kernel(name: str, survey: Survey, tuning: Tuning) -> NeedsSums:
    binning = binning_for(survey)

    def finish(sums: Sums) -> Fit:
        smoother = KernelSmoother(survey, binning, sums, *tuning[:2])
        return _calibrated(partial(smoother.fit, name), survey)

    return NeedsSums(binning, finish)


def _fit_pointwise(name: str, survey: Survey, tuning: Tuning) -> NeedsSums:
    binning = kraus.binning_for(survey)
    return NeedsSums(
        binning, lambda sums: _calibrated(partial(kraus.fit, survey, binning, sums), survey)
    )


def _fit_likelihood(name: str, survey: Survey, tuning: Tuning) -> Fit:
    return likelihood.fit(survey, tuning)[0]


def _fit_auto(name: str, survey: Survey, tuning: Tuning) -> Fit | NeedsSums:
    """Fit by likelihood, unless AYesCE does clearly better on the same cuts of the same curves."""
    fit, errors = likelihood.fit(survey, tuning)
    smoother = KernelSmoother.of_sample(survey.take(np.arange(len(holdout.tuning_curves(survey)))))
    rival = _cross_validated(partial(smoother.fit, "AYesCE"), holdout.by_fold(survey))
    if not len(errors.error):
        return fit
    record = {
        f"held_out_rmse_{method}": float(np.sqrt(np.mean(each.error**2)))
        for method, each in (("likelihood", errors), ("AYesCE", rival))
    }
    if not holdout.clearly_better(rival, errors):
        return fit.with_settings(**record)
    binning, finish = _fit_kernel("AYesCE", survey, tuning)
    return NeedsSums(binning, lambda sums: finish(sums).with_settings(**record))


_EXPANSION = frozenset({"mean_bandwidth", "covariance_bandwidth", "n_components"})
_PACE = Variant(aligned=False, conditional=True, whole_domain=True)


def _paper(aligned: bool, conditional: bool) -> Method:
    predictor = partial(Expansion, Variant(aligned, conditional))
    return Method(_fit_kernel, predictor, _EXPANSION | {"max_steps"})


METHODS = {
    "auto": Method(_fit_auto, ConditionalMean, frozenset()),
    "likelihood": Method(_fit_likelihood, ConditionalMean, frozenset({"shrinkage", "n_basis"})),
    "AYesCE": _paper(aligned=True, conditional=True),
    "AYes": _paper(aligned=True, conditional=False),
    "ANoCE": _paper(aligned=False, conditional=True),
    "ANo": _paper(aligned=False, conditional=False),
    "PACE": Method(_fit_kernel, partial(Expansion, _PACE), _EXPANSION),
    "KRAUS": Method(_fit_pointwise, kraus.RidgeRegression, frozenset({"ridge"})),
}
