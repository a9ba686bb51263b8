"""Held-out errors of many states of one mixed model, with the work that they share done once."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.calibration import Errors
from ..._core.linalg import apply, product
from ..data.curves import Batch
from ..predictor import Options
from ..rough import Chain
from ..validation.cuts import Split
from .conditional import ConditionalMean
from .mixed.model import MixedModel, State
from .mixed.whitened import Whitened
from .posterior import condition, curve_scales, discount_rough_curves


class _Trial(NamedTuple):
    """A batch of cuts: the known parts, and then all about the held points."""

    known: Whitened
    #: The basis and the values, less what the rough part predicts for them.
    B: Array
    y: Array
    valid: Array
    rough_variance: Array
    noise: Array
    row: Array


class Trials:
    """Scores states on each fold's cuts, with the noise, rough part and stray points of `state`."""

    def __init__(self, model: MixedModel, state: State, splits: dict[int, Split]) -> None:
        self._model = model
        self._predictor = ConditionalMean(model.process(state), Options())
        #: Whether any point was discounted.
        self.has_strays = False
        self.folds = {number: self._fold(split) for number, split in splits.items()}

    def errors(self, states: Iterable[State]) -> Errors:
        """Return the errors of a state for each fold."""
        pairs = zip(self.folds.values(), states, strict=False)
        return Errors.concatenate([_errors(each, state) for fold, state in pairs for each in fold])

    def _fold(self, split: Split) -> list[_Trial]:
        batches = split.known.batches(self._model.batch_points, outputs=split.held.counts)
        return [
            self._trial(known, split.held.padded(rows), split.rows[rows]) for rows, known in batches
        ]

    def _trial(self, known: Batch, held: Batch, rows: Array) -> _Trial:
        process = self._predictor.process
        R = self._predictor.solve(known).rest
        usual_noise = process.at(known).noise + process.excess_noise
        self.has_strays |= not np.array_equal(R.noise, usual_noise)

        data = Whitened.of(self._model.points(known), R)
        target = self._model.points(held)
        columns = np.dstack([target.B, target.y])
        variance = np.zeros(held.value.shape)
        bridge = self._predictor.bridge(known, R, held.argument)
        if isinstance(R, Chain) and bridge is not None:
            shocks = R.shocks(np.dstack([data.WB, data.Wy]))
            columns -= bridge.mean(R.path(shocks))
            variance = bridge.variance
        return _Trial(
            data.compressed(),
            B=columns[:, :, :-1].copy(),
            y=columns[:, :, -1],
            valid=held.valid,
            rough_variance=variance,
            noise=process.noise[target.node],
            row=np.broadcast_to(rows[:, None], variance.shape),
        )


def _errors(trial: _Trial, state: State) -> Errors:
    """Reconstruct as `ConditionalMean` does, by (L22) to (L25), but in the basis."""
    known = trial.known
    Z = product(known.WB, state.L)
    e = known.Wy - known.WB @ state.mu
    posterior = discount_rough_curves(Z, e, known.m, condition(Z, e))
    kappa = curve_scales(Z, e, known.m, posterior)
    xi, C = posterior
    psi = product(trial.B, state.L)
    error = trial.B @ state.mu + apply(psi, xi) - trial.y
    smooth_variance = np.sum((psi @ C.mT) ** 2, axis=2)
    variance = kappa.smooth[:, None] * smooth_variance + kappa.rough[:, None] * trial.rough_variance
    return Errors(*(each[trial.valid] for each in (error, variance, trial.noise, trial.row)))
