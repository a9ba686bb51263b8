"""The mean of a series as a function of time: harmonics of its cycles, and spectral lines."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..clock import REPEATS, Clock
from .regression import Whitening, evaluate, regress
from .spectral_lines import MOST_LINES, cos_and_sin, find_lines, refit_lines

#: A wave has two coefficients, and needs so many readings for its fit to leave honest residuals.
_READINGS_A_WAVE = 20
#: The most harmonics of the main cycle, and of any other. More would be fitted to the
#: very readings whose residuals the other models learn from; the drift has the fine shape.
_MAIN_HARMONICS, _OTHER_HARMONICS = 24, 14
#: Stands for the number of a cycle where a wave is a spectral line.
LINE = -1


class Waves(NamedTuple):
    """Each array has an entry for each wave."""

    #: The number of its cycle, or `LINE`.
    cycle: Array
    #: In turns for each turn of its cycle; for a line, for each step.
    frequency: Array

    def design(self, clock: Clock, steps: Array) -> Array:
        times = np.stack([*(each.turns[steps] for each in clock.cycles), clock.t[steps]], axis=1)
        return np.hstack(cos_and_sin(times[:, self.cycle] * self.frequency))

    def take(self, chosen: Array | slice) -> "Waves":
        return Waves(self.cycle[chosen], self.frequency[chosen])

    @property
    def group(self) -> Array:
        """The harmonics within an octave share a penalty. Each line has its own."""
        octave = np.floor(np.log2(np.maximum(self.frequency, 1))).astype(int)
        group = np.where(self.cycle == LINE, -1 - np.arange(len(octave)), self.cycle * 64 + octave)
        return np.tile(group, 2)


class Mean(NamedTuple):
    waves: Waves
    #: Of the cosines, and then of the sines.
    coefficients: Array

    def at(self, clock: Clock) -> Array:
        """Equation (S2), without the level."""
        return evaluate(partial(self.waves.design, clock), self.coefficients, len(clock.t))


NO_MEAN = Mean(Waves(np.empty(0, int), np.empty(0)), np.empty(0))


def fit_mean(t: Array, y: Array, clock: Clock) -> Mean:
    """Fit to the readings `y` at the steps `t`."""
    budget = len(t) // _READINGS_A_WAVE
    if not budget or not np.ptp(y):
        return NO_MEAN
    waves = _harmonics(t, clock, budget)
    # The first harmonics would pass for errors that last.
    first = waves.take(slice(2))
    rough = _fitted(first, t, y, clock, Whitening.likeliest(t, y))
    whiten = Whitening.likeliest(t, y - rough.at(clock)[t])
    mean = _fitted(waves, t, y, clock, whiten)
    lines = find_lines(t, y - mean.at(clock)[t], whiten, min(budget, MOST_LINES))
    if not len(lines):
        return mean
    waves = Waves(np.r_[waves.cycle, np.full(len(lines), LINE)], np.r_[waves.frequency, lines])
    mean = _fitted(waves, t, y, clock, whiten)
    return _fitted(waves, t, y, clock, Whitening.likeliest(t, y - mean.at(clock)[t]))


def refit_mean(t: Array, y: Array, clock: Clock, start: Mean) -> Mean:
    """Fit the waves of a `start` to much the same readings, without a search for lines."""
    if not len(start.coefficients) or not np.ptp(y):
        return NO_MEAN
    whiten = Whitening.likeliest(t, y - start.at(clock)[t])
    is_line = start.waves.cycle == LINE
    frequency = start.waves.frequency.copy()
    if is_line.any():
        harmonics = Mean(start.waves.take(~is_line), start.coefficients[np.tile(~is_line, 2)])
        frequency[is_line] = refit_lines(frequency[is_line], t, y - harmonics.at(clock)[t], whiten)
    return _fitted(Waves(start.waves.cycle, frequency), t, y, clock, whiten)


def _fitted(waves: Waves, t: Array, y: Array, clock: Clock, whiten: Whitening) -> Mean:
    if not len(waves.cycle):
        return NO_MEAN
    return Mean(waves, regress(partial(waves.design, clock), waves.group, t, y, whiten))


def _harmonics(t: Array, clock: Clock, budget: int) -> Waves:
    """Return up to `budget` distinct harmonics that the readings resolve, the lowest first."""
    span = t[-1] - t[0] + 1
    spacing = np.gcd.reduce(np.diff(t))
    rows: list[tuple[int, float]] = []
    taken = np.empty(0)
    for number, cycle in enumerate(clock.cycles):
        if span >= REPEATS * cycle.length:
            k = np.arange(1, 1 + (_OTHER_HARMONICS if number else _MAIN_HARMONICS))
            k = k[2 * k * spacing <= cycle.length]
            is_new = np.abs(k[:, None] / cycle.length - taken).min(axis=1, initial=1) * span > 0.5
            rows += [(number, each) for each in k[is_new]]
            taken = np.r_[taken, k / cycle.length]
    rows = sorted(rows, key=lambda row: row[1] * (1 + row[0]))[:budget]
    return Waves(np.array([row[0] for row in rows], int), np.array([row[1] for row in rows], float))
