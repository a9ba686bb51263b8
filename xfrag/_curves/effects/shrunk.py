"""Effects under priors of the greatest evidence, which shrink a useless effect to nothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..._core.linalg import apply, lower_inverse, square_root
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
    terms = [_Term(scores.H, each) for each in covariates]
    kinds = [each.is_bump.astype(int) for each in covariates]
    thetas = [np.full((kind.max() + 1, len(K)), first) for kind in kinds]
    g = scores.g.copy()
    for _ in range(_SWEEPS):
        for term, kind, theta in zip(terms, kinds, thetas, strict=True):
            term.assume(np.tensordot(theta, K, 1), kind)
            alpha = term.update(g)
            theta *= term.ratios(alpha, K)
    beta = np.concatenate([term.beta for term in terms])
    priors = [np.tensordot(theta, K, 1)[kind] for theta, kind in zip(thetas, kinds, strict=True)]
    return Shrunk(beta, np.concatenate(priors))


class _Term:
    """The effect of one covariate, while it is fitted.

    Its features form blocks that share no curve: one for each level, or one for a number. A block
    has the information F F', so once multiplied by F' its effects are measured with unit noise.
    """

    def __init__(self, H: Array, covariate: Covariate) -> None:
        x = covariate.x
        self._x = x
        self._H = H
        self.beta = np.zeros((x.shape[1], H.shape[1]))
        by_block = np.tensordot(x.T**2, H, 1) if covariate.is_category else summed(x, H)[None]
        values, vectors = np.linalg.eigh(by_block)
        usable = values > _UNINFORMED * values[:, -1:]
        self._values = np.where(usable, values, np.inf)
        self._F = vectors * np.sqrt(values * usable)[:, None]

    def assume(self, priors: Array, kind: Array) -> None:
        """Give each feature the prior `priors[kind]`, and find W with N = F W W' F'."""
        blocks, size, _ = self._F.shape
        p = self.beta.shape[1]
        roots = [square_root(each) for each in priors]
        roots = [np.pad(L, [(0, 0), (0, p - L.shape[1])]) for L in roots]
        Zt = np.array(roots)[kind].mT @ self._F.reshape(-1, p, size)
        # This finds the root of I + Z Z' however little noise there is.
        stacked = np.hstack([Zt.reshape(self._F.shape), np.tile(np.eye(size), (blocks, 1, 1))])
        self._W = lower_inverse(np.asarray(np.linalg.qr(stacked, "r")).mT).mT
        self._FW = self._F @ self._W
        self._kind = kind
        self._priors = priors[kind]

    def update(self, g: Array) -> Array:
        """Equation (A4): update the effects and the curves' gradients g, and return alpha."""
        F = self._F
        gradient = (self._x.T @ g).reshape(len(F), -1)
        measured = apply(F.mT, self.beta.reshape(len(F), -1)) + apply(F.mT, gradient) / self._values
        alpha = apply(self._FW, apply(self._W.mT, measured)).reshape(self.beta.shape)
        beta = apply(self._priors, alpha)
        g -= apply(self._H, self._x @ (beta - self.beta))
        self.beta = beta
        return alpha

    def ratios(self, alpha: Array, K: Array) -> Array:
        """Return the factors of (A4) on the weights of the kernels K, for each prior."""
        by_feature = self._FW.reshape(*alpha.shape, -1)
        has_prior = 1.0 * (self._kind == np.unique(self._kind)[:, None])
        found = np.tensordot(has_prior, alpha[:, :, None] * alpha[:, None], 1)
        expected = np.tensordot(has_prior, by_feature @ by_feature.mT.copy(), 1)
        traces = np.tensordot([found, expected], K, ([2, 3], [1, 2]))
        return np.clip(divide(traces[0], traces[1], 1.0), _LEAST_RATIO, _MOST_RATIO)
