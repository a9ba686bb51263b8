"""Linear summaries of an `Estimate`: weighted sums and difference quotients.

The equations are those of docs/maths/summaries.md.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from .arrays import Array, along_rows, divide
from .constraints import Bounds
from .estimate import Estimate, Markov
from .intervals import half_width

#: The nodes of Gauss-Hermite quadrature. They hold the variance of exp(y) to 1% up to sd(y) = 2.
_HERMITE_NODES = 16


def remainder_of(estimate: Estimate) -> Markov | None:
    """Return the rough error of a curve, on the scale on which it is Gaussian."""
    return cast(Markov | None, (estimate.gaussian or estimate).remainder)


def stretch(estimate: Estimate) -> Array:
    """Equation (M2): d, the standard errors over those of the Gaussian estimate behind them."""
    assert estimate.gaussian is not None
    return np.sqrt(divide(estimate.variance, estimate.gaussian.variance))


def weighted_sums(estimate: Estimate, weights: Array) -> Estimate:
    """Equation (M1): the sums (n, k) with `weights`, which are (T, k) or (n, T, k)."""
    value = (estimate.value[:, None] @ weights)[:, 0]
    if estimate.gaussian is not None:
        weights = weights * stretch(estimate)[:, :, None]
    factor = (estimate.gaussian or estimate).factor() @ weights
    variance = np.einsum("nrk,nrk->nk", factor, factor)
    if remainder := remainder_of(estimate):
        variance += remainder.variance_of(weights)
    return Estimate.pointwise(value, variance)


def skewed_limits(
    estimate: Estimate, weights: Array, variance: Array, probability: float, bounds: Bounds
) -> tuple[Array, Array]:
    """Equation (M5): the limits (n,) of a sum with positive `weights` under a transform.

    `variance` (n,) is that of the sum.
    """
    gaussian = estimate.gaussian
    assert gaussian is not None
    assert estimate.link is not None
    link = estimate.link
    s = np.sqrt(gaussian.variance)
    together = np.sum(weights * np.sqrt(estimate.variance), axis=1)
    r = np.minimum(divide(np.sqrt(variance), together, 1.0), 1)[:, None]
    apart = np.sqrt(1 - r**2) * s

    def given(z: float) -> Array:
        centre = gaussian.value + r * s * z
        terms = (
            p * np.clip(link(centre + apart * e), *bounds) for e, p in zip(*_hermite(), strict=True)
        )
        return np.sum(weights * sum(terms), axis=1)

    z = half_width(probability)
    return given(-z), given(z)


def quotients(estimate: Estimate, first: Array, last: Array, width: Array) -> Estimate:
    """Equation (M3): the changes from the places `first` to `last`, over `width`.

    All three are (T,) or (n, T). The result holds the joint error of the quotients.
    """
    gaussian = estimate.gaussian or estimate
    F = _change(gaussian.factor().mT, first, last)
    D = np.einsum("ntr,ntr->nt", F, F)
    remainder = remainder_of(estimate)
    rough = np.zeros_like(D)
    if remainder:
        r = remainder.variance
        both = along_rows(r, first) + along_rows(r, last)
        rough = np.maximum(both - 2 * remainder.covariance(first, last), 0)
    D += rough
    variance = D if estimate.gaussian is None else _stretched_change(estimate, first, last, D)
    scale = np.sqrt(divide(variance, D)) / width
    return Estimate(
        _change(estimate.value, first, last) / width,
        variance / width**2,
        lambda: (F * scale[:, :, None]).mT,
        gaussian.rank,
        remainder and _Changes(remainder, first, last, scale, rough * scale**2),
    )


class _Changes(NamedTuple):
    """The changes of a remainder between places, each times `scale`."""

    whole: Markov
    first: Array
    last: Array
    scale: Array
    variance: Array

    @property
    def n_normals(self) -> int:
        return self.whole.n_normals

    def errors(self, normals: Array) -> Array:
        changes = _change(self.whole.errors(normals).mT, self.first, self.last)
        return changes.mT * self.scale[:, None]


def _change(table: Array, first: Array, last: Array) -> Array:
    return along_rows(table, last) - along_rows(table, first)


def _stretched_change(estimate: Estimate, first: Array, last: Array, D: Array) -> Array:
    """Equation (M4): the variance of a change, from that of the Gaussian one, `D`."""
    gaussian = estimate.gaussian
    assert gaussian is not None
    s = np.sqrt(gaussian.variance)
    S = np.sqrt(estimate.variance)
    s_both = along_rows(s, first) * along_rows(s, last)
    S_both = along_rows(S, first) * along_rows(S, last)
    r = np.clip(1 - divide(D - _change(s, first, last) ** 2, 2 * s_both), -1, 1)
    if estimate.link is not None:
        b = _hermite_shares(estimate.link, gaussian.value, s)
        powers = r[:, :, None] ** np.arange(1, _HERMITE_NODES)
        r = np.sum(along_rows(b, first) * along_rows(b, last) * powers, axis=2)
    return _change(S, first, last) ** 2 + 2 * S_both * np.maximum(1 - r, 0)


def _hermite() -> tuple[Array, Array]:
    """Return the nodes and the probabilities that stand for a standard normal number."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_NODES)
    return nodes, weights / weights.sum()


def _hermite_shares(link: Callable[[Array], Array], m: Array, s: Array) -> Array:
    """Expand link(m + s z) in orthonormal Hermite polynomials of z, from the first degree up.

    Returns the coefficients (n, T, degrees), scaled to a sum of squares of 1.
    """
    z, p = _hermite()
    H = np.polynomial.hermite_e.hermevander(z, _HERMITE_NODES - 1)[:, 1:]
    H /= np.sqrt(p @ H**2)
    b = link(m[:, :, None] + s[:, :, None] * z) @ (p[:, None] * H)
    return divide(b, np.linalg.norm(b, axis=2, keepdims=True))
