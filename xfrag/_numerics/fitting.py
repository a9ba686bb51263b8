"""Fit a method by its name, or choose one from the data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .data.envelope import Envelope
from .data.survey import Survey
from .estimate import NeedsSums, Options
from .likelihood.fit import fit_with_errors
from .methods import AUTO, DEFAULT, METHODS, RIVAL
from .paper.moments import KernelSmoother
from .process import Process
from .validation.calibration import clearly_better, cross_validated
from .validation.cuts import by_fold, tuning_curves


def begin(method: str, survey: Survey, options: Options) -> Process | NeedsSums:
    """Fit as far as the survey allows."""
    if method == AUTO:
        return _choose(survey)
    row = METHODS[method]
    return _then(row.fit(survey, options, row.predictor), partial(_named, method, survey))


def on_sample(method: str, survey: Survey) -> Process:
    """Fit to the survey's sample alone, which takes no second pass."""
    begun = begin(method, survey, Options())
    if isinstance(begun, NeedsSums):
        return begun.finish(begun.binning.sums_at(survey.sample, survey.position))
    return begun


def _choose(survey: Survey) -> Process | NeedsSums:
    """Fit the default, unless its rival does clearly better on the same cuts."""
    process, errors = fit_with_errors(survey, Options())
    if not len(errors.error):
        return _named(DEFAULT, survey, process)
    smoother = KernelSmoother.of_sample(survey.take(np.arange(len(tuning_curves(survey)))))
    rival = cross_validated(smoother.fit, METHODS[RIVAL].predictor, by_fold(survey))
    better = clearly_better(rival, errors)
    begun = begin(RIVAL, survey, Options()) if better else _named(DEFAULT, survey, process)
    scores = {"held_out_rmse_likelihood": errors.rmse, "held_out_rmse_AYesCE": rival.rmse}
    return _then(begun, lambda chosen: chosen.with_settings(**scores))


def _named(method: str, survey: Survey, process: Process) -> Process:
    return replace(process, method=method, envelope=Envelope.of(survey.sample, process.grid))


def _then(begun: Process | NeedsSums, step: Callable[[Process], Process]) -> Process | NeedsSums:
    if isinstance(begun, NeedsSums):
        return NeedsSums(begun.binning, lambda sums: step(begun.finish(sums)))
    return step(begun)
