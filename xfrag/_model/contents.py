"""What a `Model` holds, as the rest of the package sees it."""

from typing import NamedTuple

from .._core.arrays import Array
from .._curves.fit import Fit
from .._labels.read.variable import Label
from .header import Header


class Contents(NamedTuple):
    header: Header
    #: One for each label that had enough data; under () if there are no labels.
    fits: dict[Label, Fit]

    @property
    def grid(self) -> Array:
        """The finest grid among the labels, which all span the same range."""
        return max((fit.process.grid for fit in self.fits.values()), key=len)

    @property
    def domain(self) -> tuple[float, float]:
        return self.grid[0], self.grid[-1]

    def on(self, points: Array) -> "Contents":
        """Interpolate the moments to ascending points within their range."""
        fits = {
            label: fit._replace(process=fit.process.on(points)) for label, fit in self.fits.items()
        }
        return Contents(self.header, fits)
