"""The mean and the effects as people report them: hardly shrunk, and with their joint error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _limits
from ..._core.arrays import Array
from ..._core.linalg import square_root
from ..data.curves import Curves
from ..process import Process
from .covariance_error import covariance_error
from .persistence import Persistence
from .scores import LEADING, Basis, Scores, summed
from .shrunk import Covariate, fit_shrunk, variance_of

#: The level and the slope of an effect have at least so many times the variance of a reading,
#: which shrinks the effect of a single curve by 1%.
_VAGUE = 100.0
#: An effect may also vary as the curves do, with this share of their variance at least. That is
#: half a standard deviation, which a few dozen curves can hardly tell from nothing.
_LIKE_CURVES = 0.25
#: The scatter of the curves is drawn toward what the model expects, as if by so many more curves
#: for each feature. A small group's own scatter is too noisy for normal intervals.
_EXPECTED_CURVES = 10.0
#: The noise is at least this share of the variance at its point. The scatter holds the square of
#: the information, and with less noise its rounding errors would swamp the leading scores.
_LEAST_NOISE = 1e-6


class Regression(NamedTuple):
    """The mean of a curve with the features x is x' `effects`. The first feature is 1."""

    #: (F, G).
    effects: Array
    #: For each of r standard normal numbers: the error of the effects (r, F, G), and that of the
    #: covariance (r, k, k), as in `covariance_error`.
    effects_error: Array
    delta: Array


def features(covariates: Sequence[Covariate], n: int) -> Array:
    return np.hstack([np.ones((n, 1)), *(each.x for each in covariates)])


def freedom(covariates: Sequence[Covariate], n: int) -> int:
    """Return the number of curves, less that of the independent features that are hardly shrunk."""
    return n - int(np.linalg.matrix_rank(features(covariates, n)[:, ~_is_bump(covariates)]))


def _is_bump(covariates: Sequence[Covariate]) -> Array:
    return np.concatenate([[False], *(each.is_bump for each in covariates)])


def fit_effects(process: Process, curves: Curves, covariates: Sequence[Covariate]) -> Array:
    """Return the `effects` of a `Regression` alone."""
    fit = _Fit.of(process, curves, covariates)
    return fit.effects()


def regress(
    process: Process,
    curves: Curves,
    covariates: Sequence[Covariate],
    time: Array | None,
    w: float | None = None,
) -> Regression:
    """Regress curves, whose covariance about their means is that of `process`.

    With a `time`, in steps and in order, neighbouring curves may be alike. With `w`, the curves
    stand for that share of those behind the process's mean, as in (A13).
    """
    fit = _Fit.of(process, curves, covariates, w)
    scores, x, _, M = fit
    T = scores.basis.T[:, :LEADING]
    excess = _scatter(fit) - summed(x, scores.H)
    inflation = np.ones((T.shape[1],) * 2)
    if time is not None:
        HT = scores.H @ T
        information = np.einsum("pk,npk->nk", T, HT)
        persistence = Persistence.of(scores.g @ T, information, x, time)
        for a in range(T.shape[1]):
            excess += persistence.between_curves(a, _by_feature(x, HT[:, :, a]))
        inflation = persistence.of_products(information.mean(axis=0))

    given_covariance = square_root(M + M @ excess @ M).T
    delta, through_covariance = covariance_error(scores.weighted(), x, M, inflation)
    beta_error = np.vstack([given_covariance, through_covariance])
    effects_error = beta_error.reshape(len(beta_error), *fit.beta.shape) @ scores.basis.b.T
    delta = np.concatenate([np.zeros((len(given_covariance), *delta.shape[1:])), delta])
    return Regression(fit.effects(), effects_error, delta)


class _Fit(NamedTuple):
    """The scores about the posterior mean beta (F, p), and its covariance M (F p, F p)."""

    scores: Scores
    x: Array
    beta: Array
    M: Array

    @classmethod
    def of(
        cls,
        process: Process,
        curves: Curves,
        covariates: Sequence[Covariate],
        w: float | None = None,
    ) -> _Fit:
        """Equation (A6). The first row of beta is a change of the process's mean."""
        from scipy.linalg import block_diag

        least_noise = _LEAST_NOISE * np.diag(process.completed)
        process = replace(process, noise=np.maximum(process.noise, least_noise))
        scores = Scores.of(Basis.of(process, curves), curves, robust=False)
        x = features(covariates, len(curves))
        _limits.check(
            "The number of groups and features, times that of the model's basis functions,",
            x.shape[1] * scores.g.shape[1],
            _limits.COEFFICIENTS,
            "merge some categories, or work on a part of them at a time",
        )
        centre = np.zeros((x.shape[1], scores.g.shape[1]))
        if w is None:
            centre[0] = scores.basis.b.T @ (process.mean.mean() - process.mean)

        priors = _priors(scores, covariates, centre[0], _VAGUE * (w or 1))
        L = block_diag(*map(square_root, priors))
        values, vectors = np.linalg.eigh(L.T @ summed(x, scores.H) @ L)
        root = L @ vectors / np.sqrt(1 + np.maximum(values, 0))
        gradient = (x.T @ scores.about(x, centre).g).ravel()
        beta = centre + (root @ (root.T @ gradient)).reshape(centre.shape)
        return cls(scores.about(x, beta), x, beta, root @ root.T)

    def effects(self) -> Array:
        basis = self.scores.basis
        effects = self.beta @ basis.b.T
        effects[0] += basis.process.mean
        return effects


def _priors(
    scores: Scores, covariates: Sequence[Covariate], to_level: Array, vague: float
) -> Array:
    """Equation (A5): the prior of each feature's effect, (F, p, p).

    `to_level` turns the process's mean into the function about which the first prior lies.
    """
    basis = scores.basis
    constant = np.ones((len(scores.g), 1))
    about_level = scores.about(constant, to_level[None])
    size = float(to_level @ to_level) / len(basis.b)
    priors = fit_shrunk(about_level, [Covariate(constant, True)], size).prior
    if covariates:
        priors = np.concatenate([priors, fit_shrunk(scores, covariates).prior])

    t = basis.domain.unit
    # The variance of t is 1/12.
    line = basis.b.T @ np.c_[np.ones(len(t)), np.sqrt(12) * (t - 0.5)]
    floor = _LIKE_CURVES * basis.T @ basis.T.T + vague * variance_of(basis) * line @ line.T
    priors[~_is_bump(covariates)] += floor
    return priors


def _scatter(fit: _Fit) -> Array:
    """Equation (A7): the variance of the gradient, if the curves are independent."""
    scores, x, beta, M = fit
    n, F = x.shape
    p = beta.shape[1]
    gradients = _by_feature(x, scores.g)
    # Each curve's own mean is uncertain by x' M x, and its residual has lost that much.
    blocks = M.reshape(F, p, F, p).swapaxes(1, 2).reshape(F, F, p * p)
    own = np.zeros((n, p * p))
    for f in range(F):
        rows = np.flatnonzero(x[:, f])
        own[rows] += (x[rows] * x[rows, f, None]) @ blocks[f]
    lost = scores.H @ own.reshape(n, p, p) @ scores.H
    expected = _EXPECTED_CURVES / (_EXPECTED_CURVES + n / F)
    found = gradients.T @ gradients + summed(x, lost)
    return (1 - expected) * found + expected * summed(x, scores.H)


def _by_feature(x: Array, g: Array) -> Array:
    """Return each curve's Kronecker product of x and g: (n, F p)."""
    return (x[:, :, None] * g[:, None]).reshape(len(x), -1)
