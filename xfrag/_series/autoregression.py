"""A vector autoregression whose first lags and whose shocks depend on the time of day.

Arrays are (T, S), with T a whole number of periods.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array, divide
from .._core.linalg import lower_inverse

#: The lags whose coefficients depend on the phase are 1 to this.
SHORT = 2
#: The phases are pooled to this many at most.
_PHASES = 48
#: The ridge, in steps, on the coefficients of a phase; and how many steps' worth of the overall
#: covariance steady that of a phase, for each series.
_PHASE_RIDGE, _PHASE_PRIOR = 100.0, 5.0


class Autoregression(NamedTuple):
    lags: tuple[int, ...]
    #: (lags, S, S): each acts from the right, on a row of earlier values.
    slopes: Array
    #: (SHORT, period, S, S): what is added to the first of them.
    by_phase: Array
    #: (period, S, S): times this, the shocks are independent and standard.
    whiten: Array

    def shocks(self, values: Array) -> Array:
        out = values.copy()
        for lag, slope in zip(self.lags, self.slopes, strict=True):
            out[lag:] -= values[:-lag] @ slope
        for lag, slope in enumerate(self.by_phase, 1):
            out -= periodic(shifted(values, lag), slope)
        return out

    def shocks_transposed(self, shocks: Array) -> Array:
        out = shocks.copy()
        for lag, slope in zip(self.lags, self.slopes, strict=True):
            out[:-lag] -= shocks[lag:] @ slope.T
        for lag, slope in enumerate(self.by_phase, 1):
            out[:-lag] -= periodic(shocks, slope.mT)[lag:]
        return out


def shifted(values: Array, lag: int) -> Array:
    out = np.zeros_like(values)
    out[lag:] = values[:-lag]
    return out


def periodic(values: Array, matrices: Array) -> Array:
    """Multiply each row by the matrix of its phase."""
    out = np.empty_like(values)
    shape = (-1, len(matrices), values.shape[1])
    np.matmul(values.reshape(shape).swapaxes(0, 1), matrices, out=out.reshape(shape).swapaxes(0, 1))
    return out


def lags_for(periods: Sequence[int], size: int) -> tuple[int, ...]:
    """Return the recent lags, and those around each period that a record of `size` steps shows."""
    lags = {1, 2, 3, 5, 8}
    for number, period in enumerate(periods):
        lags |= {period, period + 1}
        if not number:
            lags |= {
                period // 48,
                period // 16,
                period // 4,
                period // 2,
                period - 1,
                2 * period,
                2 * period + 1,
            }
    return tuple(sorted(lag for lag in lags if lag > 0 and (lag <= SHORT or 4 * lag < size)))


class Fitter:
    """Fits to one draw of the whole series after another, and refines its ridges meanwhile."""

    def __init__(self, lags: tuple[int, ...], size: int, period: int) -> None:
        self._lags, self._period = lags, period
        lag, source = np.repeat(lags, size), np.tile(np.arange(size), len(lags))
        reach = np.digitize(lag, [SHORT + 1, 9])
        # Each equation has a prior variance for its own and for the other series, at three reaches.
        self._groups = 2 * reach + (source != np.arange(size)[:, None])
        self._noise = np.zeros(size)
        self._variance = np.where(self._groups % 2, 0.1 / size, 1.0) / 4.0**reach

    def fit(self, values: Array, weight: Array) -> Autoregression:
        """Each step's equation is multiplied by its `weight` (T,)."""
        size = values.shape[1]
        design, target = np.hstack([shifted(values, lag) for lag in self._lags]), values
        design *= weight[:, None]
        target = target * weight[:, None]
        slopes = self._regress(
            design.T @ design, design.T @ target, (target**2).sum(axis=0), (weight**2).sum()
        )
        residual, recent = target - design @ slopes, design[:, : SHORT * size]

        pooled = _Pooling(self._period)
        normal, scale = pooled.products(recent, recent), np.eye(SHORT * size)
        # The ridge is relative to the overall moments, so that smooth series are corrected too.
        ridge = _PHASE_RIDGE * (recent.T @ recent / max((weight**2).sum(), 1) + 1e-9 * scale)
        by_phase = pooled.spread(
            np.linalg.solve(normal + ridge * (1 + size / 4), pooled.products(recent, residual))
        )
        by_phase = by_phase.reshape(self._period, SHORT, size, size).swapaxes(0, 1).copy() * (
            self._period > 1
        )
        for part, slope in zip(np.hsplit(recent, SHORT), by_phase, strict=True):
            residual -= periodic(np.ascontiguousarray(part), slope)
        whiten = pooled.spread(_whitening(pooled, residual, weight))
        return Autoregression(self._lags, slopes.reshape(-1, size, size), by_phase, whiten)

    def _regress(self, normal: Array, right: Array, squares: Array, count: float) -> Array:
        from scipy.linalg import lapack

        slopes = np.empty_like(right)
        if not self._noise.any():
            self._noise[:] = 0.1 * squares / max(count, 1) + 1e-12
        for k, (groups, variance) in enumerate(zip(self._groups, self._variance, strict=True)):
            ridge = self._noise[k] / variance + 1e-11 * np.diag(normal)
            inverse = lapack.dtrtri(np.linalg.cholesky(normal + np.diag(ridge)), lower=1)[0]
            own = slopes[:, k] = inverse.T @ (inverse @ right[:, k])
            # MacKay's update: a group's variance is its sum of squares over its degrees of freedom.
            used = np.bincount(groups, 1 - ridge * np.einsum("ij,ij->j", inverse, inverse))
            variance[:] = np.maximum(divide(np.bincount(groups, own**2), used), 1e-8)[groups]
            left = squares[k] - 2 * own @ right[:, k] + own @ normal @ own
            self._noise[k] = max(left, 0) / max(count - used.sum(), 1) + 1e-12
        return slopes


class _Pooling:
    """Sums over the steps at and near each of a few phases."""

    def __init__(self, period: int) -> None:
        self._period, count = period, min(period, _PHASES)
        distance = (
            np.arange(period) * count / period - np.arange(count)[:, None] + count / 2
        ) % count - count / 2
        self._gather = np.exp(-0.5 * (distance / max(count / 32, 0.5)) ** 2)
        self._nearest = np.abs(distance).argmin(axis=0)

    def products(self, left: Array, right: Array) -> Array:
        first, second = (
            each.reshape(-1, self._period, each.shape[1]).swapaxes(0, 1) for each in (left, right)
        )
        return np.tensordot(self._gather, first.mT @ second, 1)

    def spread(self, pooled: Array) -> Array:
        return pooled[self._nearest]


def _whitening(pooled: _Pooling, residual: Array, weight: Array) -> Array:
    """Steady each phase's variances, and then its correlations, toward the overall ones."""
    size, total = residual.shape[1], max((weight**2).sum(), 1)
    overall = (residual.T @ residual + np.diag((residual**2).mean(axis=0)) * size) / total
    overall += 1e-10 * np.eye(size)
    sums, count = (
        pooled.products(residual, residual),
        pooled.products(weight[:, None], weight[:, None]),
    )
    ratio = (np.einsum("pkk->pk", sums) / np.diag(overall) + _PHASE_PRIOR) / (
        count[:, 0] + _PHASE_PRIOR
    )
    prior = _PHASE_PRIOR * size
    covariance = (sums + prior * overall * np.sqrt(ratio[:, :, None] * ratio[:, None])) / (
        count + prior
    )
    return lower_inverse(np.linalg.cholesky(covariance)).mT
