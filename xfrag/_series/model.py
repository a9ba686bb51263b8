"""Fit the periodic process to series with gaps, by refitting on draws (stochastic EM)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._core.arrays import Array, divide
from .autoregression import SHORT, Autoregression, Fitter, lags_for, periodic
from .cycles import Cycle, mean_of, spread_of
from .gaps import Gaps
from .volatility import volatility

_ROUNDS = 4
#: In the first mean, straight lines further than this share of a period from a reading count
#: only this much.
_NEAR, _MADE_UP = 0.25, 0.02


def lines(values: Array) -> Array:
    """Join the readings of each series by straight lines, level at the ends."""
    steps, seen = np.arange(len(values)), ~np.isnan(values.T)
    return np.stack(
        [np.interp(steps, steps[own], each[own]) for each, own in zip(values.T, seen, strict=True)],
        axis=1,
    )


def distances(missing: Array) -> tuple[Array, Array]:
    """Return the steps back to the last reading and on to the next; huge if there is none."""
    steps = np.arange(len(missing))[:, None]
    last = np.maximum.accumulate(np.where(missing, -(2**40), steps))
    following = np.minimum.accumulate(np.where(missing, 2**40, steps)[::-1])[::-1]
    return steps - last, following - steps


class SeriesModel:
    """With `scaled`, anomalies are divided by their spread at that time of day and year."""

    def __init__(self, values: Array, cycles: Sequence[Cycle], scaled: bool = False) -> None:
        self._size, self._cycles, self._scaled = len(values), cycles, scaled
        self._random, self._models = np.random.default_rng(0), list[Autoregression]()
        # The time of day shapes the dynamics only if there are enough days to tell.
        self._period = cycles[0].length if cycles and len(values) >= 10 * cycles[0].length else 1
        lags = lags_for([each.length for each in cycles], len(values))
        self._fitters = [
            Fitter(each, values.shape[1], self._period) for each in (lags, lags[:SHORT])
        ]
        near = np.minimum(*distances(np.isnan(values))) <= _NEAR * (
            cycles[0].length if cycles else 4
        )
        self._centre(lines(values), np.where(near, 1.0, _MADE_UP))
        self._drawn = self.mean + self.spread * lines((values - self.mean) / self.spread)
        self.learn(values, _ROUNDS)

    def learn(self, values: Array, rounds: int) -> None:
        """Refit, starting from the last draw."""
        missing = np.isnan(values)
        usable = self._padded(np.where(missing.all(axis=1), 0.0, 1.0)[:, None])[:, 0]
        usable[:SHORT] = 0
        self._drawn = np.where(missing, self._drawn, values)
        for number in range(rounds):
            weight = usable
            if self._models:
                model, standard = self._models[0], self._standard(self._drawn)
                scale = volatility(model, standard, self._padded(missing, True))
                normals = self._random.normal(size=standard.shape)
                standard = self._gaps(missing).solve(standard, normals, 0.2, scale)
                self._drawn = self._restored(standard)
                # Large shocks count less, as under a t distribution.
                size = (periodic(model.shocks(standard), model.whiten) ** 2).mean(axis=1)
                weight = usable / np.sqrt(1 + divide(size, size.mean()))
                weight *= np.sqrt(usable.sum() / max(weight @ weight, 1e-9))
            if number == rounds - 2:
                self._centre(self._drawn, np.ones(values.shape))
            self._models = [each.fit(self._standard(self._drawn), weight) for each in self._fitters]

    def expected(self, values: Array) -> Array:
        start = self._padded(lines((values - self.mean) / self.spread))
        missing = np.isnan(values)
        scale = volatility(self._models[0], start, self._padded(missing, True))
        return self._restored(self._gaps(missing).solve(start, tolerance=0.04, scale=scale))

    def errors(self, missing: Array, random: np.random.Generator) -> Iterator[Array]:
        """Draw errors of `expected` without end."""
        gaps = self._gaps(missing)
        while True:
            normals = random.normal(size=self._padded(missing).shape)
            yield self.spread * gaps.solve(0 * normals, normals, 0.03)[: self._size]

    def _centre(self, filled: Array, weight: Array) -> None:
        self.mean = mean_of(filled, weight, self._cycles)
        self.spread = spread_of(
            filled - self.mean, weight, self._cycles[0] if self._cycles and self._scaled else None
        )

    def _padded(self, values: Array, fill: Any = 0) -> Array:
        return np.pad(values, [(0, -self._size % self._period), (0, 0)], constant_values=fill)

    def _gaps(self, missing: Array) -> Gaps:
        return Gaps(self._models[0], self._models[1], self._padded(missing, True))

    def _standard(self, values: Array) -> Array:
        return self._padded((values - self.mean) / self.spread)

    def _restored(self, standard: Array) -> Array:
        return self.mean + self.spread * standard[: self._size]
