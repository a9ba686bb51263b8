"""A cheap choice of the series that tell most about another, before any model is fitted."""

import numpy as np

from .._core.arrays import Array, divide

#: A helper may lead or follow the series by so many steps.
_LAGS = 8
#: This share of each variance counts as noise, so that exact copies can be chosen too.
_NOISE = 1e-6


def most_telling(y: Array, others: Array, count: int) -> Array:
    """Choose `count` of the `others` (T, S) for the series `y` (T,), by forward selection.

    Each is the one that explains most of what the earlier ones leave of its levels or changes.
    """
    padded = np.pad(y, _LAGS, constant_values=np.nan)
    shifted = np.lib.stride_tricks.sliding_window_view(padded, 2 * _LAGS + 1)
    table = np.c_[others, shifted]
    left = np.array([_correlation(table), _correlation(np.diff(table, axis=0))])
    # A helper is of use only where it has readings in the gaps.
    presence = 1 + np.sum(~np.isnan(others[np.isnan(y)]), axis=0)
    n = others.shape[1]
    chosen: list[int] = []
    for _ in range(count):
        variance = np.diagonal(left, axis1=1, axis2=2) + _NOISE
        explained = left[:, :n, n:] ** 2 / variance[:, :n, None] / variance[:, None, n:]
        gain = presence * explained.max(axis=(0, 2))
        gain[chosen] = -1
        best = int(gain.argmax())
        chosen.append(best)
        factor = left[:, best] / np.sqrt(variance[:, best, None])
        left -= factor[:, :, None] * factor[:, None, :]
    return np.array(chosen)


def anomalies(table: Array) -> Array:
    """Return the columns less their means, with zeros in their gaps, and of unit length."""
    seen = ~np.isnan(table)
    mean = divide(np.nansum(table, axis=0), seen.sum(axis=0))
    centred = np.where(seen, table - mean, 0)
    return divide(centred, np.linalg.norm(centred, axis=0))


def _correlation(table: Array) -> Array:
    columns = anomalies(table)
    return columns.T @ columns
