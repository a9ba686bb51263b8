"""Which values of a helper are believed: no codes, spikes, stuck stretches or far-off values.

The limits are learned in the fit and judge each curve alone, so chunks do not matter.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.mistakes import RUN_OFFSET, far_out, far_outside, is_code, limit_of, span_of
from ..data.curves import Curves


class Screen(NamedTuple):
    """The limits for one helper. The default lets everything pass."""

    #: The `span_of` the sound values in the fit.
    low: float = -np.inf
    median: float = 0.0
    high: float = np.inf
    #: How far a point may stand out from both its neighbours, and how often it may be repeated.
    spike: float = np.inf
    run: float = np.inf

    @classmethod
    def of_numbers(cls, values: Array) -> Screen:
        values = values[~(np.isnan(values) | is_code(values))]
        if not len(values):
            return cls()
        return cls(*span_of(values[~far_out(values)]))

    @classmethod
    def of_curves(cls, curves: Curves) -> Screen:
        screen = cls.of_numbers(curves.value)
        curves = curves.keep(~screen.is_far(curves.value))
        if not len(curves.value):
            return screen
        spike = limit_of(_lesser_step(curves))
        starts, lengths = _runs(curves)
        run = limit_of(lengths[~screen._rests(curves.value[starts])] + RUN_OFFSET) - RUN_OFFSET
        return screen._replace(spike=spike, run=run)

    def is_far(self, values: Array) -> Array:
        return far_outside(values, self.low, self.median, self.high)

    def suspects(self, curves: Curves) -> Array:
        """Tell which points of the curves are not believed."""
        suspect = self.is_far(curves.value)
        rest = curves.keep(~suspect)
        if len(rest.value):
            suspect[~suspect] = self._is_spike(rest) | self._is_stuck(rest)
        return suspect

    def _is_spike(self, curves: Curves) -> Array:
        before, after = _steps(curves)
        return (before * after < 0) & (_lesser_step(curves) > self.spike)

    def _is_stuck(self, curves: Curves) -> Array:
        _, lengths = _runs(curves)
        return np.repeat(lengths > self.run, lengths) & ~self._rests(curves.value)

    def _rests(self, values: Array) -> Array:
        """A variable may stay at an extreme for long, as solar power does at night."""
        return (values <= self.low) | (values >= self.high)


def _steps(curves: Curves) -> tuple[Array, Array]:
    """Return the step to each point and the step from it; 0 at the ends of a curve."""
    steps = np.pad(np.diff(curves.value) * curves.joined, 1)
    return steps[:-1], steps[1:]


def _lesser_step(curves: Curves) -> Array:
    return np.abs(_steps(curves)).min(axis=0)


def _runs(curves: Curves) -> tuple[Array, Array]:
    """Return the start and the length of each run of equal values within a curve."""
    is_repeat = (np.diff(curves.value) == 0) & curves.joined
    starts = np.flatnonzero(np.r_[True, ~is_repeat])
    return starts, np.diff(starts, append=len(curves.value))
