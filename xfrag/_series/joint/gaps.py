"""The conditional mean of the missing values under an autoregression, and draws of them.

Both minimise a sum of squares over the missing values, by conjugate gradients. The preconditioner
is the banded precision of a short autoregression.
"""

import numpy as np

from ..._core.arrays import Array
from .autoregression import SHORT, Autoregression
from .phases import Phases

_MOST_STEPS = 200
#: The share of its diagonal that is added to the preconditioner, so that it stays regular.
_JITTER = 1e-10


class Gaps:
    def __init__(
        self,
        model: Autoregression,
        short: Autoregression,
        phases: Phases,
        missing: Array,
        tether: Array,
    ) -> None:
        """`tether` (T, S) is the precision that ties each missing value to its anchor."""
        from scipy.linalg import cholesky_banded

        self._model = model
        self._phases = phases
        self._where = np.flatnonzero(missing)
        self._tether = tether.flat[self._where]
        self._precision = model.W @ model.W.mT
        if not missing.any():
            return
        band = _band(short, phases, missing)
        band[0] = (1 + _JITTER) * band[0] + self._tether
        self._factor = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)

    def solve(
        self,
        anchor: Array,
        start: Array,
        volatility: Array,
        tolerance: float,
        random: np.random.Generator | None = None,
    ) -> Array:
        """Equation (S15): improve the missing values of `start`; with `random`, to a draw.

        What is left of the error is about `tolerance` standard errors.
        """
        from scipy.linalg.lapack import dpbtrs

        model, phases, where = self._model, self._phases, self._where
        if not len(where):
            return start
        u = phases.times(model.shocks(start, phases, anchor[0]) / volatility, model.W)
        pull = self._tether * (anchor - start).flat[where]
        if random is not None:
            u -= random.standard_normal(u.shape)
            pull += np.sqrt(self._tether) * random.standard_normal(len(where))
        push = model.shocks_transposed(phases.times(u, model.W.mT) / volatility, phases)
        residual = pull - push.flat[where]

        scale = volatility.flat[where]
        change = np.zeros(len(where))
        direction = np.zeros(len(where))
        previous = 1.0
        for _ in range(_MOST_STEPS):
            guess = scale * dpbtrs(self._factor, scale * residual, lower=1)[0]
            size = guess @ residual
            if size <= tolerance**2 * len(where):
                break
            direction = guess + size / previous * direction
            previous = size
            response = self._times_precision(direction, volatility)
            step = size / (direction @ response)
            change += step * direction
            residual -= step * response
        x = start.copy()
        x.flat[where] += change
        return x

    def _times_precision(self, direction: Array, volatility: Array) -> Array:
        x = np.zeros(volatility.size)
        x[self._where] = direction
        e = self._model.shocks(x.reshape(volatility.shape), self._phases) / volatility
        e = self._phases.times(e, self._precision) / volatility
        x = self._model.shocks_transposed(e, self._phases)
        return x.ravel()[self._where] + self._tether * direction


def _band(model: Autoregression, phases: Phases, missing: Array) -> Array:
    """Return the precision of the missing values, as LAPACK stores a lower band."""
    T, S = missing.shape
    # The standardised shock at step t is the sum over the lags of x[t - lag] @ acts[lag, bin].
    acts = np.concatenate([model.W[None], -(model.A[:, None] + model.D) @ model.W])
    # There are no shocks beyond the record: those steps fall in one more bin, of zeros.
    acts = np.pad(acts, [(0, 0), (0, 1), (0, 0), (0, 0)])
    bins = np.r_[phases.bin, np.full(SHORT, len(model.W))]
    step, series = np.nonzero(missing)
    ahead = bins[step[:, None] + np.arange(SHORT + 1)]
    codes = np.ravel_multi_index(tuple(ahead.T), (acts.shape[1],) * (SHORT + 1))
    _, first, kind = np.unique(codes, return_index=True, return_inverse=True)
    # For each run of bins: the precision between a step and those up to SHORT later; then zeros.
    blocks = np.zeros((len(first), S, SHORT + 2, S))
    for apart in range(SHORT + 1):
        for lag in range(apart, SHORT + 1):
            bin_ = ahead[first, lag]
            blocks[:, :, apart] += acts[lag, bin_] @ acts[lag - apart, bin_].mT

    reach = np.searchsorted(step, step + SHORT, side="right") - np.arange(len(step))
    places = np.r_[step * S + series, np.full(reach.max() - 1, (T + SHORT + 1) * S)]
    later = np.lib.stride_tricks.sliding_window_view(places, reach.max())
    column = np.minimum(later - step[:, None] * S, (SHORT + 1) * S)
    column += ((kind * S + series) * (SHORT + 2) * S)[:, None]
    return blocks.ravel().take(column).T
