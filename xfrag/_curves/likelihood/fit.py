"""Moments by penalised likelihood: a free covariance, shrunk toward a fitted prior."""

from __future__ import annotations

from dataclasses import replace
from itertools import repeat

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
from .basis import Domain
from .covariance import choose, fit_free
from .prior import Prior, fit_prior, pooled_mean
from .trials import Trials

#: These bound the time of a fit. The prior has few parameters, so it needs fewer points.
_PRIOR_CURVES, _PRIOR_POINTS, _POINTS = 300, 6000, 100_000
#: Longer curves are thinned to runs of neighbours; there is a run for each spline at least.
_LONGEST, _RUN = 384, 4
#: The least factor on standard errors.
_LEAST_SCALE = 1.0
#: Outliers are rare. If a larger share of the curves is wild, discounting them must prove itself.
_RARE = 0.04


def fit_likelihood(survey: Survey, options: Options, make: MakePredictor) -> Process:
    return fit_with_errors(survey, options)[0]


def fit_with_errors(survey: Survey, options: Options) -> tuple[Process, Errors]:
    """Return the fit, and its errors on the cuts of `by_fold`."""
    domain = Domain.of(survey)
    level, scale = _level_and_scale(domain, survey.sample.in_runs(_LONGEST, _RUN))
    survey = replace(
        survey, sample=survey.sample.with_values((survey.sample.value - level) / scale)
    )
    sample, splits = survey.sample.in_runs(_LONGEST, _RUN), by_fold(survey)
    prior, trials = _prior(domain, sample.bounded(_PRIOR_CURVES, _PRIOR_POINTS), splits, options)

    tuned = sample.head(len(tuning_curves(survey)))
    choice = choose(prior, tuned, fold_of(survey.position[: len(tuned)]), trials)
    choice = choice._replace(shrinkage=options.shrinkage or choice.shrinkage)
    used, errors = sample.bounded(len(sample), _POINTS), choice.errors
    state = fit_free(prior, used, choice)
    unit = prior.model.process(state)
    settings = Settings(
        choice.shrinkage,
        prior.n_basis,
        unit.settings.heavy_tails,
        rough_length=unit.rough and float(state.length * survey.span),
        own_roughness=1,
        max_gap=survey.max_gap,
        n_curves=survey.n_curves,
        n_curves_used=len(used),
        error_scale=held_out.error_scale(errors, _LEAST_SCALE),
    )
    estimable = estimable_pairs(pair_coverage(sample, domain.grid, survey.max_gap))
    moments = (
        level + scale * unit.mean,
        scale**2 * unit.covariance,
        scale**2 * unit.noise,
        estimable,
    )
    rough = unit.rough and Rough(scale * unit.rough.deviation, unit.rough.clock)
    return Process(domain.grid, *moments, settings, rough=rough), errors.scaled(scale)


def _level_and_scale(domain: Domain, sample: Curves) -> tuple[float, float]:
    """Return the median of the values, and their spread about their mean curve."""
    sample = sample.bounded(len(sample), _POINTS)
    level = float(np.median(sample.value))
    mean = level + pooled_mean(domain, sample.with_values(sample.value - level))
    residuals = sample.value - np.interp(sample.argument, domain.grid, mean)
    low, high = np.quantile(residuals, [0.02, 0.98])
    spread = np.std(np.clip(residuals, 2 * low - high, 2 * high - low))
    # The first terms stand in where nearly all curves are the same.
    least = 0.05 * residuals.std() + 1e-9 * np.abs(sample.value).max()
    return level, float(max(spread, least)) or 1.0


def _prior(
    domain: Domain, curves: Curves, splits: dict[int, Split], options: Options
) -> tuple[Prior, Trials]:
    """Discount wild points and curves, unless held-out errors show that they are the signal."""
    prior = fit_prior(domain, curves, options.n_basis, options.heavy_tails is not False)
    robust, weight = (prior, Trials(prior.model, prior.state, splits)), prior.evidence.weight
    is_discounting = weight.min() < 1 or robust[1].has_strays
    if options.heavy_tails is not None or not splits or not is_discounting:
        return robust
    prior = prior._replace(model=replace(prior.model, heavy_tails=False))
    if weight.min() < 1:
        prior = fit_prior(domain, curves, options.n_basis, False)
    plain = prior, Trials(prior.model, prior.state, splits)
    own, other = (
        trials.errors(repeat(each.state._replace(root=each.model.predictive_root(each.state))))
        for each, trials in (robust, plain)
    )
    if np.mean(weight < 0.5) > _RARE:
        return robust if clearly_better(own, other) else plain
    return plain if clearly_better(other, own) else robust
