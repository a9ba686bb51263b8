"""Fit the joint process to series with gaps, by refitting on draws (stochastic EM)."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..clock import Clock
from ..runs import gap_lengths
from .autoregression import SHORT, Autoregression, Fitter, lags_for
from .drift import Drift
from .gaps import Gaps
from .phases import Phases, number_of_bins
from .volatility import Shocks, Volatility

_ROUNDS = 5
#: After this round, counted from 0, the drift is taken from the filled table. Taken from the
#: readings, it would rest on other days in each series, and set related series apart.
_RECENTRED = 1
#: What a gap's first guess counts as, in all: this share of a reading with that guess's error.
_TETHER = 0.1
#: The tolerances, in standard errors, of a draw within the fit and of a result.
_ROUGHLY, _CLOSELY = 0.2, 0.02


class Guess(NamedTuple):
    """A table filled by each series' own model, (T, S) each."""

    value: Array
    stderr: Array
    #: The fixed mean.
    mean: Array
    missing: Array

    def columns(self, series: Array) -> "Guess":
        return Guess(*(each.take(series, axis=1) for each in self))


class _Standard(NamedTuple):
    """A table as the autoregression sees it: (value - centre) / spread."""

    centre: Array
    spread: Array
    #: The guess on that scale, and the precision that ties each missing value to it.
    anchor: Array
    tether: Array

    @classmethod
    def of(
        cls, guess: Guess, drift: Drift, clock: Clock, value: Array, known: Array
    ) -> "_Standard":
        """Take the drift from the table `value`, where it is `known`."""
        mean, spread = drift.at(value - guess.mean, known, ~guess.missing, clock)
        centre = guess.mean + mean
        variance = (guess.stderr / spread) ** 2 * gap_lengths(guess.missing)
        tether = divide(np.array(_TETHER), variance)
        return cls(centre, spread, (guess.value - centre) / spread, tether)

    def standard(self, value: Array) -> Array:
        return (value - self.centre) / self.spread

    def restored(self, x: Array) -> Array:
        return self.centre + self.spread * x


class Joint(NamedTuple):
    drift: Drift
    dynamics: Autoregression
    #: One of the first lags alone, whose precision is banded.
    short: Autoregression
    volatility: Volatility

    @classmethod
    def fit(cls, guess: Guess, draw: Array, clock: Clock, scaled: bool) -> "Joint":
        """Start from a `draw` of the table. If `scaled`, the spread depends on the phase."""
        missing = guess.missing
        random = np.random.default_rng(0)
        drift = Drift.fit(guess.value - guess.mean, ~missing, ~missing, clock, scaled)
        table = _Standard.of(guess, drift, clock, guess.value, ~missing)
        # The first draw knows no calm phases, so its errors are not divided by their small spread.
        usual = np.sqrt(drift.variance.mean(axis=0))
        x = table.anchor + (draw - guess.value) / np.maximum(table.spread, usual)
        phases = Phases.of(clock, number_of_bins(clock))
        lags = lags_for(clock)
        fitters = Fitter(lags, x.shape[1]), Fitter(lags[:SHORT], x.shape[1])
        usable = np.where(missing.all(axis=1), 0.0, 1.0)
        usable[:SHORT] = 0
        weight = usable
        for number in range(_ROUNDS):
            dynamics, short = (each.fit(x, weight, phases) for each in fitters)
            shocks = Shocks.of(dynamics, x, missing, phases)
            volatility = Volatility.fit(shocks)
            if number == _ROUNDS - 1:
                break
            gaps = Gaps(dynamics, short, phases, missing, table.tether)
            x = gaps.solve(table.anchor, x, volatility.at(shocks), _ROUGHLY, random)
            if number == _RECENTRED and clock.cycles:
                draw = table.restored(x)
                whole = np.ones_like(missing)
                drift = Drift.fit(draw - guess.mean, whole, ~missing, clock, scaled)
                table = _Standard.of(guess, drift, clock, draw, whole)
                x = table.standard(draw)
            weight = _robust(usable, phases.times(dynamics.shocks(x, phases, x[0]), dynamics.W))
        return cls(drift, dynamics, short, volatility)

    def condition(self, guess: Guess, clock: Clock) -> "Conditioned":
        missing = guess.missing
        phases = Phases.of(clock, len(self.dynamics.W))
        table = _Standard.of(guess, self.drift, clock, guess.value, ~missing)
        volatility = self.volatility.at(Shocks.of(self.dynamics, table.anchor, missing, phases))
        gaps = Gaps(self.dynamics, self.short, phases, missing, table.tether)
        x = table.anchor
        if clock.cycles:
            value = table.restored(gaps.solve(table.anchor, x, volatility, _ROUGHLY / 4))
            table = _Standard.of(guess, self.drift, clock, value, np.ones_like(missing))
            x = table.standard(value)
        value = table.restored(gaps.solve(table.anchor, x, volatility, _CLOSELY))
        return Conditioned(value, table.centre, table.spread, gaps, volatility)


class Conditioned(NamedTuple):
    """The joint process, given a table with gaps. The arrays are (T, S)."""

    value: Array
    centre: Array
    spread: Array
    gaps: Gaps
    volatility: Array

    def error(self, random: np.random.Generator) -> Array:
        """Draw an error of the `value`."""
        zero = np.zeros(self.value.shape)
        return self.spread * self.gaps.solve(zero, zero, self.volatility, _CLOSELY, random)


def _robust(usable: Array, shocks: Array) -> Array:
    """Return the w of (S13): large shocks count less, as under a t distribution."""
    q = np.mean(shocks**2, axis=1)
    weight = usable / np.sqrt(1 + divide(q, q.mean()))
    return weight * np.sqrt(divide(usable.sum(), weight @ weight))
