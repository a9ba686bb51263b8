"""The prior covariance of the likelihood estimator: a weighted sum of kernels.

Each kernel enters as it is, and scaled by the local spread and change of the values. Without the
scaled kinds, data whose variance changes a lot would have to give up the prior altogether, and
with it all that steadies the covariance where few curves reach. The slope is never scaled: it
would turn a steep stretch at one end into a wild value at the other, which no fragment can check.

The weights, and the number of splines, are those of the greatest marginal likelihood.
"""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide, interpolate
from ..._core.linalg import product, square_root
from ..data.curves import Curves
from ..data.noise import local_average
from .basis import Domain
from .mixed_model import Evidence, MixedModel, State

#: Numbers of splines to try. Each resolves half as much again; the last is for long curves.
_SIZES = (20, 32, 48, 64, 96)
#: A larger basis must raise the log likelihood by this much a point.
_WORTHWHILE = 0.02
#: The weights have settled by then.
_STEPS = 20
#: A rough part is added if neighbouring residuals are correlated by so many standard errors.
_SIGNIFICANT = 2.0


class Prior(NamedTuple):
    model: MixedModel
    state: State
    #: Of the kernels: for the curves, and for their mean.
    weights: Array
    evidence: Evidence
    n_basis: int
    #: What the kernels are scaled by, at the nodes.
    profiles: list[Array]


def fit_prior(domain: Domain, curves: Curves, n_basis: int | None, heavy_tails: bool) -> Prior:
    """Enlarge the basis, each fit starting from the last: to `n_basis`, or while it pays."""
    sizes = _SIZES if n_basis is None else (*(n for n in _SIZES if n < n_basis), n_basis)
    mean = pooled_mean(domain, curves)
    residuals = curves.with_values(curves.value - np.interp(curves.argument, domain.grid, mean))
    plain = _kernels(domain.unit)
    profiles = [np.ones(len(domain.grid)), _spread(domain, residuals), _change(domain, residuals)]
    length = curves.counts.mean()
    if n_basis is None and length < 2 * sizes[-1]:
        sizes = sizes[:-1]
    best: Prior | None = None
    for size in sizes:
        model = MixedModel(domain, domain.basis(size), length, heavy_tails)
        is_last = n_basis is not None and size >= min(n_basis, len(domain.grid))
        needed = _WORTHWHILE * len(curves.value) if best and not is_last else -np.inf
        trial = _weigh(
            model, size, plain, best.profiles if best else profiles, curves, best or mean, needed
        )
        if not best or _gain(best.evidence, trial.evidence) >= needed:
            best = trial
        # A rough part on long curves may be detail that only a much larger basis resolves.
        elif n_basis is None and (best.state.rough is None or length < 3 * size or size >= 64):
            break
        if size >= len(domain.grid):
            break
    assert best is not None
    return best


def _gain(before: Evidence, after: Evidence) -> float:
    return float(np.minimum(before.weight, after.weight) @ (before.deviance - after.deviance))


def pooled_mean(domain: Domain, curves: Curves) -> Array:
    """Return a first mean at the nodes, from all points as if they were independent."""
    basis = domain.basis(_SIZES[0])
    design = interpolate(domain.grid, basis, curves.argument)
    normal = design.T @ design + 1e-5 * domain.roughness(basis) + 1e-9 * np.eye(basis.shape[1])
    return basis @ np.linalg.solve(normal, design.T @ curves.value)


def _spread(domain: Domain, residuals: Curves) -> Array:
    """Return how far values lie from the mean at each node, relative to the average."""
    distance = np.abs(residuals.value)
    local = local_average(residuals.argument, distance, np.ones(len(distance)), domain.grid)
    return divide(local, distance.mean(), 1.0)


def _change(domain: Domain, residuals: Curves) -> Array:
    """Return how much curves change from knot to knot at each node, relative to the average."""
    place = np.interp(residuals.argument, domain.grid, domain.warped)
    coarse = residuals.averaged((place * _SIZES[0] * (1 - 1e-6) + 1e-7).astype(int))
    steps = np.abs(np.diff(coarse.value))[coarse.joined]
    if not steps.any():
        return np.ones(len(domain.grid))
    middle = (coarse.argument[1:] + coarse.argument[:-1])[coarse.joined] / 2
    return local_average(middle, steps, np.ones(len(steps)), domain.grid, 1) / steps.mean()


def _kernels(place: Array) -> Array:
    """Return a level, and kernels from smooth to rough at several scales: (k, G, G)."""
    lag = np.abs(place - place[:, None])
    return np.stack(
        [
            np.ones_like(lag),
            *(np.exp(-0.5 * (lag / scale) ** 2) for scale in 0.6 / 1.5 ** np.arange(7)),
            *((1 + lag / scale) * np.exp(-lag / scale) for scale in (0.6, 0.2, 0.06)),
            *(np.exp(-lag / scale) for scale in (2.0, 0.3)),
        ]
    )


def _scaled(kernels: Array, profile: Array, basis: Array) -> Array:
    """Scale kernels by a profile, and express them in the basis: (k, p, p)."""
    both = profile[:, None] * basis
    return both.T @ product(kernels, both)


def _weigh(
    model: MixedModel,
    size: int,
    plain: Array,
    profiles: list[Array],
    curves: Curves,
    start: Prior | Array,
    needed: float,
) -> Prior:
    """Fit the weights of the kernels, from a mean alone or from an earlier fit.

    The fit is given up once it cannot gain the `needed` log likelihood on the earlier one.
    """
    basis, data = model.basis, [points for _, points in model.batches(curves)]
    slope = basis.T @ (model.domain.unit - 0.5)
    kernels = np.concatenate(
        [[12 * np.outer(slope, slope)], *(_scaled(plain, each, basis) for each in profiles)]
    )
    if isinstance(start, Prior):
        # A kernel that the coarser basis had no use for gets another chance.
        weights, steps = np.maximum(start.weights, 1e-2 * start.state.noise.min()), _STEPS // 2
        state = start.state._replace(mean=basis.T @ start.model.basis @ start.state.mean)
    else:
        weights, steps = (
            np.outer([1, 1 + np.mean(start**2)], np.full(len(kernels), 1 / len(kernels))),
            _STEPS,
        )
        nothing = np.zeros((basis.shape[1], 1))
        state = State(basis.T @ start, nothing, np.full(len(basis), 0.1), nothing, nothing)

    def advance(state: State, evidence: Evidence, weights: Array) -> State:
        curves, mean = np.tensordot(weights, kernels, 1)
        state = state._replace(mean_prior=square_root(mean))
        return model.update(state, evidence, model.root(curves, state.noise))

    def iterate(state: State, weights: Array, steps: int) -> Prior:
        gains = []
        for left in reversed(range(steps)):
            evidence = model.evidence(data, state)
            sums = np.array(
                [(evidence.scatter, evidence.information), _about_mean(state, evidence)]
            )
            found, expected = np.tensordot(sums, kernels, ([2, 3], [1, 2])).swapaxes(0, 1)
            weights = weights * divide(found, expected, 1.0)
            state = advance(state, evidence, weights)
            gains.append(_gain(start.evidence, evidence) if isinstance(start, Prior) else 0.0)
            # Steps gain less and less, so a basis that would not pay even at this pace never will.
            if len(gains) > 2 and gains[-1] + left * np.abs(np.diff(gains[-3:])).max() < needed:
                break
        return Prior(model, state, weights, evidence, size, profiles)

    state = state._replace(root=model.root(np.tensordot(weights[0], kernels, 1), state.noise))
    state = state._replace(mean_prior=square_root(np.tensordot(weights[1], kernels, 1)))
    prior = iterate(state, weights, steps)
    state = prior.state
    if (
        state.rough is None
        and model.serial_correlation(data, state, prior.evidence.weight) > _SIGNIFICANT
    ):
        rough = state._replace(rough=state.noise, noise=state.noise / 2, length=model.longest)
        # The leftover may also be smooth variation, in a place where no kernel had room for it.
        profiles = [*profiles, np.sqrt(state.noise)]
        kernels = np.concatenate([kernels, _scaled(plain, profiles[-1], basis)])
        weights = np.c_[prior.weights, np.full((2, len(plain)), 1 / len(plain))]
        prior = iterate(rough, weights, _STEPS // 2)
    return prior


def _about_mean(state: State, evidence: Evidence) -> tuple[Array, Array]:
    """Return the scatter and the information of the mean, as one more curve measured by all."""
    values, vectors = np.linalg.eigh(evidence.information)
    usable = values > 1e-12 * values[-1]
    root = vectors[:, usable] * np.sqrt(values[usable])
    measured = root.T @ state.mean + root.T @ evidence.gradient / values[usable]
    design = root.T @ state.mean_prior
    values, vectors = np.linalg.eigh(design @ design.T)
    whiten = vectors / np.sqrt(1 + np.maximum(values, 0))
    root = root @ whiten
    slope = root @ (whiten.T @ measured)
    return np.outer(slope, slope), root @ root.T
