"""The grid and the spline basis of the likelihood estimator, finer where the data is dense."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..data.survey import Survey

#: Two nodes for each spline of the largest basis, so that straight lines between them suffice.
_NODES = 201


class Domain(NamedTuple):
    grid: Array
    #: The nodes on [0, 1]: as they are, and moved half way to the quantiles of the data.
    unit: Array
    warped: Array
    #: Whether the nodes are the curves' own few points.
    is_shared: bool

    @classmethod
    def of(cls, survey: Survey) -> "Domain":
        steps = np.linspace(0, 1, _NODES)
        place = (survey.sample.argument - survey.low) / survey.span
        counts = np.bincount((place * (_NODES - 1) + 0.500001).astype(int), minlength=_NODES)
        # Smoothed, or the warp would put kinks into every function of it.
        kernel = np.exp(-0.5 * ((steps - steps[:, None]) / 0.05) ** 2)
        density = kernel @ counts / kernel.sum(axis=1)
        mass = np.r_[0, np.cumsum(density[1:] + density[:-1])]
        warp = (steps + mass / mass[-1]) / 2
        grid = survey.nodes(_NODES)
        if survey.distinct is None:
            grid[1:-1] = survey.low + survey.span * np.interp(steps[1:-1], warp, steps)
        unit = (grid - grid[0]) / (grid[-1] - grid[0])
        return cls(grid, unit, np.interp(unit, steps, warp), survey.distinct is not None)

    def basis(self, size: int) -> Array:
        """Return at most `size` cubic splines, orthonormal over the nodes: (G, size)."""
        from scipy.interpolate import BSpline  # Slow to import, and needed for fitting only.

        if size >= len(self.grid):
            return np.eye(len(self.grid))
        degree = min(3, size - 1)
        knots = np.interp(np.linspace(0, 1, size + 1 - degree), self.warped, self.unit)
        splines = BSpline(np.pad(knots, degree, "edge"), np.eye(size), degree)(self.unit)
        vectors, sizes, _ = np.linalg.svd(splines, full_matrices=False)
        return vectors[:, sizes > 1e-6 * sizes[0]]

    def roughness(self, basis: Array) -> Array:
        """Return the integrated squared second derivative, as a form in the coefficients."""
        # Nodes that nearly coincide must not make the form singular.
        steps = np.maximum(np.diff(self.warped), 0.2 / len(self.grid))[:, None]
        bend = np.diff(np.diff(basis, axis=0) / steps, axis=0) / np.sqrt(steps[1:] + steps[:-1])
        return bend.T @ bend
