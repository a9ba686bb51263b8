"""The free covariance, and how far it is shrunk toward the prior."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, power
from ..data.curves import Curves
from ..validation.calibration import Errors
from ..validation.cuts import Split
from .mixed_model import Evidence, State, Whitened, leftover_of, whiten
from .prior import Prior
from .trials import Trials

#: Candidates for how many curves the prior counts as. Each fit starts from the one before.
_SHRINKAGES = 1024 / 4.0 ** np.arange(8)
#: The points of a cut err together, so all of them count as this share of one. Whole held-out
#: curves say more, but mostly about fine detail, so they decide only where the cuts cannot.
_CUT_WEIGHT, _WHOLE_WEIGHT = 0.3, 0.025
#: Stopping early leaves to the prior what the data barely determines, such as the far ends.
_STEPS_EACH, _FINAL_STEPS = 3, 8
#: Freeing only so many of the prior's leading components is tried too. Fine components follow the
#: data at the risk of wild regressions on them.
_LEADING = 14


class Choice(NamedTuple):
    shrinkage: float
    #: How many of the prior's components are free.
    free: int
    #: The held-out errors at each candidate shrinkage.
    path: list[Errors]

    @property
    def errors(self) -> Errors:
        return self.path[np.abs(np.log(_SHRINKAGES / self.shrinkage)).argmin()]


def choose(prior: Prior, curves: Curves, fold: Array, splits: dict[int, Split]) -> Choice:
    """Cross-validate, with the noise and the rough part as the prior found them."""
    model, rank = prior.model, prior.state.root.shape[1]
    data = [
        (fold[rows], whiten(points, leftover_of(points, prior.state)).compressed())
        for rows, points in model.batches(curves)
    ]
    trials = {number: Trials(model, prior.state, split) for number, split in splits.items()}
    choices = [
        _cross_validate(prior, data, trials, free) for free in sorted({min(rank, _LEADING), rank})
    ]
    return min(choices, key=lambda each: np.sum(each.errors.error**2))


def fit_free(prior: Prior, curves: Curves, choice: Choice) -> State:
    weigh = partial(prior.model.evidence, [points for _, points in prior.model.batches(curves)])
    return _FreeCovariance(prior, choice.free, weigh).iterate(choice.shrinkage, _FINAL_STEPS)


class _FreeCovariance:
    """Iterates toward the mode under an inverse Wishart prior, within the prior's components."""

    def __init__(self, prior: Prior, count: int, weigh: Callable[[State], Evidence]) -> None:
        self._model, self._weigh = prior.model, weigh
        self._state, (self._free, self._fixed) = prior.state, np.hsplit(prior.state.root, [count])
        #: The free part of the root is the prior's times this.
        self._relative = np.eye(count)

    def iterate(self, shrinkage: float, steps: int) -> State:
        for _ in range(steps):
            evidence = self._weigh(self._state)
            self._relative = toward_mode(
                self._free, self._relative, evidence.scatter, evidence.information, shrinkage
            )
            root = np.hstack([self._free @ self._relative, self._fixed])
            self._state = self._model.update(self._state, evidence, root)
        return self._state


def toward_mode(
    prior: Array, relative: Array, scatter: Array, information: Array, shrinkage: float
) -> Array:
    """Take a step for the root `prior @ relative` of a covariance, and return the next `relative`.

    At the mode the scatter of the scores, with the prior's curves, is as expected.
    """
    root, inverse = prior @ relative, np.linalg.inv(relative)
    expected = root.mT @ information @ root + shrinkage * np.eye(inverse.shape[-1])
    found = root.mT @ scatter @ root + shrinkage * inverse @ inverse.mT
    unit = power(expected, -0.5, shrinkage, np.inf)
    return relative @ power(unit @ found @ unit, 0.5, 0.01, 100)


def _cross_validate(
    prior: Prior, data: list[tuple[Array, Whitened]], trials: dict[int, Trials], count: int
) -> Choice:
    model = prior.model
    path: list[list[Errors]] = [[] for _ in _SHRINKAGES]
    deviance = np.zeros(len(_SHRINKAGES))
    for number, trial in trials.items():
        rest = [each.take(own != number) for own, each in data if (own != number).any()]
        held = [each.take(own == number) for own, each in data if (own == number).any()]
        free = _FreeCovariance(prior, count, partial(model.smooth_evidence, rest))
        for k, shrinkage in enumerate(_SHRINKAGES):
            state = free.iterate(shrinkage, _STEPS_EACH)
            state = state._replace(root=model.predictive_root(state))
            path[k].append(trial.errors(state))
            deviance[k] += model.deviance(held, state)
    errors = [Errors.concatenate(parts) for parts in path]
    return Choice(_best_shrinkage(errors, deviance), count, errors)


def _best_shrinkage(path: list[Errors], deviance: Array) -> float:
    """Average the candidates, each weighted by its likelihood; that is steadier than the best.

    Cuts are scored by Student's t with 8 degrees of freedom, so that no spike decides.
    """
    loss = _WHOLE_WEIGHT * deviance
    for k, (error, variance, noise, row) in enumerate(path if len(path[0].row) else ()):
        total = variance + noise
        score = 4.5 * np.log1p(error**2 / total / 8) + np.log(total) / 2
        loss[k] += _CUT_WEIGHT * score.mean() * len(np.unique(row))
    return float(np.exp(np.average(np.log(_SHRINKAGES), weights=np.exp(loss.min() - loss))))
