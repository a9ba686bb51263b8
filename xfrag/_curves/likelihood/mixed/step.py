"""One step of fitting, for all parameters but the covariance of the coefficients.

The steps solve the likelihood equations by fixed points (MacKay, 1992; Fellner and Schall), which
have the same solutions as EM in far fewer steps.
"""

import numpy as np

from ...._core.arrays import Array
from .evidence import Evidence, by_batch, gather
from .model import MixedModel, Points, State
from .variances import Squares, sums_of_squares, update_variances
from .whitened import Whitened


def measure(model: MixedModel, data: list[Points], state: State) -> tuple[Evidence, list[Squares]]:
    """Return what the curves say about the coefficients, and about the variances."""
    Rs = [points.leftover(state) for points in data]
    evidence = gather(list(map(Whitened.of, data, Rs)), state, model.heavy_tails)
    omegas = by_batch(evidence.omega, evidence.marginals)
    batches = zip(data, Rs, evidence.marginals, omegas, strict=True)
    total = np.sum([sums_of_squares(*batch, len(model.basis)) for batch in batches], axis=0)
    # The marginals are as large as the data, and the evidence outlives the step.
    return evidence._replace(marginals=[]), [Squares(*part) for part in total]


def update(
    model: MixedModel, state: State, evidence: Evidence, squares: list[Squares], L: Array
) -> State:
    """Return the next state, whose covariance has the factor L."""
    state = update_mean(state, evidence)
    state = update_variances(model, state, squares)
    return state._replace(L=L)


def update_mean(state: State, evidence: Evidence) -> State:
    """Equation (L5): M = (M_0^-1 + H)^-1 and mu = M (g + H mu), where M_0 may be singular."""
    H = evidence.H
    L_0 = state.L_prior_mean
    values, vectors = np.linalg.eigh(L_0.T @ H @ L_0)
    L_mean = L_0 @ vectors / np.sqrt(1 + np.maximum(values, 0))
    mu = L_mean @ (L_mean.T @ (evidence.g + H @ state.mu))
    return state._replace(mu=mu, L_mean=L_mean)
