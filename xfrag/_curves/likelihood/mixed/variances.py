"""The variances of the noise and of the rough part, and whether there is a rough part at all.

Each variance is multiplied by the ratio of a sum of squares as found to that sum as expected.
"""

from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array, divide
from ...rough import Chain, White
from .evidence import Marginal, marginal, select
from .model import MixedModel, Points, State
from .whitened import Whitened

#: The least variance, as a share of the values' variance. It bounds every condition number.
_FLOOR = 1e-7
#: A wider window steadies the estimate from the next with at least this many points' worth.
_STEADYING = 5
#: Stands in for no excess, at which the wider window decides alone.
_LEAST_EXCESS = 1e-9
#: The range changes by at most this factor in a step, since the variances move with it.
_MOST_STRETCH = 2
#: The least range, and the least variance as a share of the noise. `Chain` divides by both.
_LEAST_RANGE = 1e-6
_LEAST_ROUGH = 1e-6


class Squares(NamedTuple):
    """Sums of squares at each node."""

    found: Array
    expected: Array


def sums_of_squares(points: Points, R: White, fit: Marginal, omega: Array, G: int) -> Array:
    """Equation (L13): `Squares` at G nodes, as an array (parts, 2, G).

    The parts are the noise and, if there is a rough part, its shocks and its values.
    """
    weight = omega[:, None] * points.valid

    def at_nodes(scale: Array | float, found: Array, expected: Array) -> list[Array]:
        terms = (found**2, np.maximum(expected, 0))
        return [np.bincount(points.node.ravel(), (weight * scale * x).ravel(), G) for x in terms]

    if not isinstance(R, Chain):
        return np.array([at_nodes(1.0, fit.unexplained, 1 - _row_squares(fit.E)[fit.which])])

    def part(scale: Array | float, effect: Array, without_scores: Array) -> list[Array]:
        return at_nodes(scale, effect[:, :, 0], without_scores - _row_squares(effect[:, :, 1:]))

    # The first column gives what is found. The others give what the scores take from its variance.
    shocks = R.shocks(np.dstack([fit.unexplained, select(fit.E, fit.which)]))
    of_noise = part(R.noise, R.from_shocks(shocks), R.precision)
    of_shocks = part(R.shock, shocks, R.shock_precision)
    of_values = part(1.0, R.path(shocks), 1 - R.posterior_variance)
    return np.array([of_noise, of_shocks, of_values])


def smooth_variance(windows: Array, before: Array, squares: Squares) -> Array:
    """Equation (L14): smooth a variance along the argument, as finely as it is seen to change."""
    found, expected = squares
    T = windows @ (found * before)
    N = windows @ expected
    log_local = np.log(np.maximum(divide(T, N), _FLOOR))
    # Variances may differ by orders of magnitude, so their wide level is a geometric mean.
    v = np.exp(divide(windows[0] @ (expected * log_local[1]), N[0]))
    for k in range(1, len(windows)):
        # The logarithm of a variance from N degrees of freedom has the variance 2 / N.
        by_chance = divide(np.array(2.0), N[k])
        excess = expected @ ((log_local[k] - np.log(v)) ** 2 - by_chance)
        N_prior = max(_STEADYING, 2 * expected.sum() / max(excess, _LEAST_EXCESS))
        v = np.maximum((T[k] + N_prior * v) / (N[k] + N_prior), _FLOOR)
    return v


def update_variances(model: MixedModel, state: State, squares: list[Squares]) -> State:
    """Update the noise by (L14), and the rough part by (L15).

    The shocks tell the rate s2 / rho at which the rough part moves, and its values then its range.
    """
    sigma2 = smooth_variance(model.windows, state.sigma2, squares[0])
    if state.s2 is None:
        return state._replace(sigma2=sigma2)
    _, shocks, values = squares
    rate = divide(shocks.found.sum(), shocks.expected.sum(), 1.0)
    stretch = divide(values.found.sum(), values.expected.sum() * rate, 1.0)
    stretch = np.clip(stretch, 1 / _MOST_STRETCH, _MOST_STRETCH)
    rho = float(np.clip(state.rho * stretch, _LEAST_RANGE, model.longest_range))
    s2 = smooth_variance(model.windows, state.s2, shocks) * rho / state.rho
    s2 = np.maximum(s2, _LEAST_ROUGH * sigma2)
    return state._replace(sigma2=sigma2, s2=s2, rho=rho)


def serial_correlation(model: MixedModel, data: list[Points], state: State, omega: Array) -> float:
    """Equation (L21): the score statistic, in standard deviations, for a rough part."""
    terms = []
    for points in data:
        fit = marginal(Whitened.of(points, points.leftover(state)), state)
        found = fit.unexplained[:, 1:] * fit.unexplained[:, :-1]
        expected = -np.einsum("nmk,nmk->nm", fit.E[:, 1:], fit.E[:, :-1])[fit.which]
        a = np.exp(-np.diff(points.w) / model.longest_range)
        terms.append((a * (found - expected)).sum(axis=1))
    U = omega * np.concatenate(terms)
    return float(U.sum() / (np.linalg.norm(U) or 1))


def _row_squares(stack: Array) -> Array:
    return np.einsum("nmk,nmk->nm", stack, stack)
