"""The stationary covariance of a cube: a sum of products of one kernel for each axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis, Modes, contracted

#: The least scale above 0, in steps, at which neighbours have a correlation of about a third.
_LEAST_SCALE = 0.7
#: The ratio of one scale to the next, along time and the two axes of space.
_RATIOS = (2.5, 2.0, 2.0)
#: Whittle's likelihood takes modes together in bins. There are so many for each unit of
#: frequency, and so many for each doubling of it.
_BINS_PER_RADIAN = 4.0
_BINS_PER_OCTAVE = 1.5
_STEPS = 150
#: White noise counts as so many readings. Without it, a handful of readings can look so smooth
#: that the fill overshoots them by far.
_PRIOR_READINGS = 4.0
#: No weight is less than this, from which it can still grow.
_LEAST_WEIGHT = 1e-12
#: No mode has less than this share of the variance, which single precision could not resolve.
_LEAST_POWER = 1e-6
#: On other dates, this share of the variance of the pixels' levels counts as their change.
_LEVEL_CHANGE = 0.1


class Spectrum(NamedTuple):
    #: For each axis, the scales of its kernels in steps, from 0 to infinity.
    scales: tuple[Array, ...]
    #: The variance of each product. Along time, the harmonics of the season follow the scales.
    theta: Array

    @classmethod
    def first(cls, basis: Basis) -> Spectrum:
        """Return one in which all scales are alike, and the two directions nearly so."""
        scales = tuple(map(_scales, basis.modes, _RATIOS))
        time, y, x = map(_kernels, basis.modes, scales)
        apart = np.subtract.outer(np.arange(y.shape[1]), np.arange(x.shape[1]))
        is_plane = len(y) > 1 and len(x) > 1
        theta = np.ones((time.shape[1], 1, 1)) * np.exp(-is_plane * apart**2.0)
        return cls(scales, theta / theta.sum())

    def power(self, basis: Basis) -> Array:
        """Equation (F4): the variance S (T, Y, X) of each mode."""
        kernels = map(_kernels, basis.modes, self.scales)
        S = contracted(self.theta, [each.T for each in kernels])
        return np.maximum(S, _LEAST_POWER * self.theta.sum()).astype(REAL)

    def fitted(self, bins: Bins, periodogram: Array, weight: Array, noise: float) -> Spectrum:
        """Equation (F8): raise Whittle's likelihood of a `periodogram` and some white `noise`."""
        K = bins.kernels(self.scales)
        Kt = [each.T for each in K]
        prior = _PRIOR_READINGS * bins.count / bins.count.sum()
        power = weight * periodogram + prior * noise
        weight = weight + prior
        theta = self.theta
        for _ in range(_STEPS):
            S = contracted(theta, Kt)
            ratio = contracted(power / S**2, K) / contracted(weight / S, K)
            theta = theta * ratio + _LEAST_WEIGHT
        return self._replace(theta=theta)

    def binned(self, bins: Bins) -> Array:
        return contracted(self.theta, [each.T for each in bins.kernels(self.scales)])

    def of_anomalies(self) -> Spectrum:
        """Return the spectrum on other dates, once the levels and seasons are taken out."""
        theta = self.theta[: len(self.scales[0])].copy()
        theta[-1] *= _LEVEL_CHANGE
        theta[-1, -1, -1] = self.theta.sum()  # The level of the whole field is left to the data.
        return self._replace(theta=theta)


class Bins:
    """Groups of modes with about the same frequency along each axis."""

    def __init__(self, basis: Basis) -> None:
        self._modes = basis.modes
        self._members = list(map(_members, basis.modes))
        t, y, x = (each.sum(axis=0, dtype=float) for each in self._members)
        self.count = t[:, None, None] * np.outer(y, x)

    def sums(self, of_modes: Array) -> Array:
        return contracted(of_modes, self._members).astype(float)

    def kernels(self, scales: tuple[Array, ...]) -> list[Array]:
        pairs = zip(self._members, map(_kernels, self._modes, scales), strict=True)
        return [(members / members.sum(axis=0)).T @ kernels for members, kernels in pairs]


def _scales(modes: Modes, ratio: float) -> Array:
    """Return 0, a geometric row up to half of the axis, and infinity."""
    if len(modes.U) == 1:
        return np.array([np.inf])
    logs = np.arange(np.log(_LEAST_SCALE), np.log(modes.span / 2), np.log(ratio))
    return np.r_[0, np.exp(logs), np.inf]


def _kernels(modes: Modes, scales: Array) -> Array:
    """Return the spectra (n, kernels) of the correlations at `scales`, and of each harmonic."""
    number = np.arange(len(modes.U))
    harmonics = [(number + 1) // 2 == k for k in range(1, (modes.n_fixed + 1) // 2)]
    K = np.column_stack([*map(modes.gain, scales), *harmonics])
    return K / K.mean(axis=0)


def _members(modes: Modes) -> Array:
    """Return (n, bins), which is 1 where a mode is in a bin."""
    frequency = np.sqrt(modes.roughness + np.finfo(REAL).eps)
    key = np.floor(_BINS_PER_RADIAN * frequency + _BINS_PER_OCTAVE * np.log2(frequency))
    # The constant and each harmonic have a bin of their own.
    key[: modes.n_fixed] = key.max() + 1 + np.arange(1, modes.n_fixed + 1) // 2
    return np.equal.outer(key, np.unique(key)).astype(REAL)
