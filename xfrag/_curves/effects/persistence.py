"""How the scores of curves in time order resemble those of their neighbours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..rough import Chain, Rough, forward

#: The candidates for the correlation rho of a score's lasting part over one step, ever closer
#: toward 1, and for its share phi of the variance. Each has the prior weight of its cell.
_RHO = np.array([0.1, 0.3, 0.5, 0.65, 0.75, 0.83, 0.89, 0.93, 0.96, 0.98])
_PHI = np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
#: So many curves settle those, and bound the time.
_CURVES = 2000
#: A curve that tells less than this share of a score is taken to tell this much.
_LEAST_INFORMATION = 1e-9
#: Directions of the features below this share of the largest are repeats of others.
_DEPENDENT = 1e-9


class Persistence(NamedTuple):
    """Score a of two curves has the covariance sum_r c[a, r] rho_r^lag."""

    time: Array
    c: Array

    @classmethod
    def of(cls, z: Array, information: Array, x: Array, time: Array) -> Persistence:
        """Fit to the gradients z (n, k) of the scores, given their `information` and features x."""
        rows = slice(_CURVES)
        vectors, sizes, _ = np.linalg.svd(x[rows], full_matrices=False)
        X = vectors[:, sizes > _DEPENDENT * sizes[0]]
        A = np.clip(information[rows], _LEAST_INFORMATION, 1)
        pairs = zip((z[rows] / A).T, A.T, strict=True)
        return cls(time, np.array([_averaged(v, a, X, time[rows]) for v, a in pairs]))

    def between_curves(self, a: int, loading: Array) -> Array:
        """Return the sum over all pairs i != j of their covariance times loading_i loading_j'."""
        links = _RHO[:, None] ** np.diff(self.time, prepend=-np.inf)
        earlier = np.zeros(loading.shape)
        for c, link in zip(self.c[a], links, strict=True):
            earlier += c * (forward(link[None], loading[None].copy())[0] - loading)
        one_side = loading.T @ earlier
        return one_side + one_side.T

    def of_products(self, information: Array) -> Array:
        """Return the factor (k, k) that it puts on the variance of a sample covariance.

        This is Bartlett's formula. A score of less `information` is that much less correlated.
        """
        c = self.c * information[:, None]
        both = np.outer(_RHO, _RHO)
        return 1 + 2 * c @ (both / (1 - both)) @ c.T


def _averaged(v: Array, A: Array, X: Array, time: Array) -> Array:
    """Equation (A8): the posterior mean of sigma^2 phi at each rho, by restricted likelihood."""
    rho, phi = (each.reshape(-1, 1) for each in np.meshgrid(_RHO, _PHI, indexing="ij"))
    noise = 1 / A - phi
    lasting = Rough(np.broadcast_to(np.sqrt(phi), noise.shape), -np.log(rho) * time)
    chain = Chain(noise, np.ones(noise.shape, bool), lasting)
    columns = np.broadcast_to(np.c_[X, v], (*noise.shape, X.shape[1] + 1))
    pivots = np.abs(np.diagonal(np.linalg.qr(chain.whiten(columns), "r"), axis1=1, axis2=2))
    freedom = len(v) - X.shape[1]
    if freedom < 1 or not pivots.all():
        return np.zeros(len(_RHO))
    sigma2 = pivots[:, -1] ** 2 / freedom
    log_det = chain.log_determinant + 2 * np.log(pivots[:, :-1]).sum(axis=1)
    loss = (log_det + freedom * np.log(sigma2)) / 2
    weight = np.outer(np.gradient(_RHO), np.gradient(_PHI)).ravel() * np.exp(loss.min() - loss)
    c = weight * sigma2 * phi[:, 0] / weight.sum()
    return c.reshape(len(_RHO), -1).sum(axis=1)
