"""Restrict a curve's conditional distribution to the curves that obey the constraints.

The constraints are imposed at fixed knots, and the restricted distribution is approximated by a
Gaussian one. What that leaves beyond the limits is projected onto them. The letters are those of
docs/maths/constraints.md, with F stored transposed: (n, rank, points).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array, along_rows, divide
from .constraints import Constraints
from .draws import normals
from .estimate import Estimate, Markov
from .linalg import apply
from .linear import remainder_of
from .propagation import propagate

#: A constraint this many standard errors away changes nothing, so it is spared the work.
FAR = 5.0
#: One that is broken by more standard errors than this is softened. The model cannot explain
#: such a curve, and would throw its other parts about in trying.
BROKEN = 3.0
#: A share of a site's variance, which bounds its precision where sites contradict each other.
LEAST_SOFTNESS = 1e-4
#: Pairs of opposite draws, the same for all curves, that show what is left beyond the limits.
PAIRS = 8
#: Keeps a site without any variance from dividing by zero.
TINY = 1e-200
#: The margin of a site at which the method gave no value: it always holds.
ALWAYS = 1e100
#: So many drawn values fit the cache.
CACHE_VALUES = 2**14


class Sites(NamedTuple):
    """The constraints at the knots that restrict the distribution, as A x >= c."""

    A: Array
    c: Array
    #: Whether curves rest on other constraints, which are left to the projection.
    censored: bool = False


class _RemainderAt(NamedTuple):
    """A remainder at some of its points."""

    whole: Markov
    places: Array

    @property
    def variance(self) -> Array:
        return along_rows(self.whole.variance, self.places)

    @property
    def n_normals(self) -> int:
        return self.whole.n_normals

    def errors(self, normals: Array) -> Array:
        return along_rows(self.whole.errors(normals).mT, self.places).mT

    @property
    def deviation(self) -> Array:
        whole = self.whole
        return along_rows(np.broadcast_to(whole.deviation, whole.variance.shape), self.places)

    def variance_of(self, weights: Array) -> Array:
        spread = np.zeros((*self.whole.variance.shape, weights.shape[-1]))
        np.add.at(spread, (np.arange(len(spread))[:, None], self.places), weights)
        return self.whole.variance_of(spread)

    def covariance(self, first: Array, last: Array) -> Array:
        places = np.broadcast_to(self.places, self.variance.shape)
        return self.whole.covariance(along_rows(places, first), along_rows(places, last))


def inequalities(constraints: Constraints, size: int) -> tuple[Array, Array]:
    """Equation (K1): the constraints as A x >= c. If monotone, only the ends are bounded."""
    low, high = constraints.bounds
    direction = constraints.direction
    identity = np.eye(size)
    lowest = highest = identity
    blocks = [(np.empty((0, size)), 0.0)]
    if direction:
        lowest, highest = (identity[:1], identity[-1:])[::direction]
        blocks.append((direction * np.diff(identity, axis=0), 0.0))
    if np.isfinite(low):
        blocks.append((lowest, low))
    if np.isfinite(high):
        blocks.append((-highest, -high))
    A = np.vstack([rows for rows, _ in blocks])
    c = np.concatenate([np.full(len(rows), limit) for rows, limit in blocks])
    return A, c


def site_terms(sites: Sites, x: Array, F: Array, r: Array) -> tuple[Array, Array, Array]:
    """Equation (K3): a, G and b, such that the sites ask for a + G z + e >= 0 with e ~ N(0, b).

    `x`, `F` and `r` are the estimate, its factor and its rough variance at the knots.
    """
    A, c, _ = sites
    a = np.nan_to_num(x) @ A.T - c
    a[np.isnan(x) @ np.abs(A).T > 0] = ALWAYS
    G = A @ np.nan_to_num(F.mT)
    variance = np.einsum("nsk,nsk->ns", G, G)
    rough = np.nan_to_num(r) @ np.abs(A).T + LEAST_SOFTNESS * variance + TINY
    softening = (np.minimum(a, 0) / BROKEN) ** 2 - variance
    b = np.maximum(rough, softening)
    return a, G, b


def restrict(
    estimate: Estimate, wanted: Array, knots: Array, sites: Sites, constraints: Constraints
) -> Estimate:
    """Equation (K6): the restricted estimate. `wanted` and `knots` are places among its points."""
    F = estimate.factor()
    remainder = remainder_of(estimate)
    r = remainder.variance if remainder else np.zeros(estimate.value.shape)
    x = estimate.value.copy()
    a, G, b = site_terms(sites, along_rows(x, knots), _factor_at(F, knots), along_rows(r, knots))

    factor = _factor_at(F, wanted)
    deviation = np.sqrt(np.einsum("nsk,nsk->ns", G, G) + b)
    near = np.flatnonzero((a < FAR * deviation).any(axis=1))
    if len(near):
        z, factor[near] = _propagated(a[near], G[near], b[near], factor[near])
        x[near] += (z[:, None] @ F[near])[:, 0]

    variance = np.einsum("nkt,nkt->nt", factor, factor) + along_rows(r, wanted)
    gaussian = estimate._replace(
        value=along_rows(x, wanted),
        variance=variance,
        factor=lambda: factor,
        remainder=remainder and _RemainderAt(remainder, wanted),
    )
    if sites.censored:
        return projected_moments(gaussian, constraints)
    return gaussian._replace(value=constraints.obeyed(gaussian.value, variance), gaussian=gaussian)


def _propagated(a: Array, G: Array, b: Array, F: Array) -> tuple[Array, Array]:
    """Return the mean of z given the sites, and the factor that is left of F."""
    _, n_sites, rank = G.shape
    if rank <= 2 * n_sites:
        z, C = propagate(a, G, b)
        return z, C @ F
    # The sites see z only through the columns of Q, so the other directions need no work.
    Q, R = np.linalg.qr(G.mT)
    z, C = propagate(a, R.mT, b)
    return apply(Q, z), F + Q @ ((C - np.eye(n_sites)) @ (Q.mT @ F))


def projected_moments(gaussian: Estimate, constraints: Constraints) -> Estimate:
    """Equation (K8): the mean and the variance of fixed draws once they obey."""
    z = normals(1, np.zeros(1, int), PAIRS, gaussian.n_normals)
    errors = gaussian._replace(shared=None).errors(z)
    value = gaussian.value.copy()
    variance = gaussian.variance.copy()
    step = max(1, CACHE_VALUES // errors[0].size)
    for first in range(0, len(value), step):
        rows = slice(first, first + step)
        e = np.concatenate([errors[rows], -errors[rows]], axis=1)
        draws = value[rows, None] + e
        change = constraints.obeyed(draws, variance[rows, None]) - draws
        shift = change.mean(axis=1)
        before = np.einsum("ndt,ndt->nt", e, e)
        e += change - shift[:, None]
        after = np.einsum("ndt,ndt->nt", e, e)
        value[rows] += shift
        variance[rows] *= divide(after, before, 1.0)
    value = constraints.obeyed(value, gaussian.variance)
    return gaussian._replace(value=value, variance=variance, gaussian=gaussian)


def _factor_at(F: Array, places: Array) -> Array:
    return F.take(places, axis=2) if places.ndim == 1 else along_rows(F.mT, places).mT
