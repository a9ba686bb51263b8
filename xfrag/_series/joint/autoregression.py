"""A vector autoregression whose first lags and whose shocks depend on the phase.

Tables are (T, S), and matrices act from the right on their rows.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.calibration import MEAN_SIZE
from ..._core.linalg import lower_inverse
from ..._core.ridge import NormalEquations, mackay_update
from ..clock import Clock
from .phases import Phases

#: The coefficients of the lags from 1 to this depend on the phase.
SHORT = 2
#: The lags that every series has.
_RECENT = (1, 2, 3, 5, 8)
#: With a cycle, these fractions of its period are lags too. Without one, these distant lags.
_FRACTIONS = (48, 16, 4, 2)
_DISTANT = (13, 21, 34, 55, 89)
#: The record must be so many times as long as a lag.
_TIMES_A_LAG = 4
#: An equation has about so many coefficients at most for the other series, the recent lags first.
_CROSS_COEFFICIENTS = 200
#: The ridge on the coefficients of a phase counts as so many steps, and as a quarter of that
#: again for each series.
_PHASE_RIDGE = 100.0
#: For each series, so many steps' worth of the overall covariance steady that of a phase.
_PHASE_PRIOR = 5.0
#: Standardised shocks keep this variance at least, so that exact relations stay regular.
_LEAST_VARIANCE = 1e-10
#: The design is built for so many steps at a time, which bounds its memory.
_ROWS = 4096


def shifted(x: Array, lag: int, before: Array | float = 0.0) -> Array:
    """Return x[t - lag], with `before` where that precedes the record."""
    out = np.empty_like(x)
    out[:lag] = before
    out[lag:] = x[:-lag]
    return out


class Autoregression(NamedTuple):
    lags: Array
    #: (the first lags, S, S): those at which the series act on each other.
    A: Array
    #: (the other lags, S): those at which each acts on itself alone.
    a: Array
    #: (SHORT, bins, S, S): what the phase adds to the first of `A`.
    D: Array
    #: (bins, S, S): times this, the shocks are independent and standard.
    W: Array

    def shocks(self, x: Array, phases: Phases, before: Array | None = None) -> Array:
        """Equation (S12): the shocks of `x`, which is `before` (S,) ahead of the record, or 0."""
        e = np.array(x, float, order="C")
        for lag, A in zip(self.lags, self.A, strict=False):
            _subtract(e[lag:], x[:-lag], A)
            e[:lag] -= 0 if before is None else before @ A
        for lag, a in zip(self.lags[len(self.A) :], self.a, strict=True):
            e[lag:] -= x[:-lag] * a
            e[:lag] -= 0 if before is None else before * a
        if len(self.W) > 1:
            recent = _recent(x, 0.0 if before is None else before)
            e -= phases.times(recent, np.hstack(list(self.D)))
        return e

    def shocks_transposed(self, e: Array, phases: Phases) -> Array:
        x = np.array(e, float, order="C")
        for lag, A in zip(self.lags, self.A, strict=False):
            _subtract(x[:-lag], e[lag:], A.T)
        for lag, a in zip(self.lags[len(self.A) :], self.a, strict=True):
            x[:-lag] -= e[lag:] * a
        if len(self.W) > 1:
            recent = phases.times(e, np.hstack(list(self.D)).mT)
            for lag, part in enumerate(np.hsplit(recent, SHORT), 1):
                x[:-lag] -= part[lag:]
        return x


def _subtract(total: Array, rows: Array, matrix: Array) -> None:
    """Do `total -= rows @ matrix` in half the time. `total` must hold contiguous doubles."""
    from scipy.linalg.blas import dgemm

    if total.size:
        dgemm(-1.0, matrix.T, rows.T, 1.0, total.T, overwrite_c=True)


def _recent(x: Array, before: Array | float) -> Array:
    return np.hstack([shifted(x, lag, before) for lag in range(1, SHORT + 1)])


def lags_for(clock: Clock) -> Array:
    """Return the recent lags, and those around the first two cycles, in the order of their use."""
    lags = [*_RECENT]
    if clock.cycles:
        P = clock.period
        lags += [P, P + 1, *(P // each for each in _FRACTIONS), P - 1, 2 * P, 2 * P + 1]
    else:
        lags += _DISTANT
    for cycle in clock.cycles[1:2]:
        lags += [cycle.size, cycle.size + 1]
    longest = max(len(clock.t) // _TIMES_A_LAG, SHORT)
    return np.array([lag for lag in dict.fromkeys(lags) if 0 < lag <= longest])


class Fitter:
    """Fits to one draw of the whole table after another, and refines its ridges meanwhile."""

    def __init__(self, lags: Array, size: int) -> None:
        self._lags = lags
        self._n_cross = min(max(_CROSS_COEFFICIENTS // size, SHORT), len(lags))
        number = np.repeat(np.arange(len(lags)), size)
        source = np.tile(np.arange(size), len(lags))
        is_other = source != np.arange(size)[:, None]
        reach = np.digitize(lags[number], [SHORT + 1, max(_RECENT) + 1])
        #: For each equation: its columns, their groups, their prior variances, and its noise.
        self._columns = [np.flatnonzero(~each | (number < self._n_cross)) for each in is_other]
        self._group = 2 * reach + is_other
        self._tau2 = np.where(is_other, 0.1 / size, 1.0) / 4.0**reach
        self._sigma2 = np.zeros(size)

    def fit(self, x: Array, weight: Array, phases: Phases) -> Autoregression:
        """Equation (S13): each step's equation is multiplied by its `weight` (T,)."""
        size = x.shape[1]
        products = self._products(x, weight)
        slopes = self._regress(products, float(weight @ weight)).reshape(-1, size, size)
        n_bins = len(phases.members)
        model = Autoregression(
            self._lags,
            slopes[: self._n_cross],
            np.einsum("lkk->lk", slopes[self._n_cross :]).copy(),
            np.zeros((SHORT, n_bins, size, size)),
            np.ones((1, size, size)),
        )
        e = model.shocks(x, phases, x[0]) * weight[:, None]
        if n_bins > 1:
            recent = _recent(x, x[0]) * weight[:, None]
            D = _by_phase(recent, e, weight, phases)
            e -= phases.times(recent, D)
            model = model._replace(D=np.stack(np.hsplit(D, SHORT)))
        W = _whitening(e, weight, phases)
        # Weights that favour small shocks understate the size of all, and so that of the draws.
        used = weight > 0
        z = phases.times(e, W)[used] / weight[used, None]
        return model._replace(W=W / max(np.abs(z).mean() / MEAN_SIZE, 1))

    def _products(self, x: Array, weight: Array) -> Array:
        """Return the products of all lagged series and, last, the present ones."""
        lags = np.r_[self._lags, 0]
        products = np.zeros((len(lags) * x.shape[1],) * 2)
        for steps in np.split(np.arange(len(x)), range(_ROWS, len(x), _ROWS)):
            columns = x.take(np.maximum(steps[:, None] - lags, 0), axis=0).reshape(len(steps), -1)
            columns *= weight[steps, None]
            products += columns.T @ columns
        return products

    def _regress(self, products: Array, n: float) -> Array:
        size = len(self._columns)
        slopes = np.zeros((len(products) - size, size))
        for k, columns in enumerate(self._columns):
            target = k - size
            XtX = products[np.ix_(columns, columns)]
            XtX[np.diag_indices_from(XtX)] *= 1 + _LEAST_VARIANCE
            yty = products[target, target] + _LEAST_VARIANCE
            sums = NormalEquations(XtX, products[columns, target], yty, n)
            sigma2 = self._sigma2[k] or 0.1 * yty / max(n, 1)
            ridge = mackay_update(sums, self._group[k, columns], self._tau2[k, columns], sigma2)
            slopes[columns, k], self._tau2[k, columns], self._sigma2[k] = ridge
        return slopes


def _by_phase(recent: Array, e: Array, weight: Array, phases: Phases) -> Array:
    """Regress the shocks on the recent values, in each bin."""
    # The ridge is relative to the overall moments, so that smooth series are corrected too.
    moments = recent.T @ recent / max(weight @ weight, 1)
    moments += _LEAST_VARIANCE * np.eye(len(moments))
    ridge = _PHASE_RIDGE * (1 + e.shape[1] / 4) * moments
    return np.linalg.solve(phases.products(recent, recent) + ridge, phases.products(recent, e))


def _whitening(e: Array, weight: Array, phases: Phases) -> Array:
    """Steady each bin's variances, and then its correlations, toward the overall ones."""
    size = e.shape[1]
    overall = e.T @ e + size * np.diag(np.mean(e**2, axis=0))
    overall = overall / max(weight @ weight, 1) + _LEAST_VARIANCE * np.eye(size)
    sums = phases.products(e, e)
    count = phases.products(weight[:, None], weight[:, None])
    ratio = np.einsum("bkk->bk", sums) / np.diag(overall)
    ratio = (ratio + _PHASE_PRIOR) / (count[:, 0] + _PHASE_PRIOR)
    prior = overall * np.sqrt(ratio[:, :, None] * ratio[:, None])
    covariance = (sums + _PHASE_PRIOR * size * prior) / (count + _PHASE_PRIOR * size)
    return lower_inverse(np.linalg.cholesky(covariance)).mT
