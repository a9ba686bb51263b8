"""The free covariance, and how far it is shrunk toward the prior."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.calibration import Errors
from ..._core.linalg import power
from ..data.curves import Curves
from .mixed_model import Evidence, State, Whitened, leftover_of, whiten
from .prior import Prior
from .trials import Trials

#: Candidates for how many curves the prior counts as. Each fit starts from the one before.
_SHRINKAGES = 256 / 4.0 ** np.arange(7)
#: The points of a cut err together, so all of them count as this share of one. Whole held-out
#: curves say more, but mostly about fine detail, so they decide only where the cuts cannot.
_CUT_WEIGHT, _WHOLE_WEIGHT = 0.3, 0.025
#: Stopping early leaves to the prior what the data barely determines, such as the far ends.
_STEPS_EACH, _FINAL_STEPS = 2, 6
#: Freeing only so many of the prior's leading components is tried too. Fine components follow the
#: data at the risk of wild regressions on them.
_LEADING = 14
#: The search ends at a candidate whose log likelihood lies this far below the best.
_HOPELESS = 3.0


class Choice(NamedTuple):
    shrinkage: float
    #: How many of the prior's components are free.
    free: int
    #: The held-out errors at each shrinkage that was tried.
    path: dict[float, Errors]

    @property
    def errors(self) -> Errors:
        return self.path[min(self.path, key=lambda each: abs(np.log(each / self.shrinkage)))]


def choose(prior: Prior, curves: Curves, fold: Array, trials: Trials) -> Choice:
    """Cross-validate, with the noise and the rough part as the prior found them."""
    model, rank = prior.model, prior.state.root.shape[1]
    batches = list(model.batches(curves))
    rows = np.concatenate([each for each, _ in batches])
    data = Whitened.joined([whiten(each, leftover_of(each, prior.state)) for _, each in batches])
    # A wild curve must not judge the candidates any more than it shapes them.
    weight = model.smooth_evidence([data], prior.state).weight
    held = [fold[rows] == number for number in trials.folds]
    folds = [_Fold(data.take(~each), data.take(each), weight[each]) for each in held]
    best = _cross_validate(prior, folds, trials, rank, _SHRINKAGES)
    if rank < 1.3 * _LEADING or not folds:
        return best
    near = _SHRINKAGES[np.abs(np.log(_SHRINKAGES / best.shrinkage)) < np.log(20)]
    by_row = weight[np.argsort(rows)]
    return min(
        (best, _cross_validate(prior, folds, trials, _LEADING, near)),
        key=lambda each: by_row[each.errors.row] @ each.errors.error**2,
    )


class _Fold(NamedTuple):
    rest: Whitened
    held: Whitened
    weight: Array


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
    prior: Prior, folds: list[_Fold], trials: Trials, count: int, shrinkages: Array
) -> Choice:
    """Average the candidates, each weighted by its likelihood; that is steadier than the best."""
    model, path, losses = prior.model, {}, []
    fits = [
        _FreeCovariance(prior, count, partial(model.smooth_evidence, [each.rest])) for each in folds
    ]
    for shrinkage in shrinkages.tolist():
        # A prior that outweighs the curves leaves little to iterate.
        steps = 1 if folds and shrinkage > len(folds[0].rest.counts) else _STEPS_EACH
        states = [each.iterate(shrinkage, steps) for each in fits]
        states = [each._replace(root=model.predictive_root(each)) for each in states]
        path[shrinkage], pairs = trials.errors(states), zip(folds, states, strict=True)
        deviance = sum(fold.weight @ model.deviance(fold.held, state) for fold, state in pairs)
        losses.append(_WHOLE_WEIGHT * deviance + _CUT_WEIGHT * _cut_loss(path[shrinkage]))
        if losses[-1] > min(losses) + _HOPELESS:
            break
    weights = np.exp(min(losses) - np.array(losses))
    return Choice(float(np.exp(np.average(np.log(list(path)), weights=weights))), count, path)


def _cut_loss(errors: Errors) -> float:
    """Score by Student's t with 8 degrees of freedom, so that no spike decides."""
    error, variance, noise, row = errors
    score = 4.5 * np.log1p(error**2 / (variance + noise) / 8) + np.log(variance + noise) / 2
    return float(score.mean() * len(np.unique(row))) if len(row) else 0.0
