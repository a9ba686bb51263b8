"""Run a method over a block of curves, batch by batch, and flag what each value rests on."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, interpolate, nearest
from .curves import Curves
from .draws import normals
from .methods import METHODS
from .moments import Fit, Options, estimates
from .observed import Intervals, within_reach


class Source(IntEnum):
    OBSERVED = 0
    RECONSTRUCTED = 1
    EXTRAPOLATED = 2
    UNAVAILABLE = 3


class Whole(NamedTuple):
    """Whole curves: (n, points) each, and (n,) for the number of components."""

    value: Array
    stderr: Array
    source: Array
    n_components: Array

    @classmethod
    def unavailable(cls, size: int, width: int, dtype: DTypeLike) -> "Whole":
        return cls(
            np.full((size, width), np.nan, dtype),
            np.full((size, width), np.nan, dtype),
            np.full((size, width), Source.UNAVAILABLE, np.int8),
            np.zeros(size, np.int32),
        )


class Reconstructor:
    """Reconstructs curves at ascending `points`; NaN at those outside the fit's range."""

    def __init__(
        self, fit: Fit, method: str, options: Options, points: Array, max_gap: float
    ) -> None:
        self._moments, self._max_gap, self.width = fit.moments, max_gap, len(points)
        inside = np.flatnonzero(fit.moments.in_range(points))
        self._columns = slice(inside[0], inside[-1] + 1) if len(inside) else slice(0, 0)
        self._points = points[self._columns]
        self._predictor = METHODS[method].predictor(fit, options, self._points)
        self._interpolates = not np.array_equal(self._predictor.nodes, self._points)

    @property
    def noise(self) -> Array:
        """The noise variance at the points."""
        noise = np.full(self.width, np.nan)
        noise[self._columns] = np.interp(self._points, self._moments.grid, self._moments.noise)
        return noise

    def whole(self, curves: Curves, dtype: DTypeLike = float) -> Whole:
        """Reconstruct curves whose points are all in range."""
        out = Whole.unavailable(len(curves), self.width, dtype)
        if not len(self._points):
            return out
        intervals = Intervals.of(curves, self._max_gap)
        observed = intervals.on_grid(self._moments.grid)
        for rows, estimate in estimates(self._predictor, curves, observed):
            variance = np.einsum("nkt,nkt->nt", estimate.error, estimate.error)
            out.value[rows, self._columns] = self._at_points(estimate.value)
            out.stderr[rows, self._columns] = np.sqrt(self._at_points(variance))
            if estimate.n_components is not None:
                out.n_components[rows] = estimate.n_components

        reach = within_reach(observed, self._moments.estimable)
        source = Source.EXTRAPOLATED.value - reach.view(np.int8).take(
            nearest(self._moments.grid, self._points), axis=1
        )
        source *= ~intervals.contain(self._points)
        source[np.isnan(out.value[:, self._columns])] = Source.UNAVAILABLE
        out.source[:, self._columns] = source
        return out

    def draws(self, curves: Curves, n_draws: int, stream: int, start: int) -> Array:
        """Draw (n, n_draws, points) whole curves, for curves from position `start` on."""
        out = np.full((len(curves), n_draws, self.width), np.nan)
        observed = Intervals.of(curves, self._max_gap).on_grid(self._moments.grid)
        for rows, (value, error, _) in estimates(self._predictor, curves, observed):
            scores = normals(stream, start + rows, n_draws, error.shape[1])
            out[rows, :, self._columns] = self._at_points(value[:, None] + scores @ error)
        return out

    def _at_points(self, values: Array) -> Array:
        if not self._interpolates:
            return values
        return interpolate(self._predictor.nodes, values, self._points, axis=-1)
