"""What the smooth components leave over: noise, and perhaps a rough process of short range.

The rough part is a Markov (Ornstein-Uhlenbeck) process, so conditioning on it is exact and takes
time linear in a curve's points. With D the operator x[i] - link[i] x[i - 1], the covariance of
D (rough part + noise) is tridiagonal, and its pivots are the Kalman filter's variances.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, along_rows, divide


class Rough(NamedTuple):
    """At some points: the standard deviation, and a clock. Correlation is exp(-|clock lag|)."""

    deviation: Array
    clock: Array

    def at(self, grid: Array, points: Array) -> Rough:
        return Rough(np.interp(points, grid, self.deviation), np.interp(points, grid, self.clock))

    def covariance(self) -> Array:
        lag = np.abs(self.clock - self.clock[:, None])
        return np.outer(self.deviation, self.deviation) * np.exp(-lag)


class White:
    """Independent noise at the points of a batch, (n, m)."""

    def __init__(self, noise: Array, valid: Array) -> None:
        self.noise, self.valid, self.factor = noise, valid, valid / np.sqrt(noise)

    def with_noise(self, noise: Array) -> White:
        return White(noise, self.valid)

    def take(self, rows: Array) -> White:
        return White(self.noise[rows], self.valid[rows])

    def whiten(self, values: Array) -> Array:
        """Transform (n, m, k) so that this noise has unit variance. Padding becomes zero."""
        return values * self.factor[:, :, None]

    def solve(self, whitened: Array) -> Array:
        """Finish multiplying by the inverse covariance."""
        return self.whiten(whitened)

    @property
    def precision(self) -> Array:
        """The diagonal of the inverse covariance."""
        return 1 / self.noise

    @property
    def log_determinant(self) -> Array:
        return (self.valid * np.log(self.noise)).sum(axis=1)


class Chain(White):
    """The rough part plus noise. Inside, all is in units of the rough part's deviation."""

    def __init__(self, noise: Array, valid: Array, rough: Rough) -> None:
        self.noise, self.valid, self.rough = noise, valid, rough
        self._nugget = noise / rough.deviation**2
        lag = np.where(valid, np.diff(rough.clock, prepend=-np.inf), np.inf)
        self.link, self.shock = np.exp(-lag), -np.expm1(-2 * lag)
        self._pivot = _pivots(self.link, self.shock, self._nugget)
        self.carry = self.link * np.roll(self._nugget / self._pivot, 1, axis=1)
        self.factor = valid / np.sqrt(self._pivot)

    def with_noise(self, noise: Array) -> Chain:
        return Chain(noise, self.valid, self.rough)

    def take(self, rows: Array) -> Chain:
        rough = Rough(self.rough.deviation[rows], self.rough.clock[rows])
        return Chain(self.noise[rows], self.valid[rows], rough)

    def whiten(self, values: Array) -> Array:
        out = values / self.rough.deviation[:, :, None]
        out[:, 1:] -= self.link[:, 1:, None] * out[:, :-1]
        out = forward(self.carry, out)
        out *= self.factor[:, :, None]
        return out

    def shocks(self, whitened: Array) -> Array:
        """Return the expected shocks of the rough part, each over its variance `shock`."""
        return backward(self.carry, whitened * self.factor[:, :, None])

    def solve(self, whitened: Array) -> Array:
        return self.from_shocks(self.shocks(whitened))

    def from_shocks(self, shocks: Array) -> Array:
        out = shocks.copy()
        out[:, :-1] -= self.link[:, 1:, None] * shocks[:, 1:]
        out /= self.rough.deviation[:, :, None]
        return out

    def path(self, shocks: Array) -> Array:
        """Return the expected rough part at the points, in units of its deviation."""
        return forward(self.link, shocks * self.shock[:, :, None])

    @cached_property
    def shock_precision(self) -> Array:
        return backward(self.carry**2, 1 / self._pivot)

    @property
    def precision(self) -> Array:
        onward = np.roll((self.link - self.carry) ** 2 * self.shock_precision, -1, axis=1)
        return (1 / self._pivot + onward) / self.rough.deviation**2

    @property
    def log_determinant(self) -> Array:
        return (self.valid * np.log(self._pivot * self.rough.deviation**2)).sum(axis=1)

    @property
    def unknown(self) -> Array:
        """The variance of the rough part at the points, given all of them."""
        return self._nugget * np.maximum(1 - self.noise * self.precision, 0)

    def bridge(self, passed: Array, rough: Rough) -> Bridge:
        """Condition the rough part at other points (n, T), which follow `passed` points each."""
        count = self.valid.sum(axis=1, keepdims=True)
        passed = np.minimum(passed, count)
        left, right = np.clip(passed - 1, 0, count - 1), np.minimum(passed, count - 1)
        clock = self.rough.clock
        to_left = np.where(passed > 0, np.abs(rough.clock - along_rows(clock, left)), np.inf)
        to_right = np.where(passed < count, np.abs(along_rows(clock, right) - rough.clock), np.inf)
        links = np.exp(-to_left), np.exp(-to_right)
        shocks = -np.expm1(-2 * to_left), -np.expm1(-2 * to_right)
        both = -np.expm1(-2 * (to_left + to_right))
        weights = divide(links[0] * shocks[1], both, 1.0), divide(links[1] * shocks[0], both)

        # The variances given the points on one side combine to that given both.
        flipped = (np.roll(each[:, ::-1], 1, axis=1) for each in (self.link, self.shock))
        reverse = _pivots(next(flipped), next(flipped), self._nugget[:, ::-1])[:, ::-1]
        before, after = (
            shock + link**2 * along_rows(self._nugget * (1 - self._nugget / pivot), index) + 1e-300
            for shock, link, pivot, index in zip(
                shocks, links, (self._pivot, reverse), (left, right), strict=True
            )
        )
        variance = 1 / (1 / before + 1 / after - 1)
        screened = np.cumsum(np.log(self._nugget / self._pivot), axis=1)
        memory = along_rows(screened, left) * (passed > 0) - rough.clock
        return Bridge(left, right, *weights, rough.deviation, variance, before, memory)


class Bridge(NamedTuple):
    """The rough part at ascending points (n, T), given its values with noise at others."""

    left: Array
    right: Array
    left_weight: Array
    right_weight: Array
    deviation: Array
    #: In units of the deviation: the variance given all points, and given the earlier ones.
    unknown: Array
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
        return self.deviation**2 * self.unknown

    @property
    def n_normals(self) -> int:
        return self.unknown.shape[1]

    def _chain(self) -> tuple[Array, Array]:
        """Return how much of each error the one before it inherits, and what is new in each."""
        gain = np.zeros_like(self.unknown)
        gain[:, 1:] = np.exp(np.diff(self.memory)) * self.filtered[:, :-1] / self.filtered[:, 1:]
        return gain, np.maximum(self.unknown - np.roll(gain**2 * self.unknown, -1, axis=1), 0)

    def errors(self, normals: Array) -> Array:
        """Turn standard normal numbers (n, draws, T) into errors, from the last point back."""
        gain, fresh = self._chain()
        return (
            backward(gain, normals.mT * np.sqrt(fresh)[:, :, None]) * self.deviation[..., None]
        ).mT

    def variance_of(self, weights: Array) -> Array:
        """Return the variances (n, k) of the errors' sums with `weights` (T, k)."""
        gain, fresh = self._chain()
        effects = forward(gain, (self.deviation * np.ones_like(gain))[:, :, None] * weights)
        return np.einsum("nt,ntk->nk", fresh, effects**2)


def leftover(noise: Array, valid: Array, rough: Rough | None) -> White:
    return White(noise, valid) if rough is None else Chain(noise, valid, rough)


def forward(factor: Array, values: Array) -> Array:
    """Add to each value along axis 1 `factor` times the result before it; may overwrite them."""
    steps = np.ascontiguousarray(values.swapaxes(0, 1))
    factors = factor.T.reshape(factor.T.shape + (1,) * (values.ndim - 2))
    for before, each, own in zip(steps, steps[1:], factors[1:], strict=False):
        each += own * before
    return np.ascontiguousarray(steps.swapaxes(0, 1))


def backward(factor: Array, values: Array) -> Array:
    """The transpose of `forward`."""
    return forward(np.roll(factor[:, ::-1], 1, axis=1), values[:, ::-1])[:, ::-1]


def _pivots(link: Array, shock: Array, nugget: Array) -> Array:
    from scipy.linalg.lapack import dpttrf  # Slow to import.

    beside = link * np.roll(nugget, 1, axis=1)
    # The first link of each curve is zero, so the whole batch is one tridiagonal matrix.
    diagonal = np.r_[(shock + nugget + link * beside).ravel(), 1.0]
    return dpttrf(diagonal, np.r_[beside.ravel()[1:], 0.0])[0][:-1].reshape(link.shape)
