"""A series as a regression on the others, which may bend and may respond slowly."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .alone.model import Alone
from .alone.regression import Whitening, evaluate, regress
from .alone.terms import remembered
from .clock import Clock
from .runs import blurred

#: So many of the most related series enter with their memories, and into the bends.
_CLOSE = 3
#: So many enter with their recent averages and their usual values.
_RELATED = 8
#: How long the memories last, in steps. Their sums stand in for any length between.
_MEMORIES = (4.0, 16.0, 64.0, 256.0)
#: A recent average spans this share of the period, and so many steps at least.
_LATELY, _LEAST_WIDTH = 1 / 8, 2.0
#: The bends are random cosines (Rahimi and Recht, 2007): one for so many readings, up to the most.
_READINGS_A_COSINE, _MOST_COSINES = 20, 150
#: The regression takes its errors to last two steps. Their true length would leave it with the
#: fast changes alone, but in a long gap the slow ones count.
_ERROR_LENGTH = 2.0


class Inputs(NamedTuple):
    """Standardised series without gaps, (T, S) each, and the phase of the main cycle (T, 2)."""

    now: Array
    lately: Array
    #: The mean that the cycles give.
    usual: Array
    phase: Array

    @classmethod
    def of(cls, filled: Array, usual: Array, clock: Clock) -> "Inputs":
        width = max(_LATELY * clock.period, _LEAST_WIDTH)
        angle = 2 * np.pi * clock.cycles[0].turns if clock.cycles else np.zeros(len(filled))
        phase = np.c_[np.cos(angle), np.sin(angle)]
        return cls(filled, blurred(filled, width, "nearest"), usual, phase)


class Features(NamedTuple):
    """Which columns the regression of one series has."""

    series: int
    #: The other series, the most related first.
    others: Array
    #: (inputs of the bends, cosines) and (cosines,)
    directions: Array
    shifts: Array

    def memories(self, inputs: Inputs) -> Array:
        """Return exponential sums of the close series, which are at 0 before the record."""
        close = inputs.now[:, self.others[:_CLOSE]].T
        # Each is scaled so that a series of noise gives about the same variance at every length.
        sums = [remembered(close, each) / np.sqrt(each) for each in _MEMORIES]
        return np.vstack(sums).T

    def blocks(self, inputs: Inputs, memories: Array, steps: Array) -> list[Array]:
        """Equation (S16): the columns at `steps`, in blocks that share a penalty."""
        now, lately, usual, phase = (each[steps] for each in inputs)
        related = self.others[:_RELATED]
        close = self.others[:_CLOSE]
        bending = np.c_[
            now[:, close], lately[:, close[:2]], usual[:, [self.series, close[0]]], phase
        ]
        angles = (bending @ self.directions + self.shifts).astype(np.float32)
        cosines = np.cos(angles) * np.sqrt(2 / max(len(self.shifts), 1))
        return [
            now[:, self.others[:1]],
            now[:, self.others[1:]],
            lately[:, related],
            usual[:, [self.series]],
            usual[:, related],
            *np.hsplit(memories[steps], len(_MEMORIES)),
            cosines,
        ]

    def design(self, inputs: Inputs, memories: Array, steps: Array) -> Array:
        return np.hstack(self.blocks(inputs, memories, steps))


class Helped(NamedTuple):
    features: Features
    coefficients: Array
    #: Of what the regression leaves.
    rest: Alone

    @classmethod
    def fit(cls, k: int, y: Array, inputs: Inputs, clock: Clock) -> "Helped":
        """Fit to the readings `y` (T,) of series `k`."""
        t = np.flatnonzero(~np.isnan(y))
        features = _features(k, inputs, len(t))
        memories = features.memories(inputs)
        widths = [each.shape[1] for each in features.blocks(inputs, memories, t[:1])]
        group = np.repeat(np.arange(len(widths)), widths)
        design = partial(features.design, inputs, memories)
        whiten = Whitening(np.exp(-np.diff(t) / _ERROR_LENGTH))
        coefficients = regress(design, group, t, y[t], whiten)
        residual = y - evaluate(design, coefficients, len(y))
        return cls(features, coefficients, Alone.fit(residual, clock, with_mean=False))

    def fill(self, y: Array, inputs: Inputs) -> Array:
        design = partial(self.features.design, inputs, self.features.memories(inputs))
        fitted = evaluate(design, self.coefficients, len(y))
        return fitted + self.rest.condition(y - fitted)[0]


def _features(k: int, inputs: Inputs, n_readings: int) -> Features:
    anomalies = inputs.now - inputs.usual
    anomalies -= anomalies.mean(axis=0)
    size = np.linalg.norm(anomalies, axis=0)
    related = np.abs(anomalies[:, k] @ anomalies) / np.where(size > 0, size, 1)
    order = np.argsort(-related, kind="stable")
    others = order[order != k]

    random = np.random.default_rng(k)
    n_inputs = len(others[:_CLOSE]) + len(others[:2]) + 4
    count = min(n_readings // _READINGS_A_COSINE, _MOST_COSINES)
    directions = random.standard_normal((n_inputs, count)) / np.sqrt(n_inputs)
    return Features(k, others, directions, random.uniform(0, 2 * np.pi, count))
