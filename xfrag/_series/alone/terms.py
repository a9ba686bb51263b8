"""A covariance that is a sum of Markov terms."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array

#: Each length is so many times the one before. Sums of neighbours stand in for those between.
_RATIO = 4.0
#: The longest is at least so many times the record, where a term is a random walk or a trend.
_BEYOND = 4.0
#: So many harmonics of the main cycle have terms.
_HARMONICS = 2
#: A cycle keeps its shape for about so many periods: a few, or for good.
_COHERENCE = (5.0, 500.0)
#: This bounds the memory of a long variogram.
_LAGS_AT_A_TIME = 2**14


class Terms(NamedTuple):
    """Each array has an entry for each term."""

    #: 0 for white noise, 1 for a rough term, 2 for a smooth one.
    order: Array
    #: In steps.
    length: Array
    #: In cycles per step.
    frequency: Array
    #: The variances.
    theta: Array

    @classmethod
    def spanning(cls, spacing: float, span: float, period: float | None) -> "Terms":
        """Return terms of unit variance, for readings `spacing` apart over a `span` of steps."""
        count = int(np.ceil(np.log(_BEYOND * span / spacing) / np.log(_RATIO)))
        lengths = spacing * _RATIO ** (np.arange(count + 1) + 0.25)
        rows = [(0, 1.0, 0.0)]
        rows += [(order, length, 0.0) for order in (1, 2) for length in lengths]
        if period is not None:
            harmonics = [k for k in range(1, _HARMONICS + 1) if 2 * k <= period]
            rows += [(1, each * period, k / period) for k in harmonics for each in _COHERENCE]
        order, length, frequency = np.array(rows).T
        return cls(order.astype(int), length, frequency, np.ones(len(rows)))

    def variograms(self, h: Array) -> Array:
        """Equation (S5): one less each term's correlation at the lags `h`, as (terms, lags)."""
        order, length, frequency = (each[:, None] for each in self[:3])
        log_rho = np.log1p((order == 2) * np.tanh(1 / length) * h) - h / length
        gamma = -np.expm1(log_rho)  # Exact also where the lag is tiny beside the length.
        cyclic = self.frequency > 0
        gamma[cyclic] = 1 - (1 - gamma[cyclic]) * np.cos(2 * np.pi * frequency[cyclic] * h)
        gamma[self.order == 0] = h > 0
        return gamma

    def variogram(self, size: int) -> Array:
        """Return the variogram of the sum at the lags from 0 to `size` - 1."""
        pieces = np.array_split(np.arange(size), 1 + size // _LAGS_AT_A_TIME)
        return np.concatenate([self.theta @ self.variograms(h) for h in pieces])

    def simulate(self, size: int, count: int, random: np.random.Generator) -> Array:
        """Draw `count` stationary series of `size` steps, as (size, count)."""
        total = np.zeros((count, size))
        for order, length, frequency, theta in zip(*self, strict=True):
            if order == 0:
                term = random.standard_normal(total.shape)
            elif order == 2:
                term = _smooth(length, total.shape, random)
            elif frequency == 0:
                term = _rough(length, total.shape, random)
            else:
                angle = 2 * np.pi * frequency * np.arange(size)
                term = _rough(length, total.shape, random) * np.cos(angle)
                term += _rough(length, total.shape, random) * np.sin(angle)
            total += np.sqrt(theta) * term
        return total.T


def remembered(inputs: Array, length: float) -> Array:
    """Return x with x[t] = exp(-1 / length) x[t - 1] + inputs[t], for rows (k, T)."""
    from scipy.linalg.lapack import dtbtrs  # scipy.signal would take a second to import.

    band = np.full((2, inputs.shape[1]), -np.exp(-1 / length), order="F")
    return dtbtrs(band, inputs.T, uplo="L", diag="U")[0].T


def _rough(length: float, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    shocks = random.standard_normal(shape)
    shocks[:, 1:] *= np.sqrt(-np.expm1(-2 / length))
    return remembered(shocks, length)


def _smooth(length: float, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Filter a rough term once more, starting from the joint stationary law of the two."""
    phi2 = np.exp(-2 / length)
    slope = _rough(length, shape, random)
    inputs = slope * (1 - phi2) / np.sqrt(1 + phi2)
    inputs[:, 0] = slope[:, 0] + np.sqrt(phi2) * random.standard_normal(shape[0])
    inputs[:, 0] /= np.sqrt(1 + phi2)
    return remembered(inputs, length)
