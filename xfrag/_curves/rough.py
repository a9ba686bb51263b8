"""What the smooth components leave over: noise, and perhaps a rough process of short range.

Their covariance at a curve's points is R. The rough part is a Markov (Ornstein-Uhlenbeck) process,
so conditioning on it is exact and takes time linear in the points. The equations are those of
docs/maths/likelihood.md.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, along_rows, divide

#: Keeps the inverse of a variance finite where a point is known exactly.
_TINY = 1e-300


class Rough(NamedTuple):
    """At some points: the standard deviation, s, and the clock c."""

    deviation: Array
    clock: Array

    def at(self, grid: Array, points: Array) -> Rough:
        return Rough(np.interp(points, grid, self.deviation), np.interp(points, grid, self.clock))

    def covariance(self) -> Array:
        """Equation (L16): s(u) s(v) exp(-|c(u) - c(v)|)."""
        lag = np.abs(self.clock - self.clock[:, None])
        return np.outer(self.deviation, self.deviation) * np.exp(-lag)


class White:
    """Independent noise at the points of a batch, (n, m)."""

    def __init__(self, noise: Array, valid: Array) -> None:
        self.noise = noise
        self.valid = valid
        self.factor = valid / np.sqrt(noise)

    def with_noise(self, noise: Array) -> White:
        return White(noise, self.valid)

    def take(self, rows: Array) -> White:
        return White(self.noise[rows], self.valid[rows])

    def whiten(self, values: Array) -> Array:
        """Multiply (n, m, k) by W, where W'W is the inverse of R. Padding becomes zero."""
        return values * self.factor[:, :, None]

    def whiten_vector(self, values: Array) -> Array:
        """As `whiten`, for one value at each point: (n, m)."""
        return self.whiten(values[:, :, None])[:, :, 0]

    def solve(self, whitened: Array) -> Array:
        """Multiply by W', which completes a product with the inverse of R."""
        return self.whiten(whitened)

    @property
    def precision(self) -> Array:
        """The diagonal of the inverse of R."""
        return 1 / self.noise

    @property
    def log_determinant(self) -> Array:
        return (self.valid * np.log(self.noise)).sum(axis=1)


class Chain(White):
    """The rough part plus noise. Inside, all is in units of the rough part's deviation.

    From one point to the next, the rough part keeps the share `link` (a) and gains a shock of
    variance `shock` (q). The noise has the variance `nugget` (nu).
    """

    def __init__(self, noise: Array, valid: Array, rough: Rough) -> None:
        self.noise = noise
        self.valid = valid
        self.rough = rough
        lag = np.where(valid, np.diff(rough.clock, prepend=-np.inf), np.inf)
        self.link, self.shock = transition(lag)
        self._nugget = noise / rough.deviation**2
        self._pivot = pivots(self.link, self.shock, self._nugget)
        self.carry = self.link * _previous(self._nugget / self._pivot)
        self.factor = valid / np.sqrt(self._pivot)

    def with_noise(self, noise: Array) -> Chain:
        return Chain(noise, self.valid, self.rough)

    def take(self, rows: Array) -> Chain:
        rough = Rough(self.rough.deviation[rows], self.rough.clock[rows])
        return Chain(self.noise[rows], self.valid[rows], rough)

    def whiten(self, values: Array) -> Array:
        """Equation (L19): the innovations u of the Kalman filter, over their deviations."""
        x = values / self.rough.deviation[:, :, None]
        x[:, 1:] -= self.link[:, 1:, None] * x[:, :-1]
        u = forward(self.carry, x)
        u *= self.factor[:, :, None]
        return u

    def shocks(self, whitened: Array) -> Array:
        """Return the expected shocks of the rough part, each over its variance `shock`."""
        return backward(self.carry, whitened * self.factor[:, :, None])

    def solve(self, whitened: Array) -> Array:
        return self.from_shocks(self.shocks(whitened))

    def from_shocks(self, shocks: Array) -> Array:
        """Finish `solve` from the result of `shocks`."""
        out = shocks.copy()
        out[:, :-1] -= self.link[:, 1:, None] * shocks[:, 1:]
        out /= self.rough.deviation[:, :, None]
        return out

    def path(self, shocks: Array) -> Array:
        """Return the expected rough part at the points, in units of its deviation."""
        return forward(self.link, shocks * self.shock[:, :, None])

    @cached_property
    def shock_precision(self) -> Array:
        """The variances of the result of `shocks`."""
        return backward(self.carry**2, 1 / self._pivot)

    @property
    def precision(self) -> Array:
        onward = _following((self.link - self.carry) ** 2 * self.shock_precision)
        return (1 / self._pivot + onward) / self.rough.deviation**2

    @property
    def log_determinant(self) -> Array:
        return (self.valid * np.log(self._pivot * self.rough.deviation**2)).sum(axis=1)

    @property
    def posterior_variance(self) -> Array:
        """The variance of the rough part at the points, given all of them."""
        return self._nugget * np.maximum(1 - self.noise * self.precision, 0)

    def bridge(self, passed: Array, rough: Rough) -> Bridge:
        """Equation (L20): the rough part at other points (n, T), which follow `passed` points."""
        count = self.valid.sum(axis=1, keepdims=True)
        passed = np.minimum(passed, count)
        left = np.clip(passed - 1, 0, count - 1)
        right = np.minimum(passed, count - 1)
        lag_left = np.abs(rough.clock - along_rows(self.rough.clock, left))
        lag_left = np.where(passed > 0, lag_left, np.inf)
        lag_right = np.abs(along_rows(self.rough.clock, right) - rough.clock)
        lag_right = np.where(passed < count, lag_right, np.inf)

        a_left, q_left = transition(lag_left)
        a_right, q_right = transition(lag_right)
        q_across = -np.expm1(-2 * (lag_left + lag_right))
        left_weight = divide(a_left * q_right, q_across, 1.0)
        right_weight = divide(a_right * q_left, q_across)

        P_left = q_left + a_left**2 * along_rows(self._filtered(self._pivot), left) + _TINY
        from_right = self._filtered(self._reverse_pivots())
        P_right = q_right + a_right**2 * along_rows(from_right, right) + _TINY
        P = 1 / (1 / P_left + 1 / P_right - 1)

        screened = np.cumsum(np.log(self._nugget / self._pivot), axis=1)
        memory = along_rows(screened, left) * (passed > 0) - rough.clock
        return Bridge(left, right, left_weight, right_weight, rough.deviation, P, P_left, memory)

    def _filtered(self, pivot: Array) -> Array:
        """Return the variance f of the rough part at each point, once a filter has passed it."""
        return self._nugget * (1 - self._nugget / pivot)

    def _reverse_pivots(self) -> Array:
        """Return the pivots of a filter that starts at each curve's last point."""
        link = _previous(self.link[:, ::-1])
        shock = _previous(self.shock[:, ::-1])
        return pivots(link, shock, self._nugget[:, ::-1])[:, ::-1]


class Bridge(NamedTuple):
    """The rough part at ascending points (n, T), given its values with noise at others."""

    #: The measured points on either side, and their weights.
    left: Array
    right: Array
    left_weight: Array
    right_weight: Array
    deviation: Array
    #: In units of the deviation: the variance given all points, and given the earlier ones.
    smoothed: Array
    filtered: Array
    #: Its fall between two points is how much the one is screened from the other.
    memory: Array

    def mean(self, path: Array) -> Array:
        """Carry `Chain.path` (n, m, k) to the points."""
        out = along_rows(path, self.left) * (self.deviation * self.left_weight)[:, :, None]
        out += along_rows(path, self.right) * (self.deviation * self.right_weight)[:, :, None]
        return out

    @property
    def variance(self) -> Array:
        return self.deviation**2 * self.smoothed

    @property
    def n_normals(self) -> int:
        return self.smoothed.shape[1]

    def _chain(self) -> tuple[Array, Array]:
        """Return how much of each error the one before it inherits, and what is new in each."""
        gain = np.zeros_like(self.smoothed)
        gain[:, 1:] = np.exp(np.diff(self.memory)) * self.filtered[:, :-1] / self.filtered[:, 1:]
        inherited = _following(gain**2 * self.smoothed)
        return gain, np.maximum(self.smoothed - inherited, 0)

    def errors(self, normals: Array) -> Array:
        """Turn standard normal numbers (n, draws, T) into errors, from the last point back."""
        gain, fresh = self._chain()
        errors = backward(gain, normals.mT * np.sqrt(fresh)[:, :, None])
        return (errors * self.deviation[..., None]).mT

    def variance_of(self, weights: Array) -> Array:
        """Return the variances (n, k) of the errors' sums with `weights` ([n,] T, k)."""
        gain, fresh = self._chain()
        deviation = np.broadcast_to(self.deviation, gain.shape)
        effects = forward(gain, deviation[:, :, None] * weights)
        return np.einsum("nt,ntk->nk", fresh, effects**2)

    def covariance(self, first: Array, last: Array) -> Array:
        """Return the covariances of the errors at the places `first` and the later ones `last`."""
        s = np.broadcast_to(self.deviation, self.smoothed.shape)
        kept = np.exp(along_rows(self.memory, last) - along_rows(self.memory, first))
        earlier = along_rows(s * self.filtered, first)
        later = along_rows(s * self.smoothed / self.filtered, last)
        return earlier * kept * later


def leftover(noise: Array, valid: Array, rough: Rough | None) -> White:
    """Return R for a batch."""
    return White(noise, valid) if rough is None else Chain(noise, valid, rough)


def forward(factor: Array, values: Array) -> Array:
    """Add to each value along axis 1 `factor` times the result before it; may overwrite them."""
    steps = np.ascontiguousarray(values.swapaxes(0, 1))
    factors = factor.T.reshape(factor.T.shape + (1,) * (values.ndim - 2))
    for before, each, share in zip(steps, steps[1:], factors[1:], strict=False):
        each += share * before
    return np.ascontiguousarray(steps.swapaxes(0, 1))


def backward(factor: Array, values: Array) -> Array:
    """The transpose of `forward`."""
    return forward(_previous(factor[:, ::-1]), values[:, ::-1])[:, ::-1]


def transition(lag: Array) -> tuple[Array, Array]:
    """Equation (L17): the link a and the shock's variance q over a lag of the clock."""
    a = np.exp(-lag)
    q = -np.expm1(-2 * lag)
    return a, q


def pivots(a: Array, q: Array, nu: Array) -> Array:
    """Equation (L18): the pivots p of the tridiagonal covariance of x[j] - a[j] x[j - 1].

    `Chain._filtered` gives the variances f from them.
    """
    from scipy.linalg.lapack import dpttrf  # Slow to import.

    beside = a * _previous(nu)
    diagonal = q + nu + a * beside
    # The first link of each curve is zero, so the whole batch is one tridiagonal matrix. One more
    # row lets LAPACK take a batch of a single point.
    p = dpttrf(np.r_[diagonal.ravel(), 1.0], np.r_[beside.ravel()[1:], 0.0])[0]
    return p[:-1].reshape(a.shape)


def _previous(values: Array) -> Array:
    return np.roll(values, 1, axis=1)


def _following(values: Array) -> Array:
    return np.roll(values, -1, axis=1)
