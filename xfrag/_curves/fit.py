"""All that was fitted for one label of one variable."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .context.record import Context
from .process import Process


class Fit(NamedTuple):
    #: The moments of the curves, each taken alone.
    process: Process
    context: Context | None = None

    def noise(self, points: Array) -> Array:
        """Return the variance of the noise that reconstruction assumes; NaN out of range.

        A context explains part of what is noise to a curve alone, so it has its own estimate.
        """
        process = self.context.processes[0] if self.context else self.process
        variance = np.interp(points, process.grid, process.noise)
        return np.where(self.process.in_range(points), variance, np.nan)
