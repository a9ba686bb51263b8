"""What a method for curves is asked, and how curves are handed to it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._core.arrays import Array
from .._core.estimate import Estimate, Estimates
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
        curves = curves.keep(points.counts[curves.owner] > 0)
        outputs = points.counts
    # Curves with the same observed set share work, so they should share a batch.
    order = np.lexsort((np.count_nonzero(observed, axis=1), observed.argmax(axis=1)))
    condensed = curves.condensed(predictor.longest)
    for rows, batch in condensed.batches(predictor.batch_points, order, outputs):
        yield rows, predictor.estimate(batch, observed[rows], points_of(points, rows))


def points_of(points: Array | Curves, rows: Array) -> Array:
    return points.argument[points.places(rows)[0]] if isinstance(points, Curves) else points


def flattened(estimated: Estimates, points: Curves) -> Array:
    """Return the value and the variance at each of the curves' own `points`; NaN without any."""
    out = np.full((2, len(points.value)), np.nan)
    for rows, estimate in estimated:
        places, valid = points.places(rows)
        out[:, places[valid]] = estimate.value[valid], estimate.variance[valid]
    return out
