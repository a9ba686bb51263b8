"""Moments by penalised likelihood: a free covariance, shrunk toward a fitted prior."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.calibration import Errors, clearly_better
from ..data.curves import Curves
from ..data.observed import estimable_pairs, pair_coverage
from ..data.survey import Survey, fold_of
from ..predictor import MakePredictor, Options
from ..process import Process, Settings
from ..rough import Rough
from ..validation import held_out
from ..validation.cuts import Split, by_fold, tuning_curves
from .covariance import fit_free
from .locality import with_local_scale
from .mixed.basis import Domain
from .prior.kernels import pooled_mean
from .prior.size import fit_prior
from .prior.weights import Prior
from .shrinkage import choose
from .trials import Trials

#: These bound the time of a fit. The prior has few parameters, so it needs fewer points.
_POINTS = 100_000
_PRIOR_CURVES = 300
_PRIOR_POINTS = 6000
#: Longer curves are thinned to runs of neighbours; there is a run for each spline at least.
_LONGEST = 384
_RUN = 4
#: The least factor on standard errors. The cuts also chose the shrinkage, so they flatter the fit.
_LEAST_SCALE = 1.0
#: The scale ignores how far this share of the values lies out on either side. The floor on the
#: noise is a share of the scale, so one wild value would otherwise blur all curves.
_TAIL = 0.02
#: Where nearly all curves are the same, these shares of the plain standard deviation and of the
#: largest value stand in for the scale.
_OF_DEVIATION = 0.05
_OF_LARGEST = 1e-9
#: Outliers are rare. If a larger share of the curves has under half its weight, discounting them
#: must prove itself.
_RARE = 0.04
_WILD = 0.5


class _Candidate(NamedTuple):
    """A prior, and the cuts made ready for it."""

    prior: Prior
    trials: Trials

    @classmethod
    def of(cls, prior: Prior, splits: dict[int, Split]) -> _Candidate:
        return cls(prior, Trials(prior.model, prior.state, splits))

    def errors(self) -> Errors:
        state = self.prior.model.predictive(self.prior.state)
        return self.trials.errors([state] * len(self.trials.folds))


def fit_likelihood(survey: Survey, options: Options, make: MakePredictor) -> Process:
    return fit_with_errors(survey, options)[0]


def fit_with_errors(survey: Survey, options: Options) -> tuple[Process, Errors]:
    """Return the fit, and its errors on the cuts of `by_fold`."""
    domain = Domain.of(survey)
    level, scale = _level_and_scale(domain, survey.sample.in_runs(_LONGEST, _RUN))
    standardised = (survey.sample.value - level) / scale
    survey = replace(survey, sample=survey.sample.with_values(standardised))
    sample = survey.sample.in_runs(_LONGEST, _RUN)

    few = sample.bounded(_PRIOR_CURVES, _PRIOR_POINTS)
    prior, trials = _choose_tails(domain, few, by_fold(survey), options)

    tuning = sample.head(len(tuning_curves(survey)))
    choice = choose(prior, tuning, fold_of(survey.position[: len(tuning)]), trials)
    choice = choice._replace(shrinkage=options.shrinkage or choice.shrinkage)

    used = sample.bounded(len(sample), _POINTS)
    state = fit_free(prior, used, choice.shrinkage, choice.n_free)

    settings = Settings(
        shrinkage=choice.shrinkage,
        n_basis=prior.n_basis,
        heavy_tails=int(prior.model.heavy_tails),
        rough_length=None if state.s2 is None else float(state.rho * survey.span),
        own_roughness=1,
        max_gap=survey.max_gap,
        n_curves=survey.n_curves,
        n_curves_used=len(used),
        error_scale=held_out.error_scale(choice.errors, _LEAST_SCALE),
    )
    estimable = estimable_pairs(pair_coverage(sample, domain.grid, survey.max_gap))
    process = replace(prior.model.process(state), estimable=estimable, settings=settings)
    process = with_local_scale(process, few)
    return _in_units(process, level, scale), choice.errors.scaled(scale)


def _level_and_scale(domain: Domain, sample: Curves) -> tuple[float, float]:
    """Return the median of the values, and their spread about their mean curve."""
    sample = sample.bounded(len(sample), _POINTS)
    level = float(np.median(sample.value))
    mean = level + pooled_mean(domain, sample.with_values(sample.value - level))
    residuals = sample.value - np.interp(sample.argument, domain.grid, mean)
    low, high = np.quantile(residuals, [_TAIL, 1 - _TAIL])
    clipped = np.clip(residuals, 2 * low - high, 2 * high - low)
    least = _OF_DEVIATION * residuals.std() + _OF_LARGEST * np.abs(sample.value).max()
    return level, float(max(clipped.std(), least)) or 1.0


def _in_units(process: Process, level: float, scale: float) -> Process:
    """Go back from standardised values to those of the data."""
    rough = process.rough
    return replace(
        process,
        mean=level + scale * process.mean,
        covariance=scale**2 * process.covariance,
        noise=scale**2 * process.noise,
        rough=rough and Rough(scale * rough.deviation, rough.clock),
    )


def _choose_tails(
    domain: Domain, curves: Curves, splits: dict[int, Split], options: Options
) -> _Candidate:
    """Discount wild points and curves, unless held-out errors show that they are the signal."""
    prior = fit_prior(domain, curves, options.n_basis, options.heavy_tails is not False)
    robust = _Candidate.of(prior, splits)
    omega = prior.evidence.omega
    has_wild_curves = omega.min() < 1
    is_discounting = has_wild_curves or robust.trials.has_strays
    if options.heavy_tails is not None or not splits or not is_discounting:
        return robust
    if has_wild_curves:
        prior = fit_prior(domain, curves, options.n_basis, heavy_tails=False)
    else:
        prior = prior._replace(model=replace(prior.model, heavy_tails=False))
    plain = _Candidate.of(prior, splits)
    if np.mean(omega < _WILD) > _RARE:
        return robust if clearly_better(robust.errors(), plain.errors()) else plain
    return plain if clearly_better(plain.errors(), robust.errors()) else robust
