"""Held-out errors of many states of one mixed model, with the work that they share done once."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.calibration import Errors
from ..._core.linalg import apply
from ..data.curves import Batch, Curves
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
    #: For each cut, the place of its fold among the states.
    fold: Array


class Trials:
    """Scores states on each fold's cuts, with the noise, rough part and stray points of `state`."""

    def __init__(self, model: MixedModel, state: State, splits: dict[int, Split]) -> None:
        self._model = model
        self._predictor = ConditionalMean(model.process(state), Options())
        #: Whether any point was discounted.
        self.has_strays = False
        self.folds = list(splits)
        self._trials = self._batches(list(splits.values())) if splits else []

    def errors(self, states: list[State]) -> Errors:
        """Return the errors of a state for each fold."""
        mu = np.array([state.mu for state in states])
        # Columns of zeros change nothing, and give all factors one shape.
        rank = max((state.L.shape[1] for state in states), default=0)
        L = np.zeros((*mu.shape, rank))
        for padded, state in zip(L, states, strict=True):
            padded[:, : state.L.shape[1]] = state.L
        parts = [_errors(trial, mu[trial.fold], L[trial.fold]) for trial in self._trials]
        return Errors.concatenate(parts)

    def _batches(self, splits: list[Split]) -> list[_Trial]:
        """Batch the cuts of all folds together, since each fold has few."""
        known = Curves.concatenate([split.known for split in splits])
        held = Curves.concatenate([split.held for split in splits])
        rows = np.concatenate([split.rows for split in splits])
        fold = np.repeat(np.arange(len(splits)), [len(split.rows) for split in splits])
        batches = known.batches(self._model.batch_points, outputs=held.counts)
        return [self._trial(batch, held.padded(i), rows[i], fold[i]) for i, batch in batches]

    def _trial(self, known: Batch, held: Batch, rows: Array, fold: Array) -> _Trial:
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
            fold=fold,
        )


def _errors(trial: _Trial, mu: Array, L: Array) -> Errors:
    """Reconstruct as `ConditionalMean` does, by (L22) to (L25), with each cut's own mu and L."""
    known = trial.known
    Z = known.WB @ L
    e = known.Wy - apply(known.WB, mu)
    posterior = discount_rough_curves(Z, e, known.m, condition(Z, e))
    kappa = curve_scales(Z, e, known.m, posterior)
    xi, C = posterior
    psi = trial.B @ L
    error = apply(trial.B, mu) + apply(psi, xi) - trial.y
    factor = psi @ C.mT
    smooth_variance = np.einsum("nmk,nmk->nm", factor, factor)
    variance = kappa.smooth[:, None] * smooth_variance + kappa.rough[:, None] * trial.rough_variance
    return Errors(*(each[trial.valid] for each in (error, variance, trial.noise, trial.row)))
