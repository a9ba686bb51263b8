"""Warn of values that neither the fitted curves nor those of a block make plausible."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, Range
from .._core.estimate import Estimate
from .._curves.data.curves import Curves
from .._curves.data.envelope import Envelope
from .task import Task


@dataclass
class Guard:
    task: Task
    curves: Curves

    def check(self, points: Array, value: Array, stderr: Array) -> None:
        """Check values at `points`. Beyond the measured range there is nothing to compare with."""
        process, scale, shown = self.task.process, self.task.scale, value
        grid, fitted = process.measured_grid, process.envelope
        if process.measured_range:
            value = np.where(process.in_measured_range(points), value, np.nan)
        if scale:
            value, upper = scale.forward(value), scale.forward(value + stderr)
            stderr = upper - value
        if len(grid) < 2 or (fitted and not fitted.absurd(grid, points, value, stderr).any()):
            return
        absurd = self._envelope.absurd(grid, points, value, stderr)
        if absurd.any():
            point = np.broadcast_to(points, value.shape)[absurd][0]
            self.task.alerts.absurd(shown[absurd][0], point, point)

    def check_estimate(self, points: Array, estimate: Estimate) -> None:
        self.check(points, estimate.value, np.sqrt(estimate.variance))

    def check_integrals(self, between: Range, integrals: Estimate) -> None:
        """Check the mean levels of curves without a transform, of which no value was computed."""
        process = self.task.process
        grid, fitted = process.measured_grid, process.envelope
        if len(grid) < 2 or not process.in_measured_range(np.array(between)).all():
            return
        length = between[1] - between[0]
        level = integrals.value / length
        stderr = np.sqrt(integrals.variance) / length
        if fitted and not fitted.absurd_on_average(grid, between, level, stderr).any():
            return
        absurd = self._envelope.absurd_on_average(grid, between, level, stderr)
        if absurd.any():
            self.task.alerts.absurd(level[absurd][0], *between)

    @cached_property
    def _envelope(self) -> Envelope:
        """That of the block and the fit together. It takes time, so the fit's is tried first."""
        process = self.task.process
        own = Envelope.of(self.curves, process.measured_grid)
        return own.merge(process.envelope) if process.envelope else own
