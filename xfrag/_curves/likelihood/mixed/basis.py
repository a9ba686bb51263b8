"""The grid and the spline basis of the likelihood estimator, finer where the data is dense."""

from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...data.survey import Survey

#: Two nodes for each spline of the largest basis, so that straight lines between them suffice.
_NODES = 201
#: The density of the arguments is smoothed over this share of the range, or the warp would put
#: kinks into every function of it.
_DENSITY_WIDTH = 0.05
#: Rounds to the nearest node. A point half way goes up, whatever its rounding error.
_HALF = 0.500001
_CUBIC = 3
#: Combinations of splines that are this small at the nodes, against the largest, are dropped.
_DEPENDENT = 1e-6
#: The least step, as a share of the usual. Nodes that nearly coincide would make a form singular.
_LEAST_STEP = 0.2


class Domain(NamedTuple):
    grid: Array
    #: The nodes on [0, 1]: as they are (t), and moved half way to the quantiles of the data (w).
    unit: Array
    warped: Array
    #: Whether the nodes are the curves' own few points.
    is_shared: bool

    @classmethod
    def of(cls, survey: Survey) -> "Domain":
        grid = survey.nodes(_NODES)
        is_shared = survey.distinct is not None
        if not is_shared:
            steps = np.linspace(0, 1, _NODES)
            w = warp((survey.sample.argument - survey.low) / survey.span, steps)
            grid[1:-1] = survey.low + survey.span * np.interp(steps[1:-1], w, steps)
        return cls.on(grid, survey.sample.argument)._replace(is_shared=is_shared)

    @classmethod
    def on(cls, grid: Array, arguments: Array) -> "Domain":
        """Return the domain of given nodes, for data at `arguments`."""
        span = grid[-1] - grid[0]
        steps = np.linspace(0, 1, _NODES)
        t = (grid - grid[0]) / span
        return cls(grid, t, np.interp(t, steps, warp((arguments - grid[0]) / span, steps)), False)

    def basis(self, size: int) -> Array:
        """Return at most `size` cubic splines b of (L2), orthonormal over the nodes: (G, p)."""
        from scipy.interpolate import BSpline  # Slow to import, and needed for fitting only.

        if size >= len(self.grid):
            return np.eye(len(self.grid))
        degree = min(_CUBIC, size - 1)
        knots = np.interp(np.linspace(0, 1, size + 1 - degree), self.warped, self.unit)
        splines = BSpline(np.pad(knots, degree, "edge"), np.eye(size), degree)(self.unit)
        vectors, sizes, _ = np.linalg.svd(splines, full_matrices=False)
        return vectors[:, sizes > _DEPENDENT * sizes[0]]

    def curvature_penalty(self, basis: Array) -> Array:
        """Return the integrated squared second derivative, as a form in the coefficients."""
        steps = np.maximum(np.diff(self.warped), _LEAST_STEP / len(self.grid))[:, None]
        slope = np.diff(basis, axis=0) / steps
        curvature = np.diff(slope, axis=0) / np.sqrt(steps[1:] + steps[:-1])
        return curvature.T @ curvature


def warp(arguments: Array, t: Array) -> Array:
    """Equation (L1): w = (t + F(t)) / 2 at equal steps t, for `arguments` on [0, 1]."""
    node = (arguments * (len(t) - 1) + _HALF).astype(int)
    counts = np.bincount(node, minlength=len(t))
    window = np.exp(-0.5 * ((t - t[:, None]) / _DENSITY_WIDTH) ** 2)
    density = window @ counts / window.sum(axis=1)
    mass = np.r_[0, np.cumsum(density[1:] + density[:-1])]
    F = mass / mass[-1]
    return (t + F) / 2
