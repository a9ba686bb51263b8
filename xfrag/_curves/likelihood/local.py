"""Errors as large or as small as a curve's own nearby readings show them to be.

The size of the rough part is that of all curves. One curve may be calm in one place and wild in
another. Each reading, predicted from the others, tests the model's variance where it lies.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..rough import Bridge, Chain, backward, forward

#: A smaller share of a reading's precision, once the scores have taken theirs, is rounding.
_LEAST_SHARE = 1e-8


class Readings(NamedTuple):
    """What leaving out each point of a batch shows, (n, m)."""

    clock: Array
    #: The share of its error's variance that is not noise, and zero for padding.
    h: Array
    #: Its squared error over the variance v.
    z2: Array
    v: Array

    @classmethod
    def of(cls, R: Chain, u: Array, taken: Array) -> "Readings":
        """Equation (L28), from u and the part of each precision that the scores have `taken`."""
        precision = R.precision
        v = 1 / np.maximum(precision - taken, _LEAST_SHARE * precision)
        h = R.valid * np.maximum(1 - R.noise / v, 0)
        return cls(R.rough.clock, h, u**2 * v, v)

    def near(self, bridge: Bridge, clock: Array, reach: float) -> "Nearby":
        """Equation (L29): the sums at the points of `bridge`, whose clock is `clock`."""
        n, m = self.h.shape
        link = np.exp(-np.abs(np.diff(self.clock, prepend=-np.inf)) / reach)
        # Places in the flattened batch are the fastest to look up. A curve without points has -1.
        first = m * np.arange(n)[:, None]
        left = first + np.maximum(bridge.left, 0)
        right = first + np.maximum(bridge.right, 0)
        # Beyond a curve's ends, both sides name the same reading, and only one may count.
        lag_left = clock - self.clock.take(left)
        lag_right = self.clock.take(right) - clock
        of_left = (lag_left >= 0) * np.exp(np.abs(lag_left) / -reach)
        of_right = (lag_right > 0) * np.exp(np.abs(lag_right) / -reach)

        # The three sums go through the readings together, as one batch.
        terms = np.concatenate([self.h, self.h * self.z2, self.h * self.v])
        links = np.tile(link, (3, 1))
        up_to = forward(links, terms.copy()).reshape(3, -1)
        onward = backward(links, terms).reshape(3, -1)
        N, S, T = of_left * up_to.take(left, axis=1) + of_right * onward.take(right, axis=1)
        return Nearby(N, S, divide(T, N))


class Nearby(NamedTuple):
    """At some points (n, T): the readings' weight, their sum of z^2, and their mean variance."""

    N: Array
    S: Array
    tested: Array

    def factor(self, v: Array, v_kappa: Array, eta: float, chi: float) -> Array:
        """Equation (L30): g^2, for a variance that is `v` without the scales kappa."""
        f = divide(self.tested, np.maximum(v, self.tested))
        local = (eta + chi * self.S * divide(v, v_kappa, 1.0)) / (eta + self.N)
        return 1 - f + f * local
