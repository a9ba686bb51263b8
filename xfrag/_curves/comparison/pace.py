"""PACE (Yao, Müller and Wang, 2005): conditional scores on the whole domain's eigenfunctions."""

import numpy as np

from ..._core.arrays import Array
from ..paper.eigen import Spectra
from ..paper.expansion import Expansion


class Pace(Expansion):
    def _spectra(self, observed: Array) -> Spectra:
        """Equation (32): the scores of (31), on the eigenfunctions of the whole domain."""
        return super()._spectra(
            np.ones_like(observed) & self._process.in_measured_range(self.nodes)
        )

    def _iterate(self, weights: Array, observed: Array, which: Array) -> None:
        """Those eigenfunctions reach everywhere in one step."""
