"""The conditional mean of the missing cells, by conjugate gradients."""

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis
from .patterns import Patterns

#: The preconditioner is the covariance, with no mode above this many times their harmonic mean.
#: Without that, it pushes the largest scales too hard beside the edge of a cloud.
_CAP = 300.0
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
        self._capped = np.minimum(S, _CAP / self._inverse.mean())

    def precision(self, cube: Array) -> Array:
        """Equation (F5): multiply by Q, the inverse of the covariance."""
        if self._patterns is None:
            return self.basis.filtered(cube, self._inverse)
        white = self.basis.forward(cube) / self.root
        return self.basis.inverse(self._patterns.precision(white) / self.root)

    def completed(self, start: Array, seen: Array, steps: int) -> Array:
        """Equation (F6): move the cells of `start` that are not `seen` toward Q x = 0 there."""
        missing = (~seen).astype(REAL)
        enough = _TOLERANCE**2 * missing.sum()
        x = start.copy()
        residual = -self.precision(x) * missing
        direction = np.zeros_like(x)
        last = 1.0
        for _ in range(max(steps, _FREE_CELLS // x.size)):
            z = self.basis.filtered(residual, self._capped)
            z *= missing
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
