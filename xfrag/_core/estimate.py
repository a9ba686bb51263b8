"""What a method is asked, and what it answers."""

from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array, along_rows, locate
from .transforms import Transform


class Remainder(Protocol):
    """Errors of short range, which no factor of low rank could hold."""

    @property
    def variance(self) -> Array: ...

    @property
    def n_normals(self) -> int: ...

    def errors(self, normals: Array) -> Array: ...


class Markov(Remainder, Protocol):
    """A `Remainder` along a curve, of which sums and differences have known variances."""

    @property
    def deviation(self) -> Array:
        """The standard deviation that it has far from any reading."""
        ...

    def variance_of(self, weights: Array) -> Array: ...

    def covariance(self, first: Array, last: Array) -> Array: ...


class Drawn(NamedTuple):
    """A `Remainder` whose errors (n, draws, T) were drawn beforehand, by a solver of their own."""

    variance: Array
    drawn: Array
    n_normals: int = 0

    def errors(self, normals: Array) -> Array:
        return self.drawn[:, : normals.shape[1]]


class Estimate(NamedTuple):
    """Curves or series at the points that were asked for, with their joint error."""

    #: (n, T) each, NaN where the method gives up.
    value: Array
    variance: Array
    #: Returns (n, `rank`, T): the error is the sum of these curves, each times a standard normal
    #: number, plus the `remainder`.
    factor: Callable[[], Array]
    rank: int
    remainder: Remainder | None = None
    #: (n, draws, k): the last k of those numbers, where neighbouring curves draw them together.
    shared: Array | None = None
    n_components: Array | None = None
    #: Under constraints or a transform: the distribution from which intervals and draws start.
    gaussian: "Estimate | None" = None
    #: If that lies on another scale: the increasing map from there to that of the `value`.
    link: Callable[[Array], Array] | None = None

    @classmethod
    def pointwise(
        cls, value: Array, variance: Array, remainder: Remainder | None = None
    ) -> "Estimate":
        """Return an estimate whose errors have no part of low rank."""
        empty = np.empty((len(value), 0, value.shape[1]))
        return cls(value, variance, lambda: empty, 0, remainder)

    @classmethod
    def from_nodes(cls, nodes: Array, value: Array, error: Array, points: Array) -> "Estimate":
        """Interpolate `value` (n, G) and the factor `error` (n, k, G) to `points`."""
        variance = np.einsum("nkt,nkt->nt", error, error)
        if np.array_equal(nodes, points):
            return cls(value, variance, lambda: error, error.shape[1])
        cell, fraction = locate(nodes, points)
        # A point on a node ignores its neighbour, which may be NaN.
        left, right = cell + (fraction > 1 - 1e-7), cell + (fraction > 1e-7)

        def between(table: Array) -> Array:
            low, share = (
                along_rows(table, left),
                fraction if table.ndim == 2 else fraction[..., None],
            )
            return low + share * (along_rows(table, right) - low)

        steps = np.diff(error)
        change = np.where(right > left, along_rows(np.einsum("nkt,nkt->nt", steps, steps), cell), 0)
        variance = np.maximum(between(variance) - fraction * (1 - fraction) * change, 0)
        return cls(between(value), variance, lambda: between(error.mT).mT, error.shape[1])

    def mapped(self, transform: Transform) -> "Estimate":
        """Return the estimate on the scale of the data, from this one on that of a transform."""
        gaussian = self.gaussian or self
        value, variance = transform.moments(gaussian.value, gaussian.variance)
        return self._replace(
            value=value, variance=variance, gaussian=gaussian, link=transform.inverse
        )

    @property
    def n_normals(self) -> int:
        return self.rank + (self.remainder.n_normals if self.remainder else 0)

    def errors(self, normals: Array) -> Array:
        """Turn standard normal numbers (n, draws, `n_normals`) into errors (n, draws, T)."""
        own = normals[:, :, : self.rank]
        if self.shared is not None:
            own = np.dstack([own[:, :, : self.rank - self.shared.shape[2]], self.shared])
        rest = self.remainder.errors(normals[:, :, self.rank :]) if self.remainder else 0.0
        return own @ self.factor() + rest


#: Row numbers and their estimates, batch by batch.
Estimates = Iterable[tuple[Array, Estimate]]


class Source(IntEnum):
    OBSERVED = 0
    RECONSTRUCTED = 1
    EXTRAPOLATED = 2
    UNAVAILABLE = 3
