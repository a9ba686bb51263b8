"""What each curve says about a function that is added to its mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, interpolate
from ..._core.linalg import apply
from ..data.curves import Curves
from ..likelihood.conditional import ConditionalMean, scaled_components
from ..likelihood.mixed.basis import Domain
from ..likelihood.mixed.evidence import curve_weights
from ..predictor import Options
from ..process import Process

#: The number of splines under moments that were not fitted with any.
_SPLINES = 32
#: The basis is extended by what so many leading components have outside it,
LEADING = 16
#: unless that is below this share of a component, and so only rounding.
_INSIDE = 1e-6
#: The basis at the points of a batch holds so many numbers, which stay in the cache.
_BATCH_NUMBERS = 2**19


class Basis(NamedTuple):
    """Functions b at the nodes of a process, (G, p), which are orthonormal over those."""

    process: Process
    domain: Domain
    b: Array
    #: The process's scaled components in this basis: (p, k).
    T: Array

    @classmethod
    def of(cls, process: Process, curves: Curves) -> Basis:
        domain = Domain.on(process.grid, curves.argument)
        splines = domain.basis(process.settings.n_basis or _SPLINES)
        Phi = scaled_components(process)
        leading = np.linalg.qr(Phi[:, :LEADING]).Q
        vectors, sizes, _ = np.linalg.svd(leading - splines @ (splines.T @ leading), False)
        b = np.hstack([splines, vectors[:, sizes > _INSIDE]])
        return cls(process, domain, b, b.T @ Phi)


def most_functions(process: Process) -> int:
    """Return a bound on the size of its `Basis`."""
    return min(len(process.grid), (process.settings.n_basis or _SPLINES) + LEADING)


class Scores(NamedTuple):
    """For each curve: the gradient g (n, p) and the information H (n, p, p) of its mean."""

    basis: Basis
    g: Array
    H: Array
    #: The weight that a robust fit gives it.
    omega: Array

    @classmethod
    def of(cls, basis: Basis, curves: Curves, robust: bool) -> Scores:
        """Equation (A2). Stray points count less if `robust`. A curve without points has zeros."""
        process = basis.process
        heavy_tails = process.settings.heavy_tails if robust else None
        plain = process.with_settings(heavy_tails=heavy_tails, own_roughness=None)
        predictor = ConditionalMean(plain, Options())
        curves = curves.condensed(predictor.longest)
        n = len(curves)
        p = basis.b.shape[1]
        g = np.zeros((n, p))
        H = np.zeros((n, p, p))
        d = np.zeros(n)
        for rows, batch in curves.batches(_BATCH_NUMBERS // p):
            R, Z, e, (xi, C), _ = predictor.solve(batch)
            WB = R.whiten(interpolate(process.grid, basis.b, batch.argument))
            # As sums of squares, these stay positive however little noise there is.
            taken = C.mT @ (C @ (Z.mT @ WB))
            left_of_b = np.hstack([WB - Z @ taken, taken])
            left_of_y = np.hstack([e - apply(Z, xi), xi])
            g[rows] = apply(left_of_b.mT, left_of_y)
            H[rows] = left_of_b.mT @ left_of_b.copy()
            d[rows] = np.sum(left_of_y**2, axis=1)
        omega = np.ones(n)
        has_points = curves.counts > 0
        if process.settings.heavy_tails and has_points.any():
            omega[has_points] = curve_weights(d[has_points], curves.counts[has_points])
        return cls(basis, g, H, omega)

    def take(self, rows: Array) -> Scores:
        return Scores(self.basis, self.g[rows], self.H[rows], self.omega[rows])

    def weighted(self) -> Scores:
        """Let outlying curves count less."""
        omega = self.omega[:, None]
        return self._replace(g=omega * self.g, H=omega[:, :, None] * self.H)

    def about(self, x: Array, beta: Array) -> Scores:
        """Return the scores once features x (n, F) act through the coefficients beta (F, p)."""
        return self._replace(g=self.g - apply(self.H, x @ beta))


def summed(x: Array, H: Array) -> Array:
    """Return the sum over the curves of the Kronecker products of x x' and H: (F p, F p)."""
    n, F = x.shape
    p = H.shape[1]
    flat = H.reshape(n, p * p)
    total = np.empty((F, F, p * p))
    for f in range(F):
        rows = slice(None) if x[:, f].all() else np.flatnonzero(x[:, f])
        total[f] = (x[rows] * x[rows, f, None]).T @ flat[rows]
    return total.reshape(F, F, p, p).swapaxes(1, 2).reshape(F * p, F * p)
