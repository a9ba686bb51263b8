"""What every method estimates, and what every method answers with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array, in_range, interpolate, interpolate_square, locate
from .completion import complete, wandering
from .curves import Batch, Curves


@dataclass(frozen=True)
class Moments:
    """Mean (G,), covariance (G, G) and noise variance (G,), linear between grid nodes."""

    grid: Array
    mean: Array
    #: NaN where the method has no estimate.
    covariance: Array
    noise: Array
    #: The pairs of nodes that observations support.
    estimable: Array

    @property
    def span(self) -> float:
        return float(self.grid[-1] - self.grid[0])

    def in_range(self, points: Array) -> Array:
        return in_range(points, self.grid[0], self.grid[-1])

    @cached_property
    def completed(self) -> Array:
        return complete(self.covariance)

    @cached_property
    def noise_floor(self) -> float:
        """The least noise that is assumed when conditioning, so that nothing is singular."""
        return 1e-10 * float(np.abs(np.diag(self.completed)).max() + self.noise.max()) or 1e-100

    @cached_property
    def _bend(self) -> Array:
        """The variance of a curve's second difference across each cell."""
        if len(self.grid) < 3:
            return np.zeros(1)
        steps = np.diff(self.grid)
        slope = np.diff(np.eye(len(self.grid)), axis=0) / steps[:, None]
        second = np.diff(slope, axis=0) / (steps[1:] + steps[:-1])[:, None] * 2
        variance = np.pad(np.einsum("ij,ij->i", second @ self.completed, second), 1, "edge")
        return np.maximum(np.minimum(variance[1:], variance[:-1]), 0) * steps**4

    def at(self, batch: Batch) -> Located:
        """Place a batch on the grid. Noise includes the error of interpolating a curve."""
        cell, fraction = locate(self.grid, batch.argument)
        residual = batch.value - self.mean.take(cell) - fraction * np.diff(self.mean).take(cell)
        noise = self.noise.take(cell) + fraction * np.diff(self.noise).take(cell)
        noise += (fraction * (1 - fraction)) ** 2 * self._bend.take(cell)
        noise = np.maximum(noise, self.noise_floor)
        return Located(cell, fraction, residual * batch.valid, noise)


class Located(NamedTuple):
    """The points of a batch relative to the moments, each (n, m)."""

    cell: Array
    fraction: Array
    residual: Array
    noise: Array

    def evaluate(self, functions: Array, which: Array | None = None) -> Array:
        """Evaluate functions (G, k), or each curve's own of (sets, G, k), at the points."""
        rows = self.cell if which is None else self.cell + functions.shape[1] * which[:, None]
        table = functions.reshape(-1, functions.shape[-1])
        out = np.diff(table, axis=0).take(rows, axis=0)
        out *= self.fraction[..., None]
        out += table.take(rows, axis=0)
        return out


@dataclass(frozen=True)
class Fit:
    """Moments, with all else that reconstructing from them needs."""

    method: str
    moments: Moments
    #: Choices made and figures found in fitting, by name.
    settings: dict[str, float] = field(default_factory=dict)
    #: Curves on which truncation and ridge are cross-validated.
    reference: Curves | None = None

    def variation(self) -> Array:
        """Return the covariance of the curves, with what its estimate is known to leave out."""
        moments = self.moments
        covariance = moments.completed + wandering(moments.grid, moments.covariance)
        if self.settings.get("covariance_holds_noise"):
            covariance -= np.diag(moments.noise)
        if unresolved := self.settings.get("unresolved_variance", 0.0):
            # What the smoother flattened is variation on the scale of its window.
            lag = (moments.grid - moments.grid[:, None]) / self.settings["covariance_bandwidth"]
            covariance += unresolved * np.exp(-2 * lag**2)
        return covariance

    def on(self, points: Array) -> Fit:
        """Interpolate the moments to ascending points within their range."""
        old = self.moments
        moments = Moments(
            points,
            interpolate(old.grid, old.mean, points),
            interpolate_square(old.grid, old.covariance, points),
            interpolate(old.grid, old.noise, points),
            interpolate_square(old.grid, 1.0 * old.estimable, points) == 1,
        )
        return replace(self, moments=moments).with_reference(self.reference)

    def with_settings(self, **settings: float) -> Fit:
        return replace(self, settings=self.settings | settings)

    def with_reference(self, curves: Curves | None) -> Fit:
        """Take as reference the parts of `curves` that are in range."""
        if curves is not None:
            curves = curves.keep(self.moments.in_range(curves.argument))
        return replace(self, reference=curves)


class Tuning(NamedTuple):
    """What the user may set when fitting; None leaves it to the data."""

    mean_bandwidth: float | None = None
    covariance_bandwidth: float | None = None
    shrinkage: float | None = None
    n_basis: int | None = None


class Options(NamedTuple):
    """What the user may set when reconstructing; None leaves it to the method."""

    n_components: int | float | str | None = None
    ridge: float | None = None
    max_steps: int | None = None


class Estimate(NamedTuple):
    """Reconstructed curves at a predictor's nodes."""

    #: (n, nodes), NaN where the method gives up.
    value: Array
    #: (n, k, nodes): the error is the sum of these k curves, each times a standard normal.
    error: Array
    n_components: Array | None = None


class Predictor(Protocol):
    """A method made ready to reconstruct. It answers at `nodes`."""

    nodes: Array
    #: How many points a batch should hold for its arrays to stay in the cache.
    batch_points: int

    def estimate(self, batch: Batch, observed: Array) -> Estimate:
        """Reconstruct a batch, given each curve's observed set on the moments' grid."""
        ...


def estimates(
    predictor: Predictor, curves: Curves, observed: Array
) -> Iterator[tuple[Array, Estimate]]:
    """Reconstruct the curves that have points, batch by batch, with their row numbers."""
    # Curves with the same observed set share work, so they should share a batch.
    order = np.lexsort((np.count_nonzero(observed, axis=1), observed.argmax(axis=1)))
    for rows, batch in curves.condensed().batches(predictor.batch_points, order):
        yield rows, predictor.estimate(batch, observed[rows])
