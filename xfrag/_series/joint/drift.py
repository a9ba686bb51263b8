"""How the level, the shape and the spread of a cycle drift, seen in the periods nearby."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..clock import REPEATS, Clock, Cycle
from ..runs import blurred

#: How fast a cycle may drift: the standard deviations of the weights, in periods.
_FAST, _SLOW = 4.0, 16.0
#: Beyond so many standard deviations the weights are about 1% or less, and are left out.
_REACH = 3
#: The shapes on which a cycle is regressed: their drift, and their blur as a share of the period.
_SHAPES = ((_FAST, 1 / 200), (_SLOW, 1 / 200), (_SLOW, 1 / 24))
#: The blur of the spread.
_SPREAD_BLUR = 1 / 100
#: What the fit found counts as so many readings, where a record has few nearby.
_PRIOR = 0.2
#: No phase is taken to vary by less than this share of the usual variance.
_LEAST_VARIANCE = 1e-3
#: The variances of so many periods are half noise.
_NOISY_PERIODS = 10
#: The penalty on the coefficients of the shapes counts as so many readings.
_RIDGE = 10.0
#: Only so many cycles drift.
_CYCLES = 2
#: Sums for so many periods are one product of matrices, which is faster than a convolution.
_PERIODS_AT_A_TIME = 48


class Drift(NamedTuple):
    """For S series less their fixed means."""

    #: (S,)
    level: Array
    #: (cycles, shapes, S)
    coefficients: Array
    #: (phases, S): the variance about the drifting mean. With one phase, the spread is fixed.
    variance: Array
    #: The exponent on a local variance, from 0 for none to 1.
    trust: float

    @classmethod
    def fit(cls, x: Array, known: Array, seen: Array, clock: Clock, scaled: bool) -> "Drift":
        """Fit to a filled table: the mean where it is `known`, the spread where `seen`."""
        level = (known * x).sum(axis=0) / known.sum(axis=0)
        left = x - _level(x, known, level, clock)
        coefficients = []
        for cycle in _drifting(clock):
            shapes = np.stack(list(_shapes(left, known, cycle)))
            pairs = zip(shapes.T, left.T, seen.T, strict=True)
            coefficients.append(np.array([_nonnegative(X[k], y[k]) for X, y, k in pairs]).T)
            left = left - np.einsum("jts,js->ts", shapes, coefficients[-1])
        squares = seen * left**2
        usual = squares.sum(axis=0) / seen.sum(axis=0)
        usual = np.where(usual > 0, usual, 1.0)
        variance, trust = usual[None], 0.0
        if scaled and coefficients:
            sums, counts = (clock.cycles[0].table(each).sum(axis=0) for each in (squares, seen))
            variance = (sums + _PRIOR * usual) / (counts + _PRIOR)
            periods = len(x) / clock.period
            trust = periods / (periods + _NOISY_PERIODS)
        shape = (len(coefficients), len(_SHAPES), x.shape[1])
        return cls(level, np.reshape(coefficients, shape), variance, trust)

    def at(self, x: Array, known: Array, seen: Array, clock: Clock) -> tuple[Array, Array]:
        """Equation (S11): the drifting mean and the spread, (T, S) each."""
        mean = _level(x, known, self.level, clock)
        for cycle, coefficients in zip(clock.cycles, self.coefficients, strict=False):
            shapes = _shapes(x - mean, known, cycle)
            mean = mean + sum(each * k for each, k in zip(shapes, coefficients, strict=True))
        usual = self.variance.mean(axis=0)
        if not self.trust:
            return mean, np.broadcast_to(np.sqrt(usual), x.shape)
        cycle = clock.cycles[0]
        squares = cycle.table(np.hstack([seen * (x - mean) ** 2, seen]))
        sums, counts = _sums_and_counts(cycle, _others(squares, _SLOW), _SPREAD_BLUR)
        fitted = np.maximum(self.variance[cycle.cell % cycle.size], _LEAST_VARIANCE * usual)
        local = np.maximum((sums + _PRIOR * fitted) / (counts + _PRIOR), _LEAST_VARIANCE * usual)
        # A saved model may meet a day or two, whose variances say little against those of its fit.
        share = counts / (counts + _NOISY_PERIODS)
        local = local**share * fitted ** (1 - share)
        return mean, np.sqrt(local**self.trust * usual ** (1 - self.trust))


def _drifting(clock: Clock) -> list[Cycle]:
    """Return the first cycles, as far as the record repeats them."""
    T = len(clock.t)
    return list(takewhile(lambda cycle: REPEATS * cycle.length <= T, clock.cycles[:_CYCLES]))


def _level(x: Array, seen: Array, overall: Array, clock: Clock) -> Array:
    if not clock.cycles:
        return np.broadcast_to(overall, x.shape)
    width = _SLOW * clock.period
    weight = blurred(1.0 * seen, width) + _PRIOR / width
    return overall + blurred(seen * (x - overall), width) / weight


def _shapes(x: Array, seen: Array, cycle: Cycle) -> Iterator[Array]:
    """Yield the average shapes of the other periods nearby, without their levels."""
    within = x - blurred(x, cycle.size / 2, "nearest")
    table = cycle.table(np.hstack([seen * within, seen]))
    near = {drift: _others(table, drift) for drift in (_FAST, _SLOW)}
    for drift, blur in _SHAPES:
        sums, counts = _sums_and_counts(cycle, near[drift], blur)
        yield sums / (counts + _PRIOR)


def _others(table: Array, drift: float) -> Array:
    """Sum a table (periods, phases, k) over the other periods nearby, with Gaussian weights.

    A value never enters its own sum, so a cycle that is only noise gets no weight.
    """
    reach = int(_REACH * drift)
    rows = table.reshape(len(table), -1)
    period = np.arange(len(rows))
    near = np.empty(rows.shape)
    for first in range(0, len(rows), _PERIODS_AT_A_TIME):
        own = slice(first, first + _PERIODS_AT_A_TIME)
        others = slice(max(first - reach, 0), own.stop + reach)
        apart = np.abs(period[own, None] - period[others])
        weights = np.exp(-0.5 * (apart / drift) ** 2) * ((apart > 0) & (apart <= reach))
        near[own] = weights @ rows[others]
    return near.reshape(table.shape)


def _sums_and_counts(cycle: Cycle, near: Array, blur: float) -> list[Array]:
    """Blur a table of sums and counts over the phases, and return the two at each step."""
    smooth = blurred(near.reshape(-1, near.shape[2]), blur * cycle.size)
    return np.hsplit(cycle.at_steps(smooth.reshape(near.shape)), 2)


def _nonnegative(X: Array, y: Array) -> Array:
    """Least squares with coefficients that are not negative, and are shrunk toward zero."""
    from scipy.optimize import nnls

    if not y.any():
        return np.zeros(X.shape[1])
    ridge = _RIDGE * np.mean(y**2) + np.finfo("f4").eps * np.sum(X**2)
    root = np.linalg.cholesky(X.T @ X + ridge * np.eye(X.shape[1]))
    return nnls(root.T, np.linalg.solve(root, X.T @ y), maxiter=100)[0]
