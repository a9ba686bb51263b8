"""Curves as spline expansions with Gaussian coefficients, and the steps that fit them.

All is in standardised values. The updates solve the likelihood equations by fixed points
(MacKay, 1992; Fellner and Schall), which have the same solutions as EM in far fewer steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide, interpolate, nearest
from ..._core.linalg import apply, product, square_root, whitener
from ..data.curves import Batch, Curves
from ..process import Process, Settings
from ..rough import Chain, Rough, White, leftover
from .basis import Domain

#: The least noise variance, as a share of the values' variance. It bounds every condition number.
_NOISE_FLOOR = 1e-7
#: A component is dropped if a whole curve's signal in it is below this share of the noise.
_NEGLIGIBLE = 0.01
#: A curve loses weight once its squared distance is this many times the usual.
_OUTLYING = 10
#: The longest range of the rough part, in knots. Its spectrum then bends at the highest frequency
#: that the splines resolve, and all slower variation is theirs, whose covariance is free.
_REACH = 1 / np.pi
#: The widths of the windows that smooth variances, as shares of the range. The estimate from each
#: steadies that from the next, with at least this many points' worth.
_WINDOWS, _STEADYING = np.array([0.18, 0.06, 0.02]), 5


class Points(NamedTuple):
    """A batch of curves with the basis at its points, (n, m, p), and their nearest nodes."""

    basis: Array
    node: Array
    value: Array
    valid: Array
    #: On the warped scale from 0 to 1.
    place: Array
    #: Neighbours with the same points have the same number.
    pattern: Array


class State(NamedTuple):
    mean: Array
    #: The covariance of the coefficients is root @ root.T.
    root: Array
    #: At the nodes.
    noise: Array
    #: Roots of the covariance of the mean, before and after seeing the data.
    mean_prior: Array
    mean_root: Array
    #: The variance of the rough part at the nodes, if there is one, and its range.
    rough: Array | None = None
    length: float = 0.0


class Whitened(NamedTuple):
    """Curves whose noise and rough part have been turned into independent unit noise."""

    basis: Array
    value: Array
    #: The number of points of each curve, and the log determinant of what was taken out.
    counts: Array
    volume: Array
    pattern: Array

    def take(self, rows: Array) -> Whitened:
        return Whitened(*(each[rows] for each in self))

    @classmethod
    def joined(cls, parts: list[Whitened]) -> Whitened:
        """Compress batches, and pad them into one."""
        parts = [each.compressed() for each in parts]
        width = max(each.value.shape[1] for each in parts)
        rooms = [[(0, 0), (0, width - each.value.shape[1])] for each in parts]
        padded = (
            each._replace(
                basis=np.pad(each.basis, [*room, (0, 0)]),
                value=np.pad(each.value, room),
                pattern=each.pattern * len(parts) + number,
            )
            for number, (each, room) in enumerate(zip(parts, rooms, strict=True))
        )
        return cls(*map(np.concatenate, zip(*padded, strict=True)))

    def compressed(self) -> Whitened:
        """Rotate long curves to as few rows as hold all that they say."""
        # A rotation that drops only a few rows is not worth its time.
        if self.basis.shape[1] <= 1.25 * self.basis.shape[2] + 1:
            return self
        both = np.asarray(np.linalg.qr(np.dstack([self.basis, self.value]), mode="r"))
        return self._replace(basis=both[:, :, :-1].copy(), value=both[:, :, -1].copy())


class Evidence(NamedTuple):
    """What the curves say about a state. With V a curve's covariance and B its basis:"""

    #: The sums of B' V^-1 B, of g = B' V^-1 residual, and of g g'.
    information: Array
    gradient: Array
    scatter: Array
    #: For each curve, its negative log likelihood and the weight that it was given.
    deviance: Array
    weight: Array
    #: Sums of squares at each node, as found and as expected, (parts, 2, G): of the noise, and
    #: then of the rough part's shocks and of the rough part itself. None if those are held fixed.
    squares: Array | None = None


class _Solved(NamedTuple):
    """A whitened batch, in which V^-1 is I - explained @ explained.T."""

    #: For the curves `first`, which begin a pattern each; `which` of them a curve follows.
    explained: Array
    first: Array
    which: Array
    #: V^-1 residual, residual' V^-1 residual, and the log determinant of V.
    left: Array
    distance: Array
    volume: Array


@dataclass
class MixedModel:
    domain: Domain
    basis: Array
    points_per_curve: float
    heavy_tails: bool

    def __post_init__(self) -> None:
        place = self.domain.warped
        self._windows = np.exp(-0.5 * ((place - place[:, None]) / _WINDOWS[:, None, None]) ** 2)
        self.longest = _REACH / self.basis.shape[1]

    def points(self, batch: Batch) -> Points:
        grid = self.domain.grid
        basis = interpolate(grid, self.basis, batch.argument)
        place = np.interp(batch.argument, grid, self.domain.warped)
        own = np.where(batch.valid, batch.argument, np.inf)
        pattern = np.cumsum(np.r_[False, (own[1:] != own[:-1]).any(axis=1)])
        node = nearest(grid, batch.argument)
        return Points(basis, node, batch.value, batch.valid, place, pattern)

    def batches(self, curves: Curves) -> Iterator[tuple[Array, Points]]:
        # Curves with the same points become neighbours, which share their factorisation.
        order = (
            np.argsort(np.bincount(curves.owner, curves.argument, len(curves)), kind="stable")
            if self.domain.is_shared
            else None
        )
        for rows, batch in curves.batches(2**19 // self.basis.shape[1], order):
            yield rows, self.points(batch)

    def root(self, covariance: Array, noise: Array) -> Array:
        """Return a root of the components that a curve has enough points to show."""
        density = self.points_per_curve / len(self.basis)
        return square_root(covariance, _NEGLIGIBLE * noise.min() / density)

    def predictive_root(self, state: State) -> Array:
        """Return the root for a new curve, whose distance from the mean holds the mean's error."""
        both = np.hstack([state.root, state.mean_root])
        return self.root(both @ both.T, state.noise)

    def process(self, state: State) -> Process:
        root, rough = self.basis @ self.predictive_root(state), None
        if state.rough is not None:
            rough = Rough(np.sqrt(state.rough), self.domain.warped / state.length)
        covariance, settings = root @ root.T, Settings(heavy_tails=int(self.heavy_tails))
        moments = self.basis @ state.mean, covariance, state.noise, np.isfinite(covariance)
        return Process(self.domain.grid, *moments, settings, rough=rough)

    def evidence(self, data: list[Points], state: State) -> Evidence:
        """Weigh the curves, also about their noise and their rough part."""
        rests = [leftover_of(points, state) for points in data]
        whitened = [whiten(each, rest) for each, rest in zip(data, rests, strict=True)]
        solved = [_solve(each, state) for each in whitened]
        evidence, weights = self._weigh(whitened, solved)
        return evidence._replace(
            squares=np.sum([*map(self._squares, data, rests, solved, weights)], axis=0)
        )

    def smooth_evidence(self, data: list[Whitened], state: State) -> Evidence:
        """Weigh the curves with their noise and their rough part held fixed."""
        return self._weigh(data, [_solve(each, state) for each in data])[0]

    def deviance(self, data: Whitened, state: State) -> Array:
        """Return each curve's negative log likelihood."""
        solved = _solve(data, state)
        return (solved.distance + solved.volume) / 2

    def _weigh(self, data: list[Whitened], solved: list[_Solved]) -> tuple[Evidence, list[Array]]:
        distance = np.concatenate([each.distance for each in solved])
        volume = np.concatenate([each.volume for each in solved])
        weights = np.ones(len(distance))
        if self.heavy_tails:
            counts = np.concatenate([each.counts for each in data])
            limit = _OUTLYING * (counts + 4) * max(np.median(distance / counts), 1e-3)
            weights = (limit / np.maximum(distance, limit)) ** 2
        own = np.split(weights[:, None], np.cumsum([len(each.left) for each in solved])[:-1])
        parts = zip(*map(_sums, data, solved, own), strict=True)
        information, gradient, scatter = (np.sum(each, axis=0) for each in parts)
        return Evidence(information, gradient, scatter, (distance + volume) / 2, weights), own

    def _squares(self, points: Points, rest: White, solved: _Solved, weight: Array) -> Array:
        if isinstance(rest, Chain):
            shocks = rest.shocks(np.dstack([solved.left, _each(solved.explained, solved.which)]))
            effects = (rest.from_shocks(shocks), shocks, rest.path(shocks))
            variances = (rest.noise, rest.shock, np.ones(1))
            wholes = (rest.precision, rest.shock_precision, 1 - rest.unknown)
            parts = [
                (variance, effect[:, :, 0], whole - _squared(effect[:, :, 1:]))
                for variance, effect, whole in zip(variances, effects, wholes, strict=True)
            ]
        else:
            parts = [(np.ones(1), solved.left, 1 - _squared(solved.explained)[solved.which])]
        out, node = np.empty((len(parts), 2, len(self.basis))), points.node.ravel()
        for sums, (variance, found, expected) in zip(out, parts, strict=True):
            share = weight * points.valid * variance
            for k, each in enumerate((found**2, np.maximum(expected, 0))):
                sums[k] = np.bincount(node, (share * each).ravel(), len(self.basis))
        return out

    def serial_correlation(self, data: list[Points], state: State, weight: Array) -> float:
        """Return the score statistic, in standard deviations, for adding a rough part."""
        terms = []
        for points in data:
            solved = _solve(whiten(points, leftover_of(points, state)), state)
            explained, left = solved.explained, solved.left
            expected = -np.einsum("nmk,nmk->nm", explained[:, 1:], explained[:, :-1])[solved.which]
            link = np.exp(-np.diff(points.place) / self.longest)
            terms.append((link * (left[:, 1:] * left[:, :-1] - expected)).sum(axis=1))
        each = weight * np.concatenate(terms)
        return float(each.sum() / (np.linalg.norm(each) or 1))

    def update(self, state: State, evidence: Evidence, root: Array) -> State:
        """Return the next state: the mean by generalised least squares, and the variances."""
        prior = state.mean_prior
        values, vectors = np.linalg.eigh(prior.T @ evidence.information @ prior)
        mean_root = prior @ vectors / np.sqrt(1 + np.maximum(values, 0))
        mean = mean_root @ (mean_root.T @ (evidence.gradient + evidence.information @ state.mean))
        state = state._replace(mean=mean, root=root, mean_root=mean_root)
        if evidence.squares is None:
            return state
        state = state._replace(noise=self._variance(state.noise, *evidence.squares[0]))
        if state.rough is None:
            return state
        # The shocks tell the rate at which the rough part moves, and its size then its range.
        found, expected = evidence.squares[2].sum(axis=1)
        shocks = divide(evidence.squares[1, 0].sum(), evidence.squares[1, 1].sum(), 1.0)
        stretch = np.clip(divide(found, expected * shocks, 1.0), 0.5, 2)
        length = float(np.clip(state.length * stretch, 1e-6, self.longest))
        rough = self._variance(state.rough, *evidence.squares[1]) * length / state.length
        return state._replace(rough=np.maximum(rough, 1e-6 * state.noise), length=length)

    def _variance(self, before: Array, found: Array, expected: Array) -> Array:
        """Smooth a variance along the argument, as finely as the data shows it to change."""
        total, count = self._windows @ (found * before), self._windows @ expected
        local = np.log(np.maximum(divide(total, count), _NOISE_FLOOR))
        # Variances may differ by orders of magnitude, so their wide level is a geometric mean.
        variance = np.exp(divide(self._windows[0] @ (expected * local[1]), count[0]))
        for k in (1, 2):
            # The logarithm of a variance from c degrees of freedom has the variance 2 / c.
            excess = expected @ (
                (local[k] - np.log(variance)) ** 2 - divide(np.array(2.0), count[k])
            )
            prior = max(_STEADYING, 2 * expected.sum() / max(excess, 1e-9))
            variance = np.maximum((total[k] + prior * variance) / (count[k] + prior), _NOISE_FLOOR)
        return variance


def leftover_of(points: Points, state: State) -> White:
    rough = None
    if state.rough is not None:
        rough = Rough(np.sqrt(state.rough).take(points.node), points.place / state.length)
    return leftover(state.noise.take(points.node), points.valid, rough)


def whiten(points: Points, rest: White) -> Whitened:
    value = rest.whiten(points.value[:, :, None])[:, :, 0]
    counts = points.valid.sum(axis=1)
    return Whitened(rest.whiten(points.basis), value, counts, rest.log_determinant, points.pattern)


def _solve(data: Whitened, state: State) -> _Solved:
    is_new = np.diff(data.pattern, prepend=-1) != 0
    first, which = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    design = product(_each(data.basis, first), state.root)
    inverse = whitener(design)
    explained = design @ inverse.mT
    own = _each(explained, which)
    residual = data.value - product(data.basis, state.mean[:, None])[:, :, 0]
    left = residual - apply(own, apply(own.mT, residual))
    volume = data.volume - 2 * np.log(np.diagonal(inverse, axis1=1, axis2=2)).sum(axis=1)[which]
    return _Solved(explained, first, which, left, np.einsum("nm,nm->n", residual, left), volume)


def _sums(data: Whitened, solved: _Solved, weight: Array) -> tuple[Array, Array, Array]:
    size, slope = data.basis.shape[2], apply(data.basis.mT, solved.left)
    basis, total = _each(data.basis, solved.first), np.bincount(solved.which, weight[:, 0])
    basis = basis if (total == 1).all() else basis * np.sqrt(total)[:, None, None]
    flat, shared = basis.reshape(-1, size), (solved.explained.mT @ basis).reshape(-1, size)
    return flat.T @ flat - shared.T @ shared, weight[:, 0] @ slope, (weight * slope).T @ slope


def _each(stack: Array, rows: Array) -> Array:
    """Go from curves to patterns or back, without a copy if each curve has its own."""
    return stack if len(rows) == len(stack) else stack.take(rows, axis=0)


def _squared(stack: Array) -> Array:
    return np.einsum("nmk,nmk->nm", stack, stack)
