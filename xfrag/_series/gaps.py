"""The conditional mean of the missing values under an autoregression, and draws of them.

Both minimise the sum of squared standardised shocks over the missing values, by conjugate
gradients. The preconditioner is the banded precision of a short autoregression.
"""

from __future__ import annotations

import numpy as np

from .._core.arrays import Array
from .autoregression import SHORT, Autoregression, periodic

_MOST_STEPS = 200


class Gaps:
    def __init__(self, model: Autoregression, short: Autoregression, missing: Array) -> None:
        from scipy.linalg import cholesky_banded

        self._model, self._where = model, np.flatnonzero(missing)
        self._precision = model.whiten @ model.whiten.mT
        self._factor = cholesky_banded(_band(short, missing), lower=True, check_finite=False)

    def solve(
        self,
        values: Array,
        normals: Array | None = None,
        tolerance: float = 0.01,
        scale: Array | float = 1.0,
    ) -> Array:
        """Improve the missing ones among `values`; with `normals` (T, S), to a draw.

        The shocks are `scale` (T, S) times those of the model. What is left of the error is
        about `tolerance` standard errors.
        """
        from scipy.linalg.lapack import dpbtrs

        model, where = self._model, self._where
        own = np.broadcast_to(scale, values.shape).flat[where]
        standard = periodic(model.shocks(values) / scale, model.whiten)
        standard = standard if normals is None else standard - normals
        left = -model.shocks_transposed(periodic(standard, model.whiten.mT) / scale).ravel()[where]
        change, direction, before = np.zeros(len(where)), np.zeros(len(where)), 1.0
        spread = np.zeros_like(values)
        for _ in range(_MOST_STEPS):
            guess = own * dpbtrs(self._factor, own * left, lower=1)[0]
            if (size := guess @ left) <= tolerance**2 * len(where):
                break
            direction, before = guess + size / before * direction, size
            spread.ravel()[where] = direction
            pushed = model.shocks_transposed(
                periodic(model.shocks(spread) / scale, self._precision) / scale
            ).ravel()[where]
            step = size / (direction @ pushed)
            change += step * direction
            left -= step * pushed
        out = values.copy()
        out.ravel()[where] += change
        return out


def _band(model: Autoregression, missing: Array) -> Array:
    """Return the precision of the missing values as LAPACK stores a lower band."""
    period, size = model.whiten.shape[:2]
    # The standardised shock at a phase is the sum over the lags of values times these.
    acts = np.concatenate(
        [model.whiten[None], -(model.slopes[:, None] + model.by_phase) @ model.whiten]
    )
    blocks = np.zeros((period, size, SHORT + 2, size))
    for apart in range(SHORT + 1):
        for lag in range(apart, SHORT + 1):
            blocks[:, :, apart] += np.roll(acts[lag] @ acts[lag - apart].mT, -lag, axis=0)
    step, series = np.nonzero(missing)
    where, table = step * size + series, blocks.reshape(period * size, -1)
    width = int((np.searchsorted(step, step + SHORT, side="right") - np.arange(len(step))).max())
    later = np.lib.stride_tricks.sliding_window_view(np.r_[where, np.full(width - 1, 2**62)], width)
    column = np.minimum(later - step[:, None] * size, (SHORT + 1) * size)
    band = table.ravel().take(column + (where % len(table) * table.shape[1])[:, None])
    band[:, 0] *= 1 + 1e-10
    return band.T
