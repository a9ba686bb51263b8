"""Carry curves on beyond the range that was measured, as docs/maths/domain.md describes."""

from __future__ import annotations

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from .._core.arrays import ROUNDING, Array, divide, in_range, interpolate
from .._core.estimate import Estimate
from .process import Process
from .rough import Rough

#: Each new node adds a component, so an end gets no more than this.
_MOST_NODES = 8
#: The lag, as a share of the range. Moments are too smooth to tell about a shorter one, and a
#: longer one leaves no room to try it.
_SHORTEST_LAG = 0.05
_LONGEST_LAG = 1 / 3
#: A lag is tried from so many origins, lest one place be straight by chance.
_ORIGINS = 8


class Extension(NamedTuple):
    """Equation (D1): on the wider `grid`, a curve is L X + S z, where X is the curve so far."""

    grid: Array
    L: Array
    S: Array

    @classmethod
    def of(cls, grid: Array, means: Array, covariance: Array, low: float, high: float) -> Extension:
        """Reach from `low` to `high`, for curves about any of the `means` (r, G)."""
        below = _upward(-grid[::-1], means[:, ::-1], covariance[::-1, ::-1], -low)
        above = _upward(grid, means, covariance, high)
        wider = np.r_[-below.grid[::-1], grid, above.grid]
        L = np.vstack([below.L[::-1, ::-1], np.eye(len(grid)), above.L])
        n_below = len(below.grid)
        S = np.zeros((len(wider), n_below + len(above.grid)))
        S[:n_below, :n_below] = below.S[::-1]
        S[n_below + len(grid) :, n_below:] = above.S
        return cls(wider, L, S)


def _upward(grid: Array, means: Array, covariance: Array, high: float) -> Extension:
    """Return the new nodes above `grid` alone."""
    b = grid[-1]
    span = b - grid[0]
    cell = b - grid[-2]
    count = 0
    if high > b and not in_range(np.array(high), grid[0], b):
        count = int(np.clip(ceil((high - b) / cell - ROUNDING), 1, _MOST_NODES))
    nodes = np.linspace(b, high if count else b, count + 1)[1:]

    def at(points: Array) -> Array:
        return interpolate(grid, np.eye(len(grid)), points)

    def expected(first: Array, second: Array) -> Array:
        of_means = np.mean((means @ first.T) * (means @ second.T))
        return np.asarray(of_means + np.mean(np.sum((first @ covariance) * second, axis=1)))

    L = np.empty((count, len(grid)))
    V = np.empty(count)
    for k, d in enumerate(nodes - b):
        h = min(max(d, cell, _SHORTEST_LAG * span), _LONGEST_LAG * span)
        origins = b - h - np.linspace(0, h, _ORIGINS)
        ahead = at(origins + h) - at(origins)
        behind = at(origins) - at(origins - h)
        beta = _persistence(expected(ahead, behind), expected(behind, behind))
        miss = ahead - beta * behind
        end, before = at(np.array([b, b - h]))
        L[k] = end + beta * (d / h) * (end - before)
        last = (end - before)[None]
        usual = (expected(ahead, ahead) + expected(behind, behind)) / 2
        gamma = max(1.0, float(divide(expected(last, last), usual)))
        V[k] = _growth(d / h) * gamma * expected(miss, miss)
    rate = np.maximum.accumulate(np.maximum(V, 0) / (nodes - b))
    steps = np.diff(np.r_[0, rate * (nodes - b)])
    return Extension(nodes, L, np.tri(count) * np.sqrt(steps))


def _persistence(cross: Array, square: Array) -> float:
    """Equation (D2): the share of a change that goes on, from none (level) to all (straight)."""
    return float(np.clip(divide(cross, square), 0, 1))


def _growth(ratio: float) -> float:
    """Equation (D3): as for Brownian motion within the lag, and for its integral beyond."""
    return max(ratio, ratio**3)


def extended(process: Process, low: float, high: float) -> Process:
    """Return the process from `low` to `high`, or as it is if it reaches as far."""
    if process.in_range(np.array([low, high])).all():
        return process
    extension = Extension.of(process.grid, process.mean[None], process.variation(), low, high)
    return carried_on(process, extension)


def carried_on(process: Process, extension: Extension) -> Process:
    """Return the moments of (D1). Noise stays level, and no new pair is estimable."""
    grid, L, S = extension
    old = process.grid
    level = process.on(grid)
    holds_noise = bool(process.settings.covariance_holds_noise)
    smooth = process.completed - holds_noise * np.diag(process.noise)
    covariance = L @ smooth @ L.T + S @ S.T + holds_noise * np.diag(level.noise)
    is_old = np.isin(grid, old)
    return replace(
        level,
        mean=L @ process.mean,
        covariance=np.where(np.isnan(level.covariance), np.nan, (covariance + covariance.T) / 2),
        estimable=level.estimable & np.outer(is_old, is_old),
        rough=process.rough and _running_on(process.rough, old, grid),
        envelope=process.envelope,
        components=None,
        measured_range=(float(old[0]), float(old[-1])),
    )


def _running_on(rough: Rough, old: Array, grid: Array) -> Rough:
    """The rough part keeps the size and the pace that it has at each end."""
    level = rough.at(old, grid)
    pace = np.diff(rough.clock) / np.diff(old)
    below = pace[0] * np.minimum(grid - old[0], 0)
    above = pace[-1] * np.maximum(grid - old[-1], 0)
    return level._replace(clock=level.clock + below + above)


def extended_means(means: Estimate, grid: Array, points: Array) -> Estimate:
    """Carry mean curves on `grid` on to `points`. What they miss out there does not average out."""
    normal = means.gaussian or means
    F = normal.factor()
    covariance = np.mean(F.mT @ F, axis=0)
    wider, L, S = Extension.of(grid, normal.value, covariance, points[0], points[-1])
    # Each mean strays in its own way, so that their differences are uncertain too.
    strays = np.kron(np.eye(len(F)), S.T).reshape(-1, len(F), len(wider)).swapaxes(0, 1)
    normal = Estimate.from_nodes(wider, normal.value @ L.T, np.hstack([F @ L.T, strays]), points)
    if (link := means.link) is None:
        return normal
    deviation = np.sqrt(normal.variance)
    stderr = (link(normal.value + deviation) - link(normal.value - deviation)) / 2
    return normal._replace(value=link(normal.value), variance=stderr**2, gaussian=normal, link=link)
