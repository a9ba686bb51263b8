"""The likelihood of the mixed model, and the sums over curves on which all its updates rest."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...._core.linalg import apply, product, whitener
from .model import State
from .whitened import Whitened

#: A curve loses weight once its squared distance is this many times the usual.
_OUTLYING = 10
#: The distance of a short curve varies more, so its limit is that of so many more points.
_SLACK = 4
#: The least usual distance for a point. Where most curves fit exactly, the others still count.
_LEAST_DISTANCE = 1e-3


class Marginal(NamedTuple):
    """A whitened batch under a state. The inverse of a curve's covariance V is W'(I - E E')W."""

    #: For the curves `first`, which begin a pattern each; `which` of them a curve follows.
    E: Array
    first: Array
    which: Array
    #: For each curve: (I - E E') e, its squared distance d, and its negative log likelihood.
    unexplained: Array
    d: Array
    loss: Array


class Evidence(NamedTuple):
    """What the curves say about a state."""

    #: The weighted sums of (L4).
    g: Array
    S: Array
    H: Array
    #: For each curve, its negative log likelihood and its weight.
    loss: Array
    omega: Array
    #: For each batch.
    marginals: list[Marginal]


def marginal(data: Whitened, state: State) -> Marginal:
    """Equation (L3), by Woodbury's identity: with C'C = (I + Z'Z)^-1, E is Z C'."""
    is_new = np.ones(len(data.pattern), bool)
    is_new[1:] = data.pattern[1:] != data.pattern[:-1]
    first = np.flatnonzero(is_new)
    which = np.cumsum(is_new) - 1
    Z = product(select(data.WB, first), state.L)
    C = whitener(Z)
    E = Z @ C.mT

    e = data.Wy - product(data.WB, state.mu[:, None])[:, :, 0]
    E_i = select(E, which)
    unexplained = e - apply(E_i, apply(E_i.mT, e))
    d = np.einsum("nm,nm->n", e, unexplained)
    log_det_C = np.log(np.diagonal(C, axis1=1, axis2=2)).sum(axis=1)
    log_det_V = data.log_det_R - 2 * log_det_C[which]
    return Marginal(E, first, which, unexplained, d, (d + log_det_V) / 2)


def gather(data: list[Whitened], state: State, heavy_tails: bool) -> Evidence:
    """Weigh the curves of all batches, and add up what they say."""
    marginals = [marginal(batch, state) for batch in data]
    loss = np.concatenate([each.loss for each in marginals])
    omega = np.ones(len(loss))
    if heavy_tails:
        d = np.concatenate([each.d for each in marginals])
        m = np.concatenate([batch.m for batch in data])
        omega = curve_weights(d, m)
    parts = map(sums, data, marginals, by_batch(omega, marginals))
    g, S, H = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    return Evidence(g, S, H, loss, omega, marginals)


def sums(data: Whitened, fit: Marginal, omega: Array) -> tuple[Array, Array, Array]:
    """Equation (L4): the gradient g, the scatter S and the information H of one batch."""
    g_i = apply(data.WB.mT, fit.unexplained)
    g = omega @ g_i
    S = (omega[:, None] * g_i).T @ g_i

    # Curves with the same points have the same information.
    WB = select(data.WB, fit.first)
    total = np.bincount(fit.which, omega)
    if (total != 1).any():
        WB = WB * np.sqrt(total)[:, None, None]
    p = WB.shape[2]
    whole = WB.reshape(-1, p)
    explained = (fit.E.mT @ WB).reshape(-1, p)
    H = whole.T @ whole - explained.T @ explained
    return g, S, H


def curve_weights(d: Array, m: Array) -> Array:
    """Equation (L26): the weights omega of curves with squared distances d over m points."""
    usual = max(np.median(d / m), _LEAST_DISTANCE)
    limit = _OUTLYING * (m + _SLACK) * usual
    return (limit / np.maximum(d, limit)) ** 2


def by_batch(values: Array, marginals: list[Marginal]) -> list[Array]:
    """Split one value for each curve into the batches."""
    edges = accumulate((len(each.d) for each in marginals), initial=0)
    return [values[start:stop] for start, stop in pairwise(edges)]


def select(stack: Array, rows: Array) -> Array:
    """Go from curves to patterns or back, without a copy if each curve has its own."""
    return stack if len(rows) == len(stack) else stack.take(rows, axis=0)
