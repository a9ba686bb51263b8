"""The models whose fills are blended, fitted to one table of standardised series."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..alone.model import Alone
from ..clock import Clock
from ..helped import Helped, Inputs
from ..joint.model import Conditioned, Guess, Joint
from ..joint.roots import Roots
from .analogues import from_analogues

#: A series needs so many readings to enter an autoregression, and all of those need the second
#: number together. With fewer it cannot beat the series alone.
_JOINT_READINGS, _JOINT_TOTAL = 50, 500
#: A series needs so many readings for a regression on the others.
_HELPED_READINGS = 8
#: Among more series than this, the others tell more of a series than its own cycles do.
_NETWORK = 8
#: The places of the candidates in their table. One that does not apply repeats the first.
NAMES = ("alone", "periodic", "rooted", "helped", "analogous")
ALONE, PERIODIC, ROOTED, HELPED, ANALOGOUS = range(len(NAMES))


class Fills(NamedTuple):
    """What the candidates make of a table with gaps."""

    #: (candidates, T, S)
    values: Array
    #: From each series alone.
    guess: Guess
    #: (T, S): the mean that the cycles give, as they drift.
    usual: Array
    #: (T, S): the spread of the rooted process, which follows the phase and the season.
    spread: Array
    #: (T, S): in proportion to the variance that squaring a root's mean leaves out.
    lost: Array
    #: The rooted process given the table, which can draw errors.
    conditioned: Conditioned | None


class Candidates(NamedTuple):
    alone: tuple[Alone, ...]
    #: The series that the two autoregressions hold.
    joined: Array
    roots: Roots
    periodic: Joint | None
    rooted: Joint | None
    #: For the series that are filled, if there are others.
    helped: tuple[Helped, ...]

    @classmethod
    def fit(
        cls, values: Array, n_filled: int, clock: Clock, uncut: "Candidates | None" = None
    ) -> "tuple[Candidates, Fills | None]":
        """Fit to `values` (T, S), of which the first `n_filled` are to be filled.

        If they are a cut, the searches of each series start from the fit to the `uncut` table.
        Also return the fills of the processes, if the regressions needed them.
        """
        starts = uncut.alone if uncut else ()
        alone = tuple(Alone.fit(y, clock, start=each) for y, each in zip_longest(values.T, starts))
        counts = np.sum(~np.isnan(values), axis=0)
        joined = np.flatnonzero(counts >= _JOINT_READINGS)
        if counts[joined].sum() < _JOINT_TOTAL:
            joined = joined[:0]
        fitted = cls(alone, joined, Roots.fit(values), None, None, ())
        if values.shape[1] == 1 and not len(joined):
            return fitted, None
        guess = fitted._guess(values, clock)
        if len(joined):
            fitted = fitted._with_processes(guess, clock)
        if values.shape[1] == 1:
            return fitted, None
        fills = fitted._of_processes(guess, clock)
        inputs = fitted._inputs(fills, clock)
        series = np.flatnonzero(counts[:n_filled] >= _HELPED_READINGS).tolist()
        helped = tuple(Helped.fit(k, values[:, k], inputs, clock) for k in series)
        return fitted._replace(helped=helped), fills

    @property
    def available(self) -> Array:
        """(S, candidates): which apply to each series."""
        available = np.zeros((len(self.alone), len(NAMES)), bool)
        available[:, ALONE] = True
        available[self.joined, PERIODIC] = available[self.joined, ROOTED] = True
        available[[each.features.series for each in self.helped], HELPED] = True
        available[self.joined, ANALOGOUS] = self._has_analogues
        return available

    @property
    def _has_analogues(self) -> bool:
        """Only a network shows how its periods resemble each other."""
        is_cyclic = self.periodic is not None and len(self.periodic.drift.coefficients) > 0
        return is_cyclic and len(self.joined) > _NETWORK

    def fills(self, values: Array, clock: Clock, begun: Fills | None = None) -> Fills:
        """Fill `values` (T, S), going on from what a `fit` to the same ones has `begun`."""
        fills = begun or self._of_processes(self._guess(values, clock), clock)
        if self._has_analogues:
            fills.values[ANALOGOUS][:, self.joined] = from_analogues(
                fills.values[PERIODIC][:, self.joined],
                fills.guess.missing[:, self.joined],
                self.roots.least[self.joined],
                clock.cycles[0],
            )
        if not self.helped:
            return fills
        inputs = self._inputs(fills, clock)
        for each in self.helped:
            k = each.features.series
            if fills.guess.missing[:, k].any():
                fills.values[HELPED, :, k] = each.fill(values[:, k], inputs)
        return fills

    def _guess(self, values: Array, clock: Clock) -> Guess:
        value, variance, mean = np.empty((3, *values.shape))
        for k, model in enumerate(self.alone):
            mean[:, k] = model.mean.at(clock)
            value[:, k], variance[:, k] = model.condition(values[:, k] - mean[:, k])
        missing = np.isnan(values)
        return Guess(np.where(missing, mean + value, values), np.sqrt(variance), mean, missing)

    def _usual(self, guess: Guess) -> Array:
        return guess.mean + [each.level for each in self.alone]

    def _on_roots(self, guess: Guess, clock: Clock) -> tuple[Guess, Clock]:
        """Return what the rooted process sees. In a network it knows no cycles."""
        if len(self.joined) > _NETWORK:
            usual = 0 * guess.mean
            clock = clock._replace(cycles=())
        else:
            usual = self._usual(guess)
        return self.roots.of_guess(guess, usual).columns(self.joined), clock

    def _with_processes(self, guess: Guess, clock: Clock) -> "Candidates":
        """Fit the autoregressions, starting from a draw of each series alone."""
        random = np.random.default_rng(0)
        draw = guess.value.copy()
        for k in self.joined:
            draw[:, k] += self.alone[k].errors(guess.missing[:, k], 1, random)[:, 0]
        on_roots, root_clock = self._on_roots(guess, clock)
        root_draw = self.roots.forward(draw).take(self.joined, axis=1)
        draw = draw.take(self.joined, axis=1)
        return self._replace(
            periodic=Joint.fit(guess.columns(self.joined), draw, clock, scaled=False),
            rooted=Joint.fit(on_roots, root_draw, root_clock, scaled=True),
        )

    def _of_processes(self, guess: Guess, clock: Clock) -> Fills:
        values = np.stack([guess.value] * len(NAMES))
        usual = self._usual(guess)
        spread = np.ones(usual.shape)
        lost = np.zeros(usual.shape)
        if self.periodic is None or self.rooted is None:
            return Fills(values, guess, usual, spread, lost, None)
        joined = np.s_[:, self.joined]
        periodic = self.periodic.condition(guess.columns(self.joined), clock)
        values[PERIODIC][joined] = periodic.value
        usual[joined] = periodic.centre

        rooted = self.rooted.condition(*self._on_roots(guess, clock))
        roots = self.roots.forward(guess.value)
        roots[joined] = rooted.value
        values[ROOTED] = self.roots.back(roots)
        spread[joined] = rooted.spread
        unknown = divide(guess.stderr**2, np.array([each.variance for each in self.alone]))
        lost[joined] = (self.roots.is_rooted * spread**2 * np.minimum(unknown, 1))[joined]
        return Fills(values, guess, usual, spread, lost, rooted)

    def _inputs(self, fills: Fills, clock: Clock) -> Inputs:
        filled = fills.values[[PERIODIC, ROOTED]].mean(axis=0)
        return Inputs.of(filled, fills.usual, clock)
