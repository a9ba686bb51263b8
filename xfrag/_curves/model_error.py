"""Fits that the data would have allowed as well, one for each draw of multiple imputation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._core.arrays import Array, interpolate
from .._core.draws import normals
from .context.joint import Joint
from .context.record import Context
from .data.curves import Curves
from .effects.regression import regress
from .effects.shrunk import Covariate
from .fit import Fit
from .likelihood.conditional import scaled_components
from .process import Process


def about_effects(fit: Fit) -> Process:
    """Return the moments of the curves, less the effects of the fit's covariates."""
    # What helper curves leave of the covariance is too little for curves that are taken alone.
    if fit.context is None or fit.context.slopes is not None:
        return fit.process
    return fit.context.processes[0]


def drawn_fits(
    fit: Fit,
    curves: Curves,
    covariates: Sequence[Covariate],
    time: Array | None,
    n_curves: float,
    stream: int,
    n_draws: int,
) -> Iterator[Fit]:
    """Equation (A13). The `curves` stand for `n_curves` at hand."""
    context = fit.context
    process = context.processes[0] if context else fit.process
    working = about_effects(fit)
    w = min(1.0, n_curves / (fit.process.settings.n_curves or n_curves))
    regression = regress(working, curves, covariates, time, w)

    def on_grid(functions: Array) -> Array:
        return interpolate(working.grid, functions, process.grid, axis=1)

    beta = np.zeros((len(regression.effects), len(process.grid)))
    beta[0] = process.mean
    if context and covariates:
        beta[1:] = _all_effects(context)
    unshrunk = w * (on_grid(regression.effects) - beta)

    # No curve has the position -1, so none shares these numbers.
    for eta in normals(stream, np.array([-1]), n_draws, len(regression.delta))[0]:
        Delta = on_grid(np.tensordot(eta, regression.effects_error, 1))
        delta = np.tensordot(eta, regression.delta, 1)
        change = unshrunk + np.sqrt(w) * Delta
        drawn = _changed(process, change[0], np.sqrt(w) * delta)
        if context is None:
            yield Fit(drawn)
            continue
        effects = context.effects
        if covariates:
            effects = change[1:] if effects is None else effects + change[1:]
        processes = (drawn, *context.processes[1:])
        # The error of a level's effect has now been drawn.
        doubt = context.doubt and context.doubt._replace(left=0 * context.doubt.left)
        yield Fit(fit.process, replace(context, processes=processes, effects=effects, doubt=doubt))


def _all_effects(context: Context) -> Array | float:
    """Return what the features add to a curve's mean, directly and through the leading scores."""
    direct = 0.0 if context.effects is None else context.effects
    if context.dependence is None:
        return direct
    joint = Joint(context.processes, context.slopes, context.leading)
    return direct + context.dependence.effects @ joint.variable.root[:, -joint.Q :].T


def _changed(process: Process, change_of_mean: Array, delta: Array) -> Process:
    """Move the mean, and give the leading scores the covariance exp(delta)."""
    Phi = scaled_components(process)
    k = min(len(delta), Phi.shape[1])
    values, vectors = np.linalg.eigh(delta[:k, :k])
    changed = Phi.copy()
    changed[:, :k] = Phi[:, :k] @ (vectors * np.exp(values / 2)) @ vectors.T
    covariance = process.covariance + changed @ changed.T - Phi @ Phi.T
    mean = process.mean + change_of_mean
    return replace(process, mean=mean, covariance=covariance, components=changed)
