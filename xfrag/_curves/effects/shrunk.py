"""Effects under priors of the greatest evidence, which shrink a useless effect to nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..._core.linalg import apply, square_root
from ..likelihood.prior.kernels import in_basis, stationary_kernels
from .scores import Basis, Scores, summed

#: Sweeps over the covariates, each with one step of (A4). As many settle the weights of (L7).
_SWEEPS = 20
#: Bounds on a weight's step, as in (L7).
_LEAST_RATIO = 0.05
_MOST_RATIO = 5
#: Directions with less than this share of the greatest information hold only rounding errors.
_UNINFORMED = 1e-12


class Covariate(NamedTuple):
    """The features (n, F) of a number or a category, which are 0 where it is missing."""

    x: Array
    is_category: bool

    @property
    def blocks(self) -> list[Array]:
        """The features that are fitted together: a number's, or each level's one."""
        features = np.arange(self.x.shape[1])
        return list(features[:, None]) if self.is_category else [features]

    @property
    def is_bump(self) -> Array:
        """Which features let the effect of a number bend. They have a prior of their own."""
        return (np.arange(self.x.shape[1]) > 0) & (not self.is_category)


class Shrunk(NamedTuple):
    """For each feature: the coefficients of its effect (F, p), and their prior (F, p, p)."""

    beta: Array
    prior: Array


def variance_of(basis: Basis) -> float:
    """Return the usual variance of a reading about the mean."""
    process = basis.process
    return float(np.sum(basis.T**2) / len(basis.b) + process.noise.mean()) or 1.0


def kernels(basis: Basis) -> Array:
    """Equation (A3): the K_j of (L6), and the curves' own covariance; each of variance one."""
    t = basis.domain.unit
    spread = np.linalg.norm(basis.b @ basis.T, axis=1)
    profiles = [np.ones(len(t)), divide(spread, spread.mean(), 1.0)]
    own = basis.T @ basis.T.T / variance_of(basis)
    return np.concatenate([in_basis(stationary_kernels(t), profiles, t, basis.b), [own]])


def fit_shrunk(scores: Scores, covariates: Sequence[Covariate], size: float = 0.0) -> Shrunk:
    """Fit the effects of covariates in turn, each given the others.

    `size` is the mean square that is expected of an effect, beyond the curves' own variance.
    """
    K = kernels(scores.basis)
    first = (variance_of(scores.basis) + size) / len(K)
    terms = [_Term(scores.H, each, K, first) for each in covariates]
    g = scores.g.copy()
    for _ in range(_SWEEPS):
        for term in terms:
            term.update(g)
    beta = np.concatenate([term.beta for term in terms])
    return Shrunk(beta, np.concatenate([term.priors()[term.kind] for term in terms]))


class _Block(NamedTuple):
    """Some features, at the curves that have them. Their information is F F'."""

    features: Array
    rows: Array
    x: Array
    H: Array
    F: Array

    @classmethod
    def of(cls, H: Array, x: Array, features: Array) -> _Block:
        rows = np.flatnonzero(x[:, features].any(axis=1))
        x = x[np.ix_(rows, features)]
        H = H if len(rows) == len(H) else H[rows]
        values, vectors = np.linalg.eigh(summed(x, H))
        usable = values > _UNINFORMED * values[-1]
        return cls(features, rows, x, H, vectors[:, usable] * np.sqrt(values[usable]))

    def conditioned(self, g: Array, beta: Array, roots: list[Array]) -> tuple[Array, Array]:
        """Return alpha (F, p) and the diagonal blocks (F, p, p) of its covariance, for (A4).

        Once multiplied by F', the effects are measured with unit noise.
        """
        gradient = (self.x.T @ g[self.rows]).ravel()
        measured = self.F.T @ beta.ravel() + self.F.T @ gradient / np.sum(self.F**2, axis=0)
        by_feature = self.F.reshape(*beta.shape, self.F.shape[1])
        Z = np.hstack([F.T @ L for F, L in zip(by_feature, roots, strict=True)])
        U, sizes, _ = np.linalg.svd(Z)
        W = U / np.sqrt(1 + np.pad(sizes, (0, len(U) - len(sizes))) ** 2)
        FW = by_feature @ W
        return FW @ (W.T @ measured), FW @ FW.mT


class _Term:
    """The effect of one covariate, while it is fitted."""

    def __init__(self, H: Array, covariate: Covariate, K: Array, first_weight: float) -> None:
        self._K = K
        self._blocks = [_Block.of(H, covariate.x, each) for each in covariate.blocks]
        #: Which of the priors each feature has.
        self.kind = covariate.is_bump.astype(int)
        self._theta = np.full((self.kind.max() + 1, len(K)), first_weight)
        self.beta = np.zeros((len(self.kind), H.shape[1]))

    def priors(self) -> Array:
        return np.tensordot(self._theta, self._K, 1)

    def update(self, g: Array) -> None:
        """Equation (A4): update the effects, the curves' gradients g, and then the weights."""
        priors = self.priors()
        roots = [square_root(each) for each in priors]
        found = np.zeros(priors.shape)
        expected = np.zeros(priors.shape)
        for block in self._blocks:
            kind = self.kind[block.features]
            before = self.beta[block.features]
            alpha, covariance = block.conditioned(g, before, [roots[each] for each in kind])
            beta = apply(priors[kind], alpha)
            g[block.rows] -= apply(block.H, block.x @ (beta - before))
            self.beta[block.features] = beta
            np.add.at(found, kind, alpha[:, :, None] * alpha[:, None])
            np.add.at(expected, kind, covariance)
        traces = np.tensordot([found, expected], self._K, ([2, 3], [1, 2]))
        self._theta *= np.clip(divide(traces[0], traces[1], 1.0), _LEAST_RATIO, _MOST_RATIO)
