"""Curves as spline expansions with Gaussian coefficients. All is in standardised values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array, interpolate, nearest
from ...._core.linalg import square_root
from ...data.curves import Batch, Curves
from ...process import Process, Settings
from ...rough import Rough, White, leftover
from .basis import Domain

#: The basis at the points of a batch holds so many numbers, which stay in the cache.
_BATCH_NUMBERS = 2**19
#: A component is dropped if a whole curve's signal in it is below this share of the noise.
_NEGLIGIBLE = 0.01
#: The longest range of the rough part, in knots. Its spectrum then bends at the highest frequency
#: that the splines resolve, and all slower variation is theirs, whose covariance is free.
_REACH = 1 / np.pi
#: The widths of the windows that smooth variances, as shares of the range. Each is a third of the
#: one before, and the last follows a variance that changes within a few knots.
_WIDTHS = np.array([0.18, 0.06, 0.02])


class State(NamedTuple):
    """The parameters of the mixed model."""

    #: The mean of the coefficients, and a factor of their covariance Gamma = L L'.
    mu: Array
    L: Array
    #: The variance of the noise at the nodes.
    sigma2: Array
    #: Factors of the covariance of the mean, before (M_0) and after (M) seeing the data.
    L_prior_mean: Array
    L_mean: Array
    #: The variance of the rough part at the nodes, if there is one, and its range.
    s2: Array | None = None
    rho: float = 0.0


class Points(NamedTuple):
    """A batch of curves: the basis B at its points, (n, m, p), and its values y, (n, m)."""

    B: Array
    y: Array
    valid: Array
    #: The nearest node of each point, and its place on the warped scale.
    node: Array
    w: Array
    #: Neighbouring curves with the same points have the same number.
    pattern: Array

    def leftover(self, state: State) -> White:
        """Return R, the covariance of the rough part and the noise."""
        rough = None
        if state.s2 is not None:
            rough = Rough(np.sqrt(state.s2).take(self.node), self.w / state.rho)
        return leftover(state.sigma2.take(self.node), self.valid, rough)


@dataclass
class MixedModel:
    """What stays fixed while the parameters are fitted."""

    domain: Domain
    #: At the nodes: (G, p).
    basis: Array
    points_per_curve: float
    heavy_tails: bool

    @property
    def longest_range(self) -> float:
        return _REACH / self.basis.shape[1]

    @property
    def batch_points(self) -> int:
        return _BATCH_NUMBERS // self.basis.shape[1]

    @cached_property
    def windows(self) -> Array:
        """The wide, the middle and the narrow window around each node: (3, G, G)."""
        w = self.domain.warped
        return np.exp(-0.5 * ((w - w[:, None]) / _WIDTHS[:, None, None]) ** 2)

    def points(self, batch: Batch) -> Points:
        grid = self.domain.grid
        B = interpolate(grid, self.basis, batch.argument)
        node = nearest(grid, batch.argument)
        w = np.interp(batch.argument, grid, self.domain.warped)
        arguments = np.where(batch.valid, batch.argument, np.inf)
        differs = (arguments[1:] != arguments[:-1]).any(axis=1)
        return Points(B, batch.value, batch.valid, node, w, np.cumsum(np.r_[False, differs]))

    def batches(self, curves: Curves) -> Iterator[tuple[Array, Points]]:
        order = None
        if self.domain.is_shared:
            # Curves with the same points become neighbours, which share their factorisation.
            signature = np.bincount(curves.owner, curves.argument, len(curves))
            order = np.argsort(signature, kind="stable")
        for rows, batch in curves.batches(self.batch_points, order):
            yield rows, self.points(batch)

    def factor(self, Gamma: Array, sigma2: Array) -> Array:
        """Return L, with only the components that a curve has enough points to show."""
        density = self.points_per_curve / len(self.basis)
        return square_root(Gamma, _NEGLIGIBLE * sigma2.min() / density)

    def predictive(self, state: State) -> State:
        """Put Gamma + M for Gamma: a new curve's distance from the mean holds the mean's error."""
        both = np.hstack([state.L, state.L_mean])
        return state._replace(L=self.factor(both @ both.T, state.sigma2))

    def process(self, state: State) -> Process:
        """Return the moments at the nodes of a new curve of the model (L2)."""
        Phi = self.basis @ self.predictive(state).L
        covariance = Phi @ Phi.T
        rough = None
        if state.s2 is not None:
            rough = Rough(np.sqrt(state.s2), self.domain.warped / state.rho)
        return Process(
            self.domain.grid,
            self.basis @ state.mu,
            covariance,
            state.sigma2,
            estimable=np.isfinite(covariance),
            settings=Settings(heavy_tails=int(self.heavy_tails)),
            rough=rough,
        )
