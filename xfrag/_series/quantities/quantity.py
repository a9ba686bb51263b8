"""What kind of number a series holds, and the plain series that are modelled in its place."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..._core.constraints import Bounds
from ..._core.estimate import Drawn, Estimate
from ..._core.transforms import TRANSFORMS, Transform
from ..blend.model import Filled
from ..runs import lines
from . import angles, resting


class Quantity(NamedTuple):
    #: The name of a transform, or "".
    transform: str = ""
    #: For an angle, how many of its units make a circle; else 0.
    turn: float = 0.0
    is_longitude: bool = False
    #: 1 if it only rises, -1 if it only falls, else 0.
    direction: int = 0

    @property
    def is_plain(self) -> bool:
        return self == Quantity()

    def plain(self, y: Array) -> Array:
        """Return the one or two series (T, 1 or 2) that stand for `y`."""
        if self.turn:
            return angles.components(y, self.turn)
        return (TRANSFORMS[self.transform].forward(y) if self.transform else y)[:, None]

    def estimate(self, filled: Filled, spread: float = np.inf) -> Estimate:
        """Return the estimate (1, T), from the fills of the `plain` series, which has `spread`."""
        if self.turn:
            value, stderr, z = angles.from_components(filled, self.turn)
        else:
            value, stderr, z = (each[..., 0] for each in filled)
        variance = stderr[None] ** 2
        estimate = Estimate.pointwise(value[None], variance, Drawn(variance, (stderr * z)[None]))
        return _mapped(estimate, TRANSFORMS[self.transform], spread) if self.transform else estimate

    def kept_estimate(
        self, filled: Filled, spread: float, start: float, limits: Bounds, power: int
    ) -> Estimate:
        """Return the `estimate`, with angles from their `start` on, and others within `limits`."""
        estimate = self.estimate(filled, spread)
        if self.turn:
            return estimate._replace(value=angles.wrapped(estimate.value, start, self.turn))
        if not self.is_plain:
            return estimate
        value = np.clip(estimate.value, *limits)
        z = filled.errors[..., 0]
        errors = resting.errors_within(limits, power, value[0], filled.stderr[:, 0], z)
        return estimate._replace(value=value, remainder=Drawn(estimate.variance, errors[None]))

    def start_of_range(self, y: Array) -> float:
        """Return where the readings of an angle start: at 0, or half a turn before it."""
        is_signed = (y < 0).any() or (self.is_longitude and not (y > self.turn / 2).any())
        return -self.turn / 2 if is_signed else 0.0

    def error(self, fill: Array, truth: Array) -> Array:
        """Between angles, the error is the shorter way round."""
        if self.turn:
            return angles.wrapped(fill - truth, -self.turn / 2, self.turn)
        return fill - truth

    def lines(self, y: Array) -> Array:
        """Join the readings of `y` (T,) by straight lines."""
        y = y.copy()
        if self.turn:
            y[~np.isnan(y)] = np.unwrap(y[~np.isnan(y)], period=self.turn)
        return lines(y[:, None])[:, 0]


def _mapped(estimate: Estimate, transform: Transform, spread: float) -> Estimate:
    """Equation (S25): map back. Only an error within the `spread` of the readings moves the mean.

    What exceeds it is doubt about the model, whose tail would give a mean far beyond all readings.
    It scales the standard error, and intervals and draws have it in full.
    """
    shown = np.minimum(estimate.variance, spread**2)
    value, variance = transform.moments(estimate.value, shown)
    variance = variance * divide(estimate.variance, shown)
    return estimate._replace(
        value=value, variance=variance, gaussian=estimate, link=transform.inverse
    )
