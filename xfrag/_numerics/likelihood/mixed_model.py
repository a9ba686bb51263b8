"""Curves as spline expansions with Gaussian coefficients, and the steps that fit them.

All is in standardised values. The updates solve the likelihood equations by fixed points
(MacKay, 1992; Fellner and Schall), which have the same solutions as EM in far fewer steps.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, apply, interpolate, nearest, square_root, whitener
from ..data.curves import Batch, Curves
from .basis import Domain

#: The least noise variance, as a share of the values' variance. It bounds every condition number.
_NOISE_FLOOR = 1e-7
#: A component is dropped if a whole curve's signal in it is below this share of the noise.
_NEGLIGIBLE = 0.01
#: A curve loses weight once its squared distance is this many times the usual.
_OUTLYING = 10


class Points(NamedTuple):
    """A batch of curves with the basis at its points, (n, m, p), and their nearest nodes."""

    basis: Array
    node: Array
    value: Array
    valid: Array


class State(NamedTuple):
    mean: Array
    #: The covariance of the coefficients is root @ root.T.
    root: Array
    #: At the nodes.
    noise: Array
    #: The weight of the roughness penalty on the mean, and the mean's own uncertainty.
    penalty: float
    mean_root: Array


class Evidence(NamedTuple):
    """What the curves say about a state. With V a curve's covariance and B its basis:"""

    #: The sums of B' V^-1 B, of g = B' V^-1 residual, and of g g'.
    information: Array
    gradient: Array
    scatter: Array
    #: For each node, the squared residuals and their degrees of freedom.
    squares: Array
    freedom: Array
    #: For each curve, its negative log likelihood and the weight that it was given.
    deviance: Array
    weight: Array


class _Solved(NamedTuple):
    """A batch in units of its noise, in which V^-1 is I - explained @ explained.T."""

    basis: Array
    explained: Array
    #: V^-1 residual, residual' V^-1 residual, and the log determinant of V.
    left: Array
    distance: Array
    volume: Array


@dataclass
class MixedModel:
    domain: Domain
    basis: Array
    points_per_curve: float

    def __post_init__(self) -> None:
        self._roughness = self.domain.roughness(self.basis)
        place = self.domain.warped
        self._window = np.exp(-0.5 * ((place - place[:, None]) / 0.06) ** 2)

    def points(self, batch: Batch) -> Points:
        grid = self.domain.grid
        basis = interpolate(grid, self.basis, batch.argument)
        return Points(basis, nearest(grid, batch.argument), batch.value, batch.valid)

    def prepare(self, curves: Curves) -> list[Points]:
        return [self.points(batch) for _, batch in curves.batches(2**17 // self.basis.shape[1])]

    def blank(self) -> State:
        nodes, size = self.basis.shape
        nothing = np.zeros((size, 1))
        return State(np.zeros(size), nothing, np.full(nodes, 0.1), 1e-4, nothing)

    def root(self, covariance: Array, noise: Array) -> Array:
        """Return a root of the components that a curve has enough points to show."""
        density = self.points_per_curve / len(self.basis)
        return square_root(covariance, _NEGLIGIBLE * noise.min() / density)

    def predictive_root(self, state: State) -> Array:
        """Return the root for a new curve, whose distance from the mean holds the mean's error."""
        both = np.hstack([state.root, state.mean_root])
        return self.root(both @ both.T, state.noise)

    def evidence(self, data: list[Points], state: State) -> Evidence:
        solved = [_solve(points, state) for points in data]
        distance = np.concatenate([each.distance for each in solved])
        volume = np.concatenate([each.volume for each in solved])
        counts = np.concatenate([points.valid.sum(axis=1) for points in data])
        limit = _OUTLYING * (counts + 4) * max(np.median(distance / counts), 1e-3)
        weights = (limit / np.maximum(distance, limit)) ** 2
        own = np.split(weights[:, None], np.cumsum([len(each.left) for each in solved])[:-1])
        parts = zip(*map(self._sums, data, solved, own), strict=True)
        information, gradient, scatter, squares, freedom = (np.sum(each, axis=0) for each in parts)
        deviance = (distance + volume) / 2
        return Evidence(
            information, gradient, scatter, squares * state.noise, freedom, deviance, weights
        )

    def _sums(self, points: Points, solved: _Solved, weight: Array) -> tuple[Array, ...]:
        (nodes, size), (basis, explained, left, _, _) = self.basis.shape, solved
        slope = apply(basis.mT, left)
        basis *= np.sqrt(weight)[:, :, None]
        flat, shared = basis.reshape(-1, size), (explained.mT @ basis).reshape(-1, size)
        free = points.valid - np.einsum("nmk,nmk->nm", explained, explained)
        return (
            flat.T @ flat - shared.T @ shared,
            weight[:, 0] @ slope,
            (weight * slope).T @ slope,
            np.bincount(points.node.ravel(), (weight * left**2).ravel(), nodes),
            np.bincount(points.node.ravel(), (weight * free).ravel(), nodes),
        )

    def update(self, state: State, evidence: Evidence, root: Array) -> State:
        """Return the next state: the mean by generalised least squares, and the noise."""
        # The small ridge is a vague prior on the standardised level, for when data says nothing.
        prior = state.penalty * self._roughness + 1e-3 * np.eye(len(state.mean)) / len(self.basis)
        values, vectors = np.linalg.eigh(evidence.information + prior)
        mean_root = vectors / np.sqrt(np.maximum(values, 1e-15 * values[-1]))
        mean = state.mean + mean_root @ (mean_root.T @ (evidence.gradient - prior @ state.mean))
        used = len(mean) - 2 - state.penalty * np.sum(mean_root * (self._roughness @ mean_root))
        penalty = np.clip(max(used, 0.1) / (mean @ self._roughness @ mean + 1e-12), 1e-8, 1e3)
        # Five points' worth of the overall noise steadies it where data is thin.
        overall = evidence.squares.sum() / max(evidence.freedom.sum(), 1e-9)
        noise = (self._window @ evidence.squares + 5 * overall) / (
            self._window @ evidence.freedom + 5
        )
        return State(mean, root, np.maximum(noise, _NOISE_FLOOR), float(penalty), mean_root)


def _solve(points: Points, state: State) -> _Solved:
    precision = points.valid * (state.noise**-0.5).take(points.node)
    basis = points.basis * precision[:, :, None]
    design = basis @ state.root
    inverse = whitener(design)
    explained = design @ inverse.mT
    residual = points.value * precision - basis @ state.mean
    left = residual - apply(explained, apply(explained.mT, residual))
    volume = (points.valid * np.log(state.noise).take(points.node)).sum(axis=1)
    volume -= 2 * np.log(np.diagonal(inverse, axis1=1, axis2=2)).sum(axis=1)
    return _Solved(basis, explained, left, np.einsum("nm,nm->n", residual, left), volume)
