"""The prior covariance of the likelihood estimator: a weighted sum of kernels.

Each kernel enters twice: stationary, and scaled by the local spread of the values. Without the
second kind, data whose variance changes a lot would have to give up the prior altogether, and
with it all that steadies the covariance where few curves reach.

The weights, and the number of splines, are those of the greatest marginal likelihood.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, divide, interpolate
from ..data.curves import Curves
from ..data.noise import local_average
from .basis import Domain
from .mixed_model import Evidence, MixedModel, State

#: Numbers of splines to try. Each resolves about half as much again.
_SIZES = (20, 32, 48, 64)
#: A larger basis must raise the log likelihood by this much a point.
_WORTHWHILE = 0.02
#: The weights have settled by then.
_STEPS = 20


class Prior(NamedTuple):
    model: MixedModel
    state: State
    weights: Array
    evidence: Evidence
    n_basis: int


def fit_prior(domain: Domain, curves: Curves, n_basis: int | None) -> Prior:
    """Enlarge the basis, each fit starting from the last: to `n_basis`, or while it pays."""
    sizes = _SIZES if n_basis is None else (*(n for n in _SIZES if n < n_basis), n_basis)
    kernels, spread = _kernels(domain.unit), _spread(domain, curves)
    kernels = np.concatenate([kernels, kernels * np.outer(spread, spread)])
    best = _weigh(domain, sizes[0], kernels, curves, None)
    for size in sizes[1:]:
        if best.n_basis >= len(domain.grid):
            break
        trial = _weigh(domain, size, kernels, curves, best)
        before, after = best.evidence, trial.evidence
        gain = np.minimum(before.weight, after.weight) @ (before.deviance - after.deviance)
        if n_basis is None and gain < _WORTHWHILE * len(curves.value):
            break
        best = trial
    return best


def _spread(domain: Domain, curves: Curves) -> Array:
    """Return how far values lie from a rough mean at each node, relative to the average."""
    basis = domain.basis(_SIZES[0])
    design = interpolate(domain.grid, basis, curves.argument)
    normal = design.T @ design + 1e-5 * domain.roughness(basis) + 1e-9 * np.eye(basis.shape[1])
    distance = np.abs(curves.value - design @ np.linalg.solve(normal, design.T @ curves.value))
    local = local_average(curves.argument, distance, np.ones(len(distance)), domain.grid)
    return divide(local, distance.mean(), 1.0)


def _kernels(place: Array) -> Array:
    """Return a level, a slope, and kernels from smooth to rough at several scales: (k, G, G)."""
    lag = np.abs(place - place[:, None])
    return np.stack(
        [
            np.ones_like(lag),
            12 * np.outer(place - 0.5, place - 0.5),
            *(np.exp(-0.5 * (lag / scale) ** 2) for scale in 0.6 / 1.5 ** np.arange(7)),
            *((1 + lag / scale) * np.exp(-lag / scale) for scale in (0.6, 0.2, 0.06)),
            *(np.exp(-lag / scale) for scale in (2.0, 0.3)),
        ]
    )


def _weigh(
    domain: Domain, size: int, kernels: Array, curves: Curves, before: Prior | None
) -> Prior:
    model = MixedModel(domain, domain.basis(size), curves.counts.mean())
    basis, data = model.basis, model.prepare(curves)
    kernels = basis.T @ kernels @ basis
    if before is None:
        weights, state = np.full(len(kernels), 1 / len(kernels)), model.blank()
    else:
        # A kernel that the coarser basis had no use for gets another chance.
        weights = np.maximum(before.weights, 1e-2 * before.state.noise.min())
        state = before.state._replace(mean=basis.T @ before.model.basis @ before.state.mean)
    # The mean moves first, or its error would pass for noise.
    state = state._replace(root=model.root(np.tensordot(weights, kernels, 1), state.noise))
    state = model.update(state, model.evidence(data, state), state.root)._replace(noise=state.noise)
    for _ in range(_STEPS if before is None else _STEPS // 2):
        evidence = model.evidence(data, state)
        found = np.tensordot(kernels, evidence.scatter)
        expected = np.tensordot(kernels, evidence.information)
        weights = weights * np.clip(divide(found, expected, 1.0), 0.05, 5)
        root = model.root(np.tensordot(weights, kernels, 1), state.noise)
        state = model.update(state, evidence, root)
    return Prior(model, state, weights, evidence, size)
