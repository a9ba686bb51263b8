"""The number of components, by the paper's GCV criterion for one missing part."""

from collections.abc import Callable

import numpy as np

from ..._core.arrays import Array, divide, nearest
from ..data.curves import Batch, Curves
from ..data.observed import Intervals

#: Given each curve's observed set, its points inside and its points outside: the errors at
#: the latter with 1, 2, ... components, (n, m, k).
_ErrorsByCount = Callable[[Array, Batch, Batch], Array]

#: With fewer curves the choice is chance; more would only cost time.
_FEWEST_CURVES = 5
_MOST_CURVES = 40
#: Real data may have no complete curve, so one that covers this share of a set serves.
_COVERED = 0.9
#: So many errors at a time fit the cache.
_CACHE_VALUES = 2**17


class Gcv:
    """Cuts reference curves to an observed set, and scores their reconstruction beyond it."""

    def __init__(self, reference: Curves, grid: Array, max_gap: float) -> None:
        self._reference = reference
        self._node = nearest(grid, reference.argument)
        self._covered = Intervals.of(reference, max_gap).on_grid(grid).astype(float)
        self._points = np.zeros_like(self._covered)
        np.add.at(self._points, (reference.owner, self._node), 1)

    def choose(
        self, observed: Array, missing: Array, ranks: Array, errors: _ErrorsByCount
    ) -> Array:
        """Return the best number of components for each set, or 0 where too few curves serve.

        A curve serves if it covers nine tenths of the observed set and has points in the
        missing part. Those that reach furthest are used, so complete curves come first.
        """
        serves = observed @ self._covered.T >= _COVERED * observed.sum(axis=1, keepdims=True)
        serves &= (observed @ self._points.T > 0) & (missing @ self._points.T > 0)
        available = serves.sum(axis=1)
        serves &= available[:, None] >= _FEWEST_CURVES
        best = np.argsort(-(missing @ self._covered.T) * serves, axis=1, kind="stable")
        sets, place = np.nonzero(np.take_along_axis(serves, best[:, :_MOST_CURVES], axis=1))
        rows = best[sets, place]

        counts = np.arange(1, max(1, ranks.max()) + 1)
        squares = np.zeros((len(observed), len(counts)))
        size = max(1, _CACHE_VALUES // (self._reference.counts.max(initial=1) * len(counts)))
        nodes = self._reference.with_values(self._node)
        for start in range(0, len(rows), size):
            which = sets[start : start + size]
            curves = nodes.take(rows[start : start + size])
            place_in_set = which[curves.owner], curves.value
            curves = self._reference.take(rows[start : start + size])
            outside = curves.keep(missing[place_in_set]).padded()
            error = errors(which, curves.keep(observed[place_in_set]).padded(), outside)
            weight = outside.valid / outside.valid.sum(axis=1, keepdims=True)
            np.add.at(squares, which, (weight[:, None, :] @ (error * error))[:, 0, : len(counts)])

        criterion = np.where(
            counts <= ranks[:, None], gcv(squares, counts, available[:, None]), np.inf
        )
        return np.where(serves.any(axis=1), 1 + criterion.argmin(axis=1), 0)


def gcv(squares: Array, n_components: Array, n_curves: Array) -> Array:
    """Equation (26); infinite unless there are more curves than components."""
    freedom = 1 - n_components / np.maximum(n_curves, 1)
    return divide(squares, freedom * np.abs(freedom), np.inf)
