"""How far the covariance is shrunk toward the prior, by cross-validation."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.calibration import Errors
from ..data.curves import Curves
from .covariance import FreeFactor
from .mixed.evidence import gather, marginal
from .mixed.model import State
from .mixed.step import update_mean
from .mixed.whitened import Whitened
from .prior.weights import Prior
from .trials import Trials

#: Candidates for how many curves the prior counts as, from 256 down to 1/16.
_SHRINKAGES = 256 / 4.0 ** np.arange(7)
#: The points of a cut err together, so all of them count as this share of one.
_CUT_WEIGHT = 0.3
#: Whole held-out curves say more, but mostly about fine detail. With this weight they decide only
#: where the cuts cannot.
_WHOLE_WEIGHT = 0.025
#: Cuts are scored by Student's t with these degrees of freedom, so that no spike decides.
_FREEDOM = 8
#: The search ends at a candidate whose loss lies this far above the best. It has little weight.
_HOPELESS = 3.0
#: Freeing only so many of the prior's leading components is tried too. Fine components follow the
#: data at the risk of wild regressions on them.
_LEADING = 14
#: To save time, that is tried only if the prior has this many times as many components, and only
#: at the candidates within this factor of the first choice.
_WORTH_FIXING = 1.3
_NEAR = 20


class Choice(NamedTuple):
    shrinkage: float
    #: How many of the prior's components are free.
    n_free: int
    #: The held-out errors at each shrinkage that was tried.
    path: dict[float, Errors]

    @property
    def errors(self) -> Errors:
        """The held-out errors of the nearest candidate."""
        nearest = min(self.path, key=lambda each: abs(np.log(each / self.shrinkage)))
        return self.path[nearest]


class _Fold(NamedTuple):
    training: Whitened
    held: Whitened
    #: The weights of the held curves.
    omega: Array


class _FoldFit:
    """A fit without one fold, which goes from one candidate to the next."""

    def __init__(self, prior: Prior, fold: _Fold, n_free: int) -> None:
        self._model = prior.model
        self._data = [fold.training]
        self._state = prior.state
        self._factor = FreeFactor.of(prior, n_free)

    def advance(self, shrinkage: float) -> State:
        """Take one step, and return the state for new curves.

        The steps add up along the candidates, to about as many as the final fit takes.
        """
        evidence = gather(self._data, self._state, self._model.heavy_tails)
        self._factor = self._factor.stepped(evidence, shrinkage)
        self._state = update_mean(self._state, evidence)._replace(L=self._factor.L)
        return self._model.predictive(self._state)


def choose(prior: Prior, curves: Curves, fold_of_curve: Array, trials: Trials) -> Choice:
    """Cross-validate, with the noise and the rough part as the prior found them."""
    state = prior.state
    batches = list(prior.model.batches(curves))
    rows = np.concatenate([each for each, _ in batches])
    data = Whitened.joined([Whitened.of(each, each.leftover(state)) for _, each in batches])
    # A wild curve must not judge the candidates any more than it shapes them.
    omega = gather([data], state, prior.model.heavy_tails).omega
    masks = [fold_of_curve[rows] == number for number in trials.folds]
    folds = [_Fold(data.take(~held), data.take(held), omega[held]) for held in masks]

    rank = state.L.shape[1]
    all_free = cross_validate(prior, folds, trials, rank, _SHRINKAGES)
    if rank < _WORTH_FIXING * _LEADING or not folds:
        return all_free
    is_near = np.abs(np.log(_SHRINKAGES / all_free.shrinkage)) < np.log(_NEAR)
    leading_free = cross_validate(prior, folds, trials, _LEADING, _SHRINKAGES[is_near])
    omega_by_row = omega[np.argsort(rows)]

    def squared_error(choice: Choice) -> float:
        return float(omega_by_row[choice.errors.row] @ choice.errors.error**2)

    return min(all_free, leading_free, key=squared_error)


def cross_validate(
    prior: Prior, folds: list[_Fold], trials: Trials, n_free: int, candidates: Array
) -> Choice:
    """Equation (L12): average the candidates by likelihood. That is steadier than the best."""
    fits = [_FoldFit(prior, fold, n_free) for fold in folds]
    path = {}
    Q = []
    for shrinkage in candidates.tolist():
        states = [fit.advance(shrinkage) for fit in fits]
        path[shrinkage] = trials.errors(states)
        Q.append(held_out_loss(folds, states, path[shrinkage]))
        if Q[-1] > min(Q) + _HOPELESS:
            break
    weights = np.exp(min(Q) - np.array(Q))
    log_shrinkage = np.average(np.log(list(path)), weights=weights)
    return Choice(float(np.exp(log_shrinkage)), n_free, path)


def held_out_loss(folds: list[_Fold], states: list[State], cuts: Errors) -> float:
    """Equation (L11): Q, from whole held-out curves and from the errors on their cuts."""
    if not folds:
        return 0.0
    pairs = zip(folds, states, strict=True)
    of_curves = sum(fold.omega @ marginal(fold.held, state).loss for fold, state in pairs)
    v = cuts.variance + cuts.noise
    student = (_FREEDOM + 1) / 2 * np.log1p(cuts.error**2 / v / _FREEDOM) + np.log(v) / 2
    of_cuts = student.mean() * len(np.unique(cuts.row))
    return float(_WHOLE_WEIGHT * of_curves + _CUT_WEIGHT * of_cuts)
