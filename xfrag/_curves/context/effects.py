"""Fit the effects of covariates on the whole mean, and the moments of what they leave."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import apply, inverse_root, square_root
from ..data.curves import Curves
from ..data.survey import fold_of
from ..effects.remainder import at_points, fit_remainder
from ..effects.scores import LEADING, Basis, Scores
from ..effects.shrunk import Covariate, fit_shrunk
from ..predictor import Options
from ..process import Process
from .means import Doubt, Means
from .record import Panel, Sources
from .same_point import WORTHWHILE

#: Moments that still hold part of an effect make it look uncertain, so that it is shrunk too far.
#: Each refit removes most of that part.
_MOST_REFITS = 3
#: A component of the doubt with less than this share of a curve's variance changes nothing, in the
#: units in which a curve measures it.
_NEGLIGIBLE = 1e-3


def fit_effects(process: Process, curves: Curves, sources: Sources, panel: Panel) -> Effects:
    """Fit the effects and the moments in turn, while that is worth the time."""
    effects = Effects(process, curves, sources, panel)
    # On the curves that they were fitted to, even useless effects gain some likelihood.
    if effects.log_likelihood(effects.held_out[0].shift) <= 0:
        return effects
    taken_out = np.zeros((len(curves), len(process.grid)))
    same_tails = Options(heavy_tails=bool(process.settings.heavy_tails))
    for _ in range(_MOST_REFITS):
        expected = effects.expected()
        if effects.log_likelihood(expected) - effects.log_likelihood(taken_out) <= WORTHWHILE:
            break
        taken_out = expected
        explained = at_points(process.grid, taken_out, curves)
        remainder = fit_remainder(process.grid, curves, explained, same_tails).on(process.grid)
        remainder = remainder.with_settings(own_roughness=process.settings.own_roughness)
        effects = Effects(remainder, curves, sources, panel)
    return effects


class Effects:
    """The `effects` (F, G) and their `doubt`, for curves that vary about them as `process` does."""

    def __init__(self, process: Process, curves: Curves, sources: Sources, panel: Panel) -> None:
        basis = Basis.of(process, curves)
        self.process = process
        self._b = basis.b
        self._x = panel.features()
        self._is_missing = panel.is_missing()
        self._covariates = [
            Covariate(np.nan_to_num(x), each.kind == "category")
            for x, each in zip(panel.covariates, sources.covariates, strict=True)
        ]
        widths = [x.shape[1] for x in panel.covariates]
        #: The covariate of each feature.
        self._owner = np.repeat(np.arange(len(widths)), widths)

        self._scores = Scores.of(basis, curves, robust=True).weighted()
        self._beta, self._prior = fit_shrunk(self._scores, self._covariates)
        self.effects = self._beta @ basis.b.T

        roots = [self._components(j) for j in range(len(widths))]
        self._Psi = np.hstack(roots)
        covariate = np.repeat(np.arange(len(roots)), [root.shape[1] for root in roots])
        is_level = np.repeat([each.is_category for each in self._covariates], widths)
        self._is_own = is_level[:, None] & (self._owner[:, None] == covariate)
        # A curve of the sample is conditioned on its points again, so they must not count twice.
        others = 1 - 1 / np.maximum(np.count_nonzero(self._x, axis=0), 1)
        self.doubt = Doubt(
            (basis.b @ self._Psi).T, covariate, self._left(self._x * np.sqrt(others))
        )

    def _components(self, j: int) -> Array:
        """Equation (C19): Psi (p, k) for one covariate, such that Psi' H Psi is diagonal."""
        x, is_category = self._covariates[j]
        H = self._scores.H
        effect = x[~self._is_missing[:, j]] @ self._beta[self._owner == j]
        E = effect.T @ effect / max(len(effect), 1)
        if is_category:
            K = self._prior[self._owner == j][0]
            levels = x.shape[1]
            E = (levels * (E + _mean_error(x, H, K)) + K) / (levels + 1)
        root = square_root(E)[:, :LEADING]
        values, vectors = np.linalg.eigh(root.T @ H.mean(axis=0) @ root)
        return root @ vectors[:, values > _NEGLIGIBLE]

    def _left(self, x: Array) -> Array:
        """Equation (C20): the share of each component that curves with features x leave unknown."""
        information = np.sum(self._Psi * (self._scores.H @ self._Psi), axis=1)
        return self._is_own / np.sqrt(1 + x.T**2 @ information)

    def expected(self) -> Array:
        """Return each curve's effect (n, G). That of a missing covariate is inferred from it."""
        beta = self._x @ self._beta
        Psi = self._Psi * self._is_missing[:, None, self.doubt.covariate]
        if Psi.any():
            _, g, H, _ = self._scores.about(self._x, self._beta)
            root = Psi @ inverse_root(Psi.mT @ H @ Psi).mT
            beta += apply(root, apply(root.mT, g))
        return beta @ self._b.T

    def log_likelihood(self, shift: Array) -> float:
        """Return what the curves' log likelihood gains if their means move by `shift` (n, G)."""
        _, g, H, _ = self._scores
        beta = shift @ self._b
        return float(np.sum(beta * (g - apply(H, beta) / 2)))

    @cached_property
    def held_out(self) -> list[Means]:
        """For each curve, the means that were fitted without its fold.

        The first uses all covariates, and each further one lacks one of them.
        """
        x = self._x
        J = len(self._covariates)
        parts = np.empty((J, len(x), len(self._b)))
        sizes = np.empty((len(x), len(self.doubt.covariate)))
        fold = _folds(self._covariates)
        for is_held in fold == np.unique(fold)[:, None]:
            others = [each._replace(x=each.x * ~is_held[:, None]) for each in self._covariates]
            effects = fit_shrunk(self._scores, others).beta @ self._b.T
            for j in range(J):
                parts[j, is_held] = (x[is_held] * (self._owner == j)) @ effects
            doubt = self.doubt._replace(left=self._left(x * ~is_held[:, None]))
            sizes[is_held] = doubt.sizes(x[is_held], self._is_missing[is_held])

        grid = self.process.grid
        shift = parts.sum(axis=0)
        means = [Means(grid, shift, sizes)]
        for j in range(J):
            restored = np.where(self.doubt.covariate == j, 1.0, sizes)
            means.append(Means(grid, shift - parts[j], restored))
        return means


def _mean_error(x: Array, H: Array, K: Array) -> Array:
    """Return the posterior covariance of a level's effect under the prior K, averaged by curve."""
    L = square_root(K)
    information = np.tensordot(x.T, L.T @ H @ L, 1)
    values, vectors = np.linalg.eigh(information)
    roots = L @ vectors / np.sqrt(1 + np.maximum(values, 0))[:, None]
    return np.tensordot(x.sum(axis=0), roots @ roots.mT, 1) / max(x.sum(), 1)


def _folds(covariates: Sequence[Covariate]) -> Array:
    """Deal out the curves level by level, so that a small group is not held out whole."""
    n = len(covariates[0].x)
    categories = [each.x for each in covariates if each.is_category]
    categories.sort(key=lambda x: x.shape[1])
    order = np.lexsort([np.arange(n), *(x.argmax(axis=1) for x in categories)])
    return fold_of(np.argsort(order))
