"""The table of methods: how each is fitted, how it reconstructs, and what it takes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from . import holdout, kraus
from .arrays import Array
from .expansion import Expansion, Variant
from .kernel_fit import KernelSmoother, binning_for
from .moments import Fit, Options, Predictor, Tuning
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


def _held_out(
    fit_without: Callable[[int], Fit], splits: dict[int, holdout.Split]
) -> holdout.Errors:
    parts = []
    for fold, split in splits.items():
        fit = fit_without(fold)
        predictor = METHODS[fit.method].predictor(fit, Options(), fit.moments.grid)
        parts.append(holdout.held_out_errors(predictor, fit, split))
    return holdout.Errors.concatenate(parts)


def _calibrated(fit_without: Callable[[int | None], Fit], survey: Survey) -> Fit:
    """Fit to all curves, and scale the errors by those of fits that left a fold out."""
    fit = fit_without(None)
    errors = _held_out(fit_without, holdout.by_fold(survey, 300))
    return replace(fit, settings={**fit.settings, "error_scale": holdout.error_scale(errors, 0.5)})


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


_EXPANSION = frozenset({"mean_bandwidth", "covariance_bandwidth", "n_components"})
_PACE = Variant(aligned=False, conditional=True, whole_domain=True)


def _paper(aligned: bool, conditional: bool) -> Method:
    predictor = partial(Expansion, Variant(aligned, conditional))
    return Method(_fit_kernel, predictor, _EXPANSION | {"max_steps"})


METHODS = {
    "ANo": _paper(aligned=False, conditional=False),
    "ANoCE": _paper(aligned=False, conditional=True),
    "AYes": _paper(aligned=True, conditional=False),
    "AYesCE": _paper(aligned=True, conditional=True),
    "PACE": Method(_fit_kernel, partial(Expansion, _PACE), _EXPANSION),
    "KRAUS": Method(_fit_pointwise, kraus.RidgeRegression, frozenset({"ridge"})),
}
METHODS["auto"] = METHODS["AYesCE"]
