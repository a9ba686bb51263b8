"""Held-out errors of many states of one mixed model, with the work that they share done once."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, count_up_to
from ..._core.calibration import Errors
from ..._core.linalg import apply, product
from ..data.curves import Batch
from ..predictor import Options
from ..rough import Chain
from ..validation.cuts import Split
from .conditional import ConditionalMean, adapted, condition, own_scales
from .mixed_model import MixedModel, State, Whitened, whiten


class _Trial(NamedTuple):
    """A batch of cuts. The held parts are less what the rough part predicts for them."""

    known: Whitened
    basis: Array
    value: Array
    valid: Array
    rough_variance: Array
    noise: Array
    row: Array


class Trials:
    """Scores states on each fold's cuts, with the noise, rough part and stray points of `state`."""

    def __init__(self, model: MixedModel, state: State, splits: dict[int, Split]) -> None:
        self._model, predictor = model, ConditionalMean(model.process(state), Options())
        #: Whether any point was discounted.
        self.has_strays = False
        size = 2**19 // model.basis.shape[1]
        self.folds = {
            number: [
                self._prepare(predictor, known, split.held.padded(rows), split.rows[rows])
                for rows, known in split.known.batches(size, outputs=split.held.counts)
            ]
            for number, split in splits.items()
        }

    def _prepare(
        self, predictor: ConditionalMean, known: Batch, held: Batch, rows: Array
    ) -> _Trial:
        rest, process = predictor.solve(known).rest, predictor.process
        self.has_strays |= not np.array_equal(
            rest.noise, process.at(known).noise + process.excess_noise
        )
        data, target = whiten(self._model.points(known), rest), self._model.points(held)
        both, variance = np.dstack([target.basis, target.value]), np.zeros(held.value.shape)
        if isinstance(rest, Chain) and process.rough:
            rough = process.rough.at(process.grid, held.argument)
            bridge = rest.bridge(count_up_to(known.argument, held.argument), rough)
            both -= bridge.mean(rest.path(rest.shocks(np.dstack([data.basis, data.value]))))
            variance = bridge.variance
        noise, row = process.noise[target.node], np.broadcast_to(rows[:, None], variance.shape)
        return _Trial(
            data.compressed(),
            both[:, :, :-1].copy(),
            both[:, :, -1],
            held.valid,
            variance,
            noise,
            row,
        )

    def errors(self, states: Iterable[State]) -> Errors:
        """Return the errors of a state for each fold."""
        pairs = zip(self.folds.values(), states, strict=False)
        return Errors.concatenate([_errors(each, state) for fold, state in pairs for each in fold])


def _errors(trial: _Trial, state: State) -> Errors:
    known, basis, value, valid, rough, noise, row = trial
    design, residual = product(known.basis, state.root), known.value - known.basis @ state.mean
    posterior = adapted(design, residual, known.counts, condition(design, residual))
    shapes = product(basis, state.root)
    squares = ((residual - apply(design, posterior.scores)) ** 2).sum(axis=1)
    smooth_scale, rough_scale = own_scales(posterior, squares, known.counts)
    error = basis @ state.mean + apply(shapes, posterior.scores) - value
    smooth = np.sum((shapes @ posterior.spread.mT) ** 2, axis=2)
    variance = smooth_scale[:, None] * smooth + rough_scale[:, None] * rough
    return Errors(*(each[valid] for each in (error, variance, noise, row)))
