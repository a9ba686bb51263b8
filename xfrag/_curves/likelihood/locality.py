"""How far a curve's nearby readings are trusted to size its errors: chosen on hidden readings."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..data.curves import Curves
from ..predictor import Options
from ..process import Process
from ..rough import Chain
from .conditional import ConditionalMean, left_out
from .local import Nearby
from .posterior import curve_scales

#: One reading in so many is hidden, which leaves most of the others their neighbours.
_EVERY = 5
#: The candidates: reaches in usual steps between readings, weights in readings, and margins.
_REACHES = 2.0 ** np.arange(-1, 4)
_WEIGHTS = 4.0 ** np.arange(-4, 3)
_MARGINS = 2.0 ** np.linspace(0, 2, 9)
#: The degrees of freedom of Student's t in the loss, so that no spike decides.
_FREEDOM = 8
#: A local scale must lower the loss by so much a reading, and by so many standard errors.
_LEAST_GAIN = 0.02
_CLEARLY = 2.0
#: Intervals of so many standard deviations should miss this share of the readings.
_Z = 1.96
_MISSED = 0.05


class _Hidden(NamedTuple):
    """The hidden readings of all curves, end to end."""

    row: Array
    squared_error: Array
    noise: Array
    v: Array
    v_kappa: Array
    #: The fields of `Nearby` for each reach: (reaches, 3, readings).
    sums: Array

    def variance(self, i: int, eta: float, chi: float = 1.0) -> Array:
        """Return the variance of the errors under reach number i."""
        g2 = Nearby(*self.sums[i]).factor(self.v, self.v_kappa, eta, chi)
        return g2 * self.v_kappa + self.noise

    def student_loss(self, variance: Array) -> Array:
        misfit = np.log1p(self.squared_error / (_FREEDOM * variance))
        return ((_FREEDOM + 1) * misfit + np.log(variance)) / 2

    def interval_loss(self, variance: Array) -> float:
        """Equation (L32), which is least where intervals miss as often as they should."""
        excess = np.maximum(self.squared_error / (_Z**2 * variance), 1)
        return float(np.sum(_MISSED * np.log(variance) + np.log(excess)))


def with_local_scale(process: Process, curves: Curves) -> Process:
    """Equation (L31): add the settings of a local scale, if it predicts hidden readings."""
    if process.rough is None:
        return process
    curves = curves.take(curves.counts >= _EVERY)
    steps = np.diff(process.rough.at(process.grid, curves.argument).clock)
    steps = steps[curves.joined & (steps > 0)]
    if not len(steps):
        return process
    reaches = _REACHES * np.median(steps)
    hidden = _hide(process, curves, reaches)

    candidates = list(product(range(len(reaches)), _WEIGHTS))
    usual = hidden.student_loss(hidden.v_kappa + hidden.noise)
    gains = [usual - hidden.student_loss(hidden.variance(*each)) for each in candidates]
    best = int(np.sum(gains, axis=1).argmax())
    D = np.bincount(hidden.row, gains[best])
    if D.sum() <= max(_LEAST_GAIN * len(usual), _CLEARLY * np.sqrt(D @ D)):
        return process
    i, eta = candidates[best]
    chi = min(_MARGINS, key=lambda each: hidden.interval_loss(hidden.variance(i, eta, each)))
    return process.with_settings(
        local_reach=float(reaches[i]), local_weight=float(eta), local_margin=float(chi)
    )


def _hide(process: Process, curves: Curves, reaches: Array) -> _Hidden:
    """Reconstruct some readings of each curve from its others."""
    is_hidden = (curves.rank + curves.owner) % _EVERY == 0
    known = curves.keep(~is_hidden)
    held = curves.keep(is_hidden)
    plain = process.with_settings(own_roughness=None, error_scale=None)
    predictor = ConditionalMean(plain, Options())
    parts = []
    for rows, batch in known.batches(predictor.batch_points, outputs=held.counts):
        target = held.padded(rows)
        solved = predictor.solve(batch)
        R, Z, e, posterior, _ = solved
        bridge = predictor.bridge(batch, R, target.argument)
        assert isinstance(R, Chain)
        assert bridge is not None
        estimate = predictor.finish(batch, solved, target.argument)
        kappa = curve_scales(Z, e, batch.valid.sum(axis=1), posterior)
        v_kappa = estimate.variance
        v_smooth = (v_kappa - kappa.rough[:, None] * bridge.variance) / kappa.smooth[:, None]
        readings = left_out(R, solved.shocks(R, posterior.scores), posterior.scores, posterior)
        clock = predictor.clock(target.argument)
        part = _Hidden(
            row=np.broadcast_to(rows[:, None], clock.shape),
            squared_error=(estimate.value - target.value) ** 2,
            noise=process.at(target).noise,
            v=v_smooth + bridge.variance,
            v_kappa=v_kappa,
            sums=np.array([readings.near(bridge, clock, each) for each in reaches]),
        )
        parts.append([each[..., target.valid] for each in part])
    return _Hidden(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
