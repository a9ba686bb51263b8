"""The weights of the prior's kernels: those of the greatest marginal likelihood, in one basis."""

from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array, divide
from ...._core.linalg import square_root
from ...data.curves import Curves
from ..mixed.evidence import Evidence
from ..mixed.model import MixedModel, State
from ..mixed.step import measure, update, update_mean
from ..mixed.variances import serial_correlation
from .kernels import in_basis, scaled

#: The weights have settled after so many steps: from equal weights, and from an earlier fit.
_FIRST_STEPS = 20
_LATER_STEPS = 10
#: Bounds on a weight's step. While the variances are far off, so are the ratios, and free steps
#: can settle on worse weights where curves have no noise.
_LEAST_RATIO = 0.05
_MOST_RATIO = 5
#: A fit starts with this share of the variance as noise, so that the kernels get the rest.
_FIRST_NOISE = 0.1
#: In a larger basis, each weight starts at this share of the noise at least. A kernel that the
#: coarser basis had no use for thus gets another chance.
_REVIVED = 1e-2
#: A rough part is added if neighbouring residuals are correlated by so many standard errors.
_SIGNIFICANT = 2.0
#: The pace of a fit is the larger gain between its last three steps.
_RECENT = 3
#: Directions with less than this share of the greatest information hold only rounding errors.
_UNINFORMED = 1e-12


class Prior(NamedTuple):
    model: MixedModel
    state: State
    #: The weights of the kernels, (2, j): for the curves, and for their mean.
    theta: Array
    evidence: Evidence
    n_basis: int
    #: What the kernels are scaled by, at the nodes.
    profiles: list[Array]


class Target(NamedTuple):
    """A fit is of use only if it gains the `needed` log likelihood on an `earlier` one."""

    earlier: Evidence
    needed: float

    def gain(self, evidence: Evidence) -> float:
        """Return the gain of (L8), to which a curve that is wild in either fit adds little."""
        omega = np.minimum(self.earlier.omega, evidence.omega)
        return float(omega @ (self.earlier.loss - evidence.loss))

    def is_out_of_reach(self, gains: list[float], steps_left: int) -> bool:
        """Steps gain less and less, so a fit that would fall short at its present pace will."""
        if len(gains) < _RECENT:
            return False
        pace = np.abs(np.diff(gains[-_RECENT:])).max()
        return bool(gains[-1] + steps_left * pace < self.needed)


class WeightFit:
    """Fits the weights, the mean and the variances in the basis of `model`."""

    def __init__(
        self, model: MixedModel, size: int, curves: Curves, stationary: Array, profiles: list[Array]
    ) -> None:
        self._model = model
        self._size = size
        self._data = [points for _, points in model.batches(curves)]
        self._stationary = stationary
        self._profiles = profiles
        self._K = in_basis(stationary, profiles, model.domain.unit, model.basis)

    def from_mean(self, mean: Array) -> Prior:
        """Start from a mean at the nodes, and equal weights."""
        basis = self._model.basis
        variances = [1, 1 + np.mean(mean**2)]
        theta = np.outer(variances, np.full(len(self._K), 1 / len(self._K)))
        nothing = np.zeros((basis.shape[1], 1))
        sigma2 = np.full(len(basis), _FIRST_NOISE)
        state = State(basis.T @ mean, nothing, sigma2, nothing, nothing)
        return self._fit(state, theta, _FIRST_STEPS, None)

    def from_coarser(self, start: Prior, target: Target) -> Prior:
        """Start from a fit in a smaller basis, and give up once `target` is out of reach."""
        theta = np.maximum(start.theta, _REVIVED * start.state.sigma2.min())
        mu = self._model.basis.T @ start.model.basis @ start.state.mu
        return self._fit(start.state._replace(mu=mu), theta, _LATER_STEPS, target)

    def _fit(self, state: State, theta: Array, steps: int, target: Target | None) -> Prior:
        prior = self._iterate(self._with_mean_moved(state, theta), theta, steps, target)
        if prior.state.s2 is not None:
            return prior
        z = serial_correlation(self._model, self._data, prior.state, prior.evidence.omega)
        return self._with_rough_part(prior, target) if z > _SIGNIFICANT else prior

    def _with_mean_moved(self, state: State, theta: Array) -> State:
        """Move the mean before the variances, or its error would pass for noise."""
        model = self._model
        Gamma_0, M_0 = np.tensordot(theta, self._K, 1)
        state = state._replace(L=model.factor(Gamma_0, state.sigma2), L_prior_mean=square_root(M_0))
        evidence, _ = measure(model, self._data, state)
        return update_mean(state, evidence)

    def _with_rough_part(self, prior: Prior, target: Target | None) -> Prior:
        leftover = prior.state.sigma2
        state = prior.state._replace(
            s2=leftover, sigma2=leftover / 2, rho=self._model.longest_range
        )
        # The leftover may also be smooth variation, in a place where no kernel had room for it.
        h = np.sqrt(leftover)
        added = scaled(self._stationary, h, self._model.basis)
        self._profiles = [*self._profiles, h]
        self._K = np.concatenate([self._K, added])
        theta = np.c_[prior.theta, np.full((2, len(added)), 1 / len(added))]
        return self._iterate(state, theta, _LATER_STEPS, target)

    def _iterate(self, state: State, theta: Array, steps: int, target: Target | None) -> Prior:
        model = self._model
        gains = []
        for steps_left in reversed(range(steps)):
            evidence, squares = measure(model, self._data, state)
            theta = update_weights(theta, self._K, state, evidence)
            Gamma_0, M_0 = np.tensordot(theta, self._K, 1)
            L = model.factor(Gamma_0, state.sigma2)
            state = state._replace(L_prior_mean=square_root(M_0))
            state = update(model, state, evidence, squares, L)
            if target is not None:
                gains.append(target.gain(evidence))
                if target.is_out_of_reach(gains, steps_left):
                    break
        return Prior(model, state, theta, evidence, self._size, self._profiles)


def update_weights(theta: Array, K: Array, state: State, evidence: Evidence) -> Array:
    """Equation (L7): multiply each weight by tr(S K_j) / tr(H K_j), for the curves and the mean."""
    sums = np.array([(evidence.S, evidence.H), _about_mean(state, evidence)])
    traces = np.tensordot(sums, K, ([2, 3], [1, 2]))
    found = traces[:, 0]
    expected = traces[:, 1]
    return theta * np.clip(divide(found, expected, 1.0), _LEAST_RATIO, _MOST_RATIO)


def _about_mean(state: State, evidence: Evidence) -> tuple[Array, Array]:
    """Return S and H for the mean: one more curve, measured as mu + H^-1 g with the error H^-1."""
    values, vectors = np.linalg.eigh(evidence.H)
    usable = values > _UNINFORMED * values[-1]
    # With H = F F', the measurement has unit noise once it is multiplied by F'.
    F = vectors[:, usable] * np.sqrt(values[usable])
    measured = F.T @ state.mu + F.T @ evidence.g / values[usable]
    Z = F.T @ state.L_prior_mean
    values, vectors = np.linalg.eigh(Z @ Z.T)
    W = vectors / np.sqrt(1 + np.maximum(values, 0))
    FW = F @ W
    g = FW @ (W.T @ measured)
    return np.outer(g, g), FW @ FW.T
