"""Moments by penalised likelihood: a free covariance, shrunk toward a fitted prior."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, apply
from ..data.curves import Curves
from ..data.observed import estimable_pairs, pair_coverage
from ..data.survey import Survey, fold_of
from ..estimate import MakePredictor, Options
from ..process import Process, Settings
from ..validation import calibration
from ..validation.calibration import Errors
from ..validation.cuts import Split, by_fold, tuning_curves
from .basis import Domain
from .conditional import condition_robustly
from .mixed_model import Points, State
from .prior import Prior, fit_prior

#: Candidates for how many curves the prior counts as. Each fit starts from the one before.
_SHRINKAGES = 256 / 4.0 ** np.arange(7)
#: Stopping early leaves to the prior what the data barely determines, such as the far ends.
_STEPS_EACH, _FINAL_STEPS = 3, 8
#: These bound the time of a fit. The prior has few parameters, so it needs fewer points.
_PRIOR_CURVES, _PRIOR_POINTS, _POINTS = 300, 6000, 100_000


def fit_likelihood(survey: Survey, options: Options, make: MakePredictor) -> Process:
    return fit_with_errors(survey, options)[0]


def fit_with_errors(survey: Survey, options: Options) -> tuple[Process, Errors]:
    """Return the fit, and its errors on the cuts of `by_fold`."""
    domain, (shift, scale) = Domain.of(survey), _location_and_scale(survey.sample.value)
    sample = survey.sample.with_values((survey.sample.value - shift) / scale)
    prior = fit_prior(domain, sample.bounded(_PRIOR_CURVES, _PRIOR_POINTS), options.n_basis)

    path = _cross_validate(prior, replace(survey, sample=sample))
    shrinkage = options.shrinkage or _best_shrinkage(path)
    errors = path[np.abs(np.log(_SHRINKAGES / shrinkage)).argmin()]

    used = sample.bounded(len(sample), _POINTS)
    free = _FreeCovariance(prior, used)
    state = free.iterate(shrinkage, _FINAL_STEPS)
    basis = scale * prior.model.basis
    root = basis @ prior.model.predictive_root(state)
    estimable = estimable_pairs(pair_coverage(sample, domain.grid, survey.max_gap))
    settings = Settings(
        shrinkage,
        prior.n_basis,
        max_gap=survey.max_gap,
        n_curves=survey.n_curves,
        n_curves_used=len(used),
        error_scale=calibration.error_scale(errors, 1.0),
    )
    moments = shift + basis @ state.mean, root @ root.T, scale**2 * state.noise, estimable
    return Process(domain.grid, *moments, settings, heavy_tails=True), errors.scaled(scale)


def _location_and_scale(values: Array) -> tuple[float, float]:
    low, high = np.quantile(values, [0.02, 0.98])
    clipped = np.clip(values, 2 * low - high, 2 * high - low) if high > low else values
    shift = float(np.median(clipped))
    return shift, float(np.std(clipped - shift)) or abs(shift) or 1.0


class _FreeCovariance:
    """Iterates toward the mode under an inverse Wishart prior, within the prior's components."""

    def __init__(self, prior: Prior, curves: Curves) -> None:
        self._model, self._data = prior.model, prior.model.prepare(curves)
        self._state, self._prior_root = prior.state, prior.state.root
        #: The root is that of the prior times this.
        self._relative = np.eye(self._prior_root.shape[1])

    def iterate(self, shrinkage: float, steps: int) -> State:
        for _ in range(steps):
            evidence = self._model.evidence(self._data, self._state)
            root, inverse = self._state.root, np.linalg.inv(self._relative)
            # At the mode the scatter of the scores, with the prior's curves, is as expected.
            expected = root.T @ evidence.information @ root + shrinkage * np.eye(len(inverse))
            found = root.T @ evidence.scatter @ root + shrinkage * inverse @ inverse.T
            unit = _power(expected, -0.5, shrinkage, np.inf)
            self._relative = self._relative @ _power(unit @ found @ unit, 0.5, 0.01, 100)
            root = self._prior_root @ self._relative
            self._state = self._model.update(self._state, evidence, root)
        return self._state


def _power(matrix: Array, exponent: float, least: float, most: float) -> Array:
    """Raise a symmetric matrix to a power, with its eigenvalues held within bounds."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.clip(values, least, most) ** exponent) @ vectors.T


def _cross_validate(prior: Prior, survey: Survey) -> list[Errors]:
    """Return the held-out errors at each of the candidate shrinkages."""
    model, curves = prior.model, tuning_curves(survey)
    fold = fold_of(survey.position[: len(curves)])
    path: list[list[Errors]] = [[] for _ in _SHRINKAGES]
    for number, split in by_fold(survey).items():
        free, tests = _FreeCovariance(prior, curves.take(fold != number)), _tests(prior, split)
        for parts, shrinkage in zip(path, _SHRINKAGES, strict=True):
            state = free.iterate(shrinkage, _STEPS_EACH)
            root = model.predictive_root(state)
            parts += [_errors(state, root, *each) for each in tests]
    return [Errors.concatenate(parts) for parts in path]


def _tests(prior: Prior, split: Split) -> list[tuple[Array, Points, Points]]:
    points = prior.model.points
    return [
        (split.rows[rows], points(known), points(split.held.padded(rows)))
        for rows, known in split.known.batches(2**14)
    ]


def _errors(state: State, root: Array, rows: Array, known: Points, held: Points) -> Errors:
    precision = known.valid * (state.noise**-0.5)[known.node]
    residual = (known.value - known.basis @ state.mean) * precision
    design, shapes = known.basis @ root * precision[:, :, None], held.basis @ root
    scores, spread = condition_robustly(design, residual, known.valid)
    error = held.basis @ state.mean + apply(shapes, scores) - held.value
    variance = np.sum((shapes @ spread.mT) ** 2, axis=2)
    row = np.broadcast_to(rows[:, None], error.shape)
    return Errors(*(each[held.valid] for each in (error, variance, state.noise[held.node], row)))


def _best_shrinkage(path: list[Errors]) -> float:
    """Weight each candidate by its likelihood, which is steadier than taking the best.

    The score is the log density of Student's t with 8 degrees of freedom, so that no spike
    decides. A curve's points err together, so a whole curve counts as half a point.
    """
    loss = np.zeros(len(path))
    for k, (error, variance, noise, row) in enumerate(path if len(path[0].row) else ()):
        total = variance + noise
        score = 4.5 * np.log1p(error**2 / total / 8) + np.log(total) / 2
        loss[k] = score.mean() * len(np.unique(row)) / 2
    return float(np.exp(np.average(np.log(_SHRINKAGES), weights=np.exp(loss.min() - loss))))
