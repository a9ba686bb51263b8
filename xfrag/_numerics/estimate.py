"""What a method is asked, and what it answers."""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np

from .arrays import Array, along_rows, locate
from .data.curves import Batch, Curves
from .data.sums import Binning, Sums
from .process import Process


class Options(NamedTuple):
    """What the user may set; None leaves it to the data."""

    mean_bandwidth: float | None = None
    covariance_bandwidth: float | None = None
    curve_bandwidth: float | None = None
    shrinkage: float | None = None
    n_basis: int | None = None
    heavy_tails: bool | None = None
    n_components: int | float | str | None = None
    ridge: float | None = None
    max_steps: int | None = None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}


#: The options that act in fitting. The others act in reconstructing.
FIT_OPTIONS = Options._fields[:6]


class Remainder(Protocol):
    """Errors of short range, which no factor of low rank could hold."""

    @property
    def variance(self) -> Array: ...

    @property
    def n_normals(self) -> int: ...

    def errors(self, normals: Array) -> Array: ...


class Estimate(NamedTuple):
    """Reconstructed curves at the points that were asked for."""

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
    #: Under constraints: the distribution whose draws are made to obey.
    gaussian: "Estimate | None" = None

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
Found = Iterable[tuple[Array, Estimate]]


class Predictor(Protocol):
    """A method made ready to reconstruct."""

    #: Longer curves are averaged down to this many points.
    longest: int

    @property
    def batch_points(self) -> int:
        """How many points a batch should hold for its arrays to stay in the cache."""
        ...

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        """Reconstruct at ascending `points`, (T,) or (n, T), given the observed sets (n, G)."""
        ...


MakePredictor = Callable[[Process, Options], Predictor]


class NeedsSums(NamedTuple):
    """A fit that waits for a second pass over the data."""

    binning: Binning
    finish: Callable[[Sums], Process]


def estimates(
    predictor: Predictor, curves: Curves, observed: Array, points: Array | Curves
) -> Iterator[tuple[Array, Estimate]]:
    """Reconstruct the curves that have points, batch by batch, with their row numbers.

    `points` are the same for all curves, or each curve's own.
    """
    outputs: Array | int = len(points) // 4
    if isinstance(points, Curves):
        curves, outputs = curves.keep(points.counts[curves.owner] > 0), points.counts
    # Curves with the same observed set share work, so they should share a batch.
    order = np.lexsort((np.count_nonzero(observed, axis=1), observed.argmax(axis=1)))
    for rows, batch in curves.condensed(predictor.longest).batches(
        predictor.batch_points, order, outputs
    ):
        yield rows, predictor.estimate(batch, observed[rows], points_of(points, rows))


def points_of(points: Array | Curves, rows: Array) -> Array:
    return points.argument[points.places(rows)[0]] if isinstance(points, Curves) else points


def flattened(found: Found, points: Curves) -> Array:
    """Return the value and the variance at each of the curves' own `points`; NaN without any."""
    out = np.full((2, len(points.value)), np.nan)
    for rows, estimate in found:
        places, valid = points.places(rows)
        out[:, places[valid]] = estimate.value[valid], estimate.variance[valid]
    return out


class Source(IntEnum):
    OBSERVED = 0
    RECONSTRUCTED = 1
    EXTRAPOLATED = 2
    UNAVAILABLE = 3
