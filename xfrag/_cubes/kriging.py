"""The conditional mean of the missing cells, by conjugate gradients."""

import math

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis
from .gaps import Gaps
from .patterns import Patterns

#: The preconditioner is the covariance, with its modes capped at multiples of their harmonic mean.
#: The lower cap holds beside a reading, and the higher one deep in a cloud.
_EDGE_CAP = 50.0
_DEEP_CAP = 30_000.0
#: The distance, in steps, over which the one gives way to the other.
_DEEP = 6.0
#: The higher cap is worth its cost only for this share of the modes along an axis of space.
_COARSE = 1 / 3
#: Clouds differ between images, so each image's own precision has this share in it.
_OWN_SHARE = 0.2
#: A small cube may take more steps than were asked for: as many as touch so many cells.
_FREE_CELLS = 500_000
#: The solver stops once the error is this share of a standard error, in the mean square.
_TOLERANCE = 1e-3


class Kriging:
    """A normal field with the mean 0, whose modes have the variances `S`."""

    def __init__(self, basis: Basis, S: Array, patterns: Patterns | None = None) -> None:
        self.basis = basis
        self.root = np.sqrt(S)
        self._patterns = patterns
        self._inverse = 1 / S
        mixed = (1 - _OWN_SHARE) * self._inverse + _OWN_SHARE * self._inverse.mean(axis=0)
        self._edge = 1 / (mixed + mixed.mean() / _EDGE_CAP)
        coarse = tuple([slice(None), *(slice(math.ceil(_COARSE * n)) for n in S.shape[1:])])
        self._deep = 1 / (mixed[coarse] + mixed.mean() / _DEEP_CAP) - self._edge[coarse]

    def precision(self, cube: Array) -> Array:
        """Equation (F5): multiply by Q, the inverse of the covariance."""
        if self._patterns is None:
            return self.basis.filtered(cube, self._inverse)
        white = self.basis.forward(cube) / self.root
        return self.basis.inverse(self._patterns.precision(white) / self.root)

    def completed(self, start: Array, gaps: Gaps, steps: int) -> Array:
        """Equation (F6): move the missing cells of `start` toward Q x = 0 there."""
        missing = (~gaps.seen).astype(REAL)
        depth = -np.expm1(-gaps.way / REAL(_DEEP))
        enough = _TOLERANCE**2 * missing.sum()
        x = start.copy()
        residual = -self.precision(x) * missing
        direction = np.zeros_like(x)
        last = 1.0
        for _ in range(max(steps, _FREE_CELLS // x.size)):
            z = self.basis.filtered(residual, self._edge)
            z *= missing
            z += depth * self.basis.filtered(depth * residual, self._deep)
            size = float(np.vdot(residual, z))
            if size <= enough:
                break
            direction *= size / last
            direction += z
            pushed = self.precision(direction)
            pushed *= missing
            length = size / float(np.vdot(direction, pushed))
            x += length * direction
            residual -= length * pushed
            last = size
        return x
