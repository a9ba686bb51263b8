"""Fit a method by its name, or choose one from the data."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.calibration import Errors, clearly_better
from .data.envelope import Envelope
from .data.sums import Binning, Sums
from .data.survey import Survey
from .likelihood.fit import fit_with_errors
from .methods import AUTO, DEFAULT, METHODS, RIVAL
from .paper.moments import KernelSmoother, binning_for
from .predictor import NeedsSums, Options
from .process import Process
from .validation.cuts import by_fold, tuning_curves
from .validation.held_out import cross_validated

#: To save time, a rival is given up once it is clearly worse, or has this many times the error,
BEATEN = 1.15
#: but not on the evidence of fewer folds than this.
FEWEST_FOLDS = 2


class Pending(NamedTuple):
    """A fit that waits for a second pass, without the sample that it has seen."""

    method: str
    binning: Binning
    #: What the choice of the method found.
    record: dict[str, float]


def begin(method: str, survey: Survey, options: Options) -> Process | Pending:
    """Fit as far as the survey allows."""
    if method == AUTO:
        return _choose(survey)
    begun = METHODS[method].fit(survey, options, METHODS[method].predictor)
    if isinstance(begun, NeedsSums):
        return Pending(method, begun.binning, {})
    return _named(method, survey, begun)


def finish(pending: Pending, options: Options, survey: Survey, sums: Sums) -> Process:
    row = METHODS[pending.method]
    begun = row.fit(survey, options, row.predictor)
    process = begun.finish(sums) if isinstance(begun, NeedsSums) else begun
    return _named(pending.method, survey, process).with_settings(**pending.record)


def on_sample(method: str, survey: Survey) -> Process:
    """Fit to the survey's sample alone, which takes no second pass."""
    begun = begin(method, survey, Options())
    if isinstance(begun, Pending):
        sums = begun.binning.sums_at(survey.sample, survey.position)
        return finish(begun, Options(), survey, sums)
    return begun


def _choose(survey: Survey) -> Process | Pending:
    """Fit the default, unless its rival does clearly better on the same cuts."""
    process, errors = fit_with_errors(survey, Options())
    process = _named(DEFAULT, survey, process)
    if not len(errors.error):
        return process
    default, rival = _contest(survey, errors)
    record = {"held_out_rmse_likelihood": default.rmse, "held_out_rmse_AYesCE": rival.rmse}
    if clearly_better(rival, default):
        return Pending(RIVAL, binning_for(survey), record)
    return process.with_settings(**record)


def _contest(survey: Survey, errors: Errors) -> tuple[Errors, Errors]:
    """Return the default's `errors` and the rival's, on the folds tried until it was beaten."""
    tuning = survey.take(np.arange(len(tuning_curves(survey))))
    smoother = KernelSmoother.of_sample(tuning)
    folds = []
    for fold in cross_validated(smoother.fit, METHODS[RIVAL].predictor, by_fold(survey)):
        folds.append(fold)
        rival = Errors.concatenate(folds)
        default = errors.take(np.isin(errors.row, rival.row))
        beaten = rival.rmse > BEATEN * default.rmse or clearly_better(default, rival)
        if beaten and len(folds) >= FEWEST_FOLDS:
            break
    return default, rival


def _named(method: str, survey: Survey, process: Process) -> Process:
    return replace(process, method=method, envelope=Envelope.of(survey.sample, process.grid))
