"""What a fit knows: the moments of a process, and the choices that led to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import ROUNDING, Array, Range, in_range, interpolate, interpolate_square, locate
from .completion import complete, wandering
from .data.curves import Batch, Curves
from .data.envelope import Envelope
from .data.observed import Intervals
from .rough import Rough

#: Conditioning assumes at least this share of the variance as noise, to stay regular.
_NOISE_FLOOR = 1e-10
#: The noise of constant curves, which have no variance to take a share of.
_TINY = 1e-100


class Settings(NamedTuple):
    """The choices made and the figures found in fitting. docs/model-file.md explains each."""

    shrinkage: float | None = None
    n_basis: int | None = None
    heavy_tails: int | None = None
    rough_length: float | None = None
    own_roughness: int | None = None
    local_reach: float | None = None
    local_weight: float | None = None
    local_margin: float | None = None
    mean_bandwidth: float | None = None
    covariance_bandwidth: float | None = None
    curve_bandwidth: float | None = None
    max_gap: float | None = None
    unresolved_variance: float | None = None
    covariance_holds_noise: int | None = None
    n_curves: int | None = None
    n_curves_used: int | None = None
    error_scale: float | None = None
    held_out_rmse_likelihood: float | None = None
    held_out_rmse_AYesCE: float | None = None

    def record(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}


@dataclass(frozen=True)
class Process:
    """Mean (G,), covariance (G, G) and noise variance (G,), linear between grid nodes."""

    grid: Array
    mean: Array
    #: NaN where the method has no estimate.
    covariance: Array
    noise: Array
    #: The pairs of nodes that observations support.
    estimable: Array
    settings: Settings = Settings()
    #: The method that fitted it; None for known moments.
    method: str | None = None
    #: Curves on which truncation and ridge are cross-validated.
    reference: Curves | None = None
    #: Variation of short range, in addition to `covariance`.
    rough: Rough | None = None
    envelope: Envelope | None = None
    #: Scaled components (G, k) to use in place of those of `covariance`, where the scores must
    #: keep their meaning. They are not saved.
    components: Array | None = None
    #: The range that it was fitted on, if it has been extended beyond that.
    measured_range: Range | None = None

    @property
    def span(self) -> float:
        return float(self.grid[-1] - self.grid[0])

    def in_range(self, points: Array) -> Array:
        return in_range(points, self.grid[0], self.grid[-1])

    def in_measured_range(self, points: Array) -> Array:
        return in_range(points, *(self.measured_range or self.grid[[0, -1]]))

    @property
    def measured_grid(self) -> Array:
        """The nodes without those of an extension."""
        if self.measured_range is None:
            return self.grid
        return np.unique(np.clip(self.grid, *self.measured_range))

    @property
    def whole_covariance(self) -> Array:
        return self.covariance if self.rough is None else self.covariance + self.rough.covariance()

    def without_rough(self) -> Process:
        """Move the rough part into the covariance, for methods that know it at the nodes only."""
        if self.rough is None:
            return self
        return replace(self, covariance=self.whole_covariance, rough=None)

    @cached_property
    def completed(self) -> Array:
        return complete(self.covariance)

    @cached_property
    def excess_noise(self) -> float:
        """The noise to assume beyond `noise`, so that errors in the covariance are not amplified.

        Smoothing flattens variance away, and leaves negative eigenvalues. Where only these are
        known, the noise must outweigh the largest.
        """
        values = np.linalg.eigvalsh(self.completed)
        negative = -values[values < -_NOISE_FLOOR * values[-1]]
        if self.settings.unresolved_variance is None:
            return float(negative.max(initial=0))
        return max(self.settings.unresolved_variance, float(negative.sum()) / len(values))

    @cached_property
    def noise_floor(self) -> float:
        variance = float(np.abs(np.diag(self.completed)).max() + self.noise.max())
        return _NOISE_FLOOR * variance or _TINY

    @cached_property
    def _curvature(self) -> Array:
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
        noise /= batch.weight
        noise += (fraction * (1 - fraction)) ** 2 * self._curvature.take(cell)
        noise = np.maximum(noise, self.noise_floor)
        return Located(cell, fraction, residual * batch.valid, noise)

    def observed(self, curves: Curves, max_gap: float | None = None) -> Array:
        """Return each curve's observed set on the grid: (n, G)."""
        gap = max_gap or self.settings.max_gap or self.span
        return Intervals.of(curves, gap).on_grid(self.grid)

    def variation(self) -> Array:
        """Return the covariance of the curves, with what its estimate is known to leave out."""
        settings = self.settings
        covariance = self.completed + wandering(self.grid, self.covariance)
        if settings.covariance_holds_noise:
            covariance -= np.diag(self.noise)
        if settings.unresolved_variance and settings.covariance_bandwidth:
            # What the smoother flattened is variation on the scale of its window.
            lag = (self.grid - self.grid[:, None]) / settings.covariance_bandwidth
            covariance += settings.unresolved_variance * np.exp(-2 * lag**2)
        return covariance

    def on(self, points: Array) -> Process:
        """Interpolate the moments to ascending points within their range."""
        same_range = np.allclose(points[[0, -1]], self.grid[[0, -1]], 0, ROUNDING * self.span)
        return replace(
            self,
            grid=points,
            mean=interpolate(self.grid, self.mean, points),
            covariance=interpolate_square(self.grid, self.covariance, points),
            noise=interpolate(self.grid, self.noise, points),
            estimable=interpolate_square(self.grid, 1.0 * self.estimable, points) == 1,
            rough=self.rough and self.rough.at(self.grid, points),
            envelope=self.envelope if same_range else None,
        ).with_reference(self.reference)

    def with_settings(self, **settings: Any) -> Process:
        return replace(self, settings=self.settings._replace(**settings))

    def with_reference(self, curves: Curves | None) -> Process:
        """Take as reference the parts of `curves` that are in range."""
        return replace(self, reference=curves and curves.keep(self.in_range(curves.argument)))


class Located(NamedTuple):
    """The points of a batch relative to the moments, each (n, m)."""

    cell: Array
    fraction: Array
    residual: Array
    noise: Array

    def sums(self, weights: Array, functions: Array) -> Array:
        """Sum functions (G, k) over each curve's points, with `weights` (n, m): (n, k)."""
        n = len(weights)
        cells = (self.cell + len(functions) * np.arange(n)[:, None]).ravel()
        upper = (weights * self.fraction).ravel()
        on_nodes = np.bincount(cells, weights.ravel() - upper, n * len(functions))
        on_nodes += np.bincount(cells + 1, upper, n * len(functions))
        return on_nodes.reshape(n, -1) @ functions

    def evaluate(self, functions: Array, which: Array | None = None) -> Array:
        """Evaluate functions (G, k), or each curve's own of (sets, G, k), at the points."""
        rows = self.cell if which is None else self.cell + functions.shape[1] * which[:, None]
        table = functions.reshape(-1, functions.shape[-1])
        out = np.diff(table, axis=0).take(rows, axis=0)
        out *= self.fraction[..., None]
        out += table.take(rows, axis=0)
        return out
