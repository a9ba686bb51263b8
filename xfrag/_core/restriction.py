"""Restrict a curve's conditional distribution to the curves that obey the constraints.

The constraints are imposed at fixed knots, and the restricted distribution is approximated by a
Gaussian one through expectation propagation (Minka, 2001). What that leaves beyond the limits is
moved onto them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array, along_rows, divide
from .constraints import Constraints
from .draws import normals
from .estimate import Estimate, Remainder
from .linalg import apply, whitener

_SWEEPS = 2
#: A constraint this many standard errors away changes nothing.
_FAR = 5.0
#: One that is broken by more standard errors than this is softened. The model cannot explain
#: such a curve, and would throw its other parts about in trying.
_BROKEN = 3.0
#: Pairs of opposite draws, the same for all curves, that show what is left beyond the limits.
_PAIRS = 8


class Sites(NamedTuple):
    """The constraints as signs @ values >= limits, less `slack` standard errors."""

    signs: Array
    limits: Array
    slack: Array


class _Picked(NamedTuple):
    """A remainder at some of its points."""

    whole: Remainder
    places: Array

    @property
    def variance(self) -> Array:
        return along_rows(self.whole.variance, self.places)

    @property
    def n_normals(self) -> int:
        return self.whole.n_normals

    def errors(self, normals: Array) -> Array:
        return along_rows(self.whole.errors(normals).mT, self.places).mT


def restrict(
    estimate: Estimate, wanted: Array, knots: Array, sites: Sites, constraints: Constraints
) -> Estimate:
    factor, remainder = estimate.factor(), estimate.remainder
    rough = remainder.variance if remainder else np.zeros(estimate.value.shape)
    whole, (signs, limits, slack) = factor, sites
    at_knots = along_rows(estimate.value, knots)
    # Each site asks that margin + slopes @ z + blur is positive, for the standard normal z.
    margin, slopes = (
        np.nan_to_num(at_knots) @ signs.T - limits,
        signs @ np.nan_to_num(_at(factor, knots).mT),
    )
    margin[np.isnan(at_knots) @ np.abs(signs).T > 0] = 1e100
    blur, variance = (
        np.nan_to_num(along_rows(rough, knots)) @ np.abs(signs).T,
        np.einsum("nsk,nsk->ns", slopes, slopes),
    )
    blur = np.maximum(
        blur + 1e-4 * variance + 1e-200, (np.minimum(margin, 0) / _BROKEN) ** 2 - variance
    )

    margin += slack * np.sqrt(variance)
    value, factor = estimate.value.copy(), _at(factor, wanted)
    if len(rows := np.flatnonzero((margin < _FAR * np.sqrt(variance + blur)).any(axis=1))):
        # Many more components than sites are turned so that the others need no work.
        turn, slopes = (
            (None, slopes[rows]) if estimate.rank <= 2 * len(signs) else _turned(slopes[rows])
        )
        mean, root = propagate(margin[rows], slopes, blur[rows])
        if turn is None:
            factor[rows] = root @ factor[rows]
        else:
            mean = apply(turn, mean)
            factor[rows] += turn @ ((root - np.eye(len(signs))) @ (turn.mT @ factor[rows]))
        value[rows] += (mean[:, None] @ whole[rows])[:, 0]
    variance = np.einsum("nkt,nkt->nt", factor, factor) + along_rows(rough, wanted)
    gaussian = estimate._replace(
        value=along_rows(value, wanted),
        variance=variance,
        factor=lambda: factor,
        remainder=remainder and _Picked(remainder, wanted),
    )
    if slack.any():
        return _moved(gaussian, constraints)
    return gaussian._replace(value=constraints.obeyed(gaussian.value, variance), gaussian=gaussian)


def _moved(gaussian: Estimate, constraints: Constraints) -> Estimate:
    """Return the mean and the variance of the draws once they obey."""
    errors = gaussian._replace(shared=None).errors(
        normals(1, np.zeros(1, int), _PAIRS, gaussian.n_normals)
    )
    value, variance = gaussian.value.copy(), gaussian.variance.copy()
    step = max(1, 2**14 // errors[0].size)  # So many curves' draws fit the cache.
    for rows in (slice(first, first + step) for first in range(0, len(value), step)):
        own = np.concatenate([errors[rows], -errors[rows]], axis=1)
        draws = value[rows, None] + own
        change = constraints.obeyed(draws, variance[rows, None]) - draws
        before, shift = np.einsum("ndt,ndt->nt", own, own), change.mean(axis=1)
        own += change - shift[:, None]
        value[rows] += shift
        variance[rows] *= divide(np.einsum("ndt,ndt->nt", own, own), before, 1.0)
    return gaussian._replace(
        value=constraints.obeyed(value, gaussian.variance), variance=variance, gaussian=gaussian
    )


def _at(factor: Array, places: Array) -> Array:
    return factor.take(places, axis=2) if places.ndim == 1 else along_rows(factor.mT, places).mT


def _turned(slopes: Array) -> tuple[Array, Array]:
    turn, upper = np.linalg.qr(slopes.mT)
    return turn, upper.mT


def inequalities(constraints: Constraints, size: int) -> tuple[Array, Array]:
    """Write the constraints as signs @ values >= limits. If monotone, only ends are bounded."""
    (low, high), direction = constraints
    lowest = highest = np.eye(size)
    parts = [(np.empty((0, size)), 0.0)]
    if direction:
        lowest, highest = np.eye(size)[[0, -1], None][::direction]
        parts.append((direction * np.diff(np.eye(size), axis=0), 0.0))
    parts += [
        (signs, limit) for signs, limit in ((lowest, low), (-highest, -high)) if np.isfinite(limit)
    ]
    return np.vstack([signs for signs, _ in parts]), np.concatenate(
        [np.full(len(signs), limit) for signs, limit in parts]
    )


def propagate(margin: Array, slopes: Array, blur: Array) -> tuple[Array, Array]:
    """Return the mean of standard normal z (n, k), and C with covariance C'C, given that
    margin + slopes @ z + noise of the variance `blur` is positive at each site."""
    from scipy.special import erfcx

    (count, sites), rank = margin.shape, slopes.shape[2]
    # The curves lie along the last axis, where numpy's loops are fast.
    along, margin, blur = slopes.transpose(1, 2, 0).copy(), margin.T.copy(), blur.T.copy()
    mean, covariance = np.zeros((rank, count)), np.tile(np.eye(rank)[:, :, None], count)
    precision, pull = np.zeros((2, sites, count))
    for site in np.tile(np.r_[0:sites:2, 1:sites:2], _SWEEPS):
        gain = np.einsum("ijn,jn->in", covariance, along[site])
        centre, spread = (
            np.einsum("in,in->n", mean, along[site]),
            np.maximum(np.einsum("in,in->n", gain, along[site]), 0),
        )
        # Take the site out, restrict what is left, and put back the Gaussian that does the same.
        kept = np.maximum(1 - precision[site] * spread, 1e-6)
        without, width = (centre - spread * pull[site]) / kept, spread / kept
        total = width + blur[site]
        score = np.minimum((margin[site] + without) / np.sqrt(total), 20)
        hazard = np.sqrt(2 / np.pi) / erfcx(-score / np.sqrt(2))
        lost = np.clip(hazard * (hazard + score), 0, 1)
        new = lost / (total - width * lost)
        new_pull = new * without + hazard / np.sqrt(total) * (1 + new * width)
        change = 1 + (new - precision[site]) * spread
        mean += gain * ((new_pull - pull[site] - (new - precision[site]) * centre) / change)
        covariance -= gain[:, None] * (gain * ((new - precision[site]) / change))
        precision[site], pull[site] = new, new_pull
    return mean.T, whitener(slopes * np.sqrt(precision.T)[:, :, None])
