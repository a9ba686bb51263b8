"""Each curve's own mean, as far as its covariates tell it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, locate
from ..._core.estimate import Estimate
from ..data.curves import Curves


class Doubt(NamedTuple):
    """The part of the effects that is not known, as k further components of a curve."""

    #: Psi, (k, G): how an effect varies where its covariate is missing.
    components: Array
    #: (k,): the covariate that each component belongs to.
    covariate: Array
    #: (features, k): the share of each component that stays unknown for a level; 0 for a number.
    left: Array

    def sizes(self, x: Array, is_missing: Array) -> Array:
        """Return s (n, k), from features and from which covariates are missing (n, J)."""
        return x @ self.left + is_missing[:, self.covariate]


class Means(NamedTuple):
    """What the covariates add to the mean of each curve."""

    grid: Array
    #: (n, G).
    shift: Array
    #: s, (n, k): the factors on the components of the `Doubt`.
    sizes: Array

    def take(self, rows: Array) -> Means:
        return Means(self.grid, self.shift[rows], self.sizes[rows])

    def taken_from(self, curves: Curves) -> Curves:
        return curves.with_values(curves.value - self._at(curves.owner, curves.argument))

    def added_to(self, estimate: Estimate, points: Array) -> Estimate:
        """Shift an estimate, which is at shared `points` or at each curve's own."""
        rows = np.arange(len(self.shift))[:, None]
        return estimate._replace(value=estimate.value + self._at(rows, points))

    def _at(self, rows: Array, points: Array) -> Array:
        cell, fraction = locate(self.grid, points)
        return (1 - fraction) * self.shift[rows, cell] + fraction * self.shift[rows, cell + 1]
