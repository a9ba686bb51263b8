"""What a method is asked, and what it answers."""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np

from .arrays import Array
from .data.curves import Batch, Curves
from .data.sums import Binning, Sums
from .process import Process


class Options(NamedTuple):
    """What the user may set; None leaves it to the data."""

    mean_bandwidth: float | None = None
    covariance_bandwidth: float | None = None
    shrinkage: float | None = None
    n_basis: int | None = None
    n_components: int | float | str | None = None
    ridge: float | None = None
    max_steps: int | None = None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}


#: The options that act in fitting. The others act in reconstructing.
FIT_OPTIONS = Options._fields[:4]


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


MakePredictor = Callable[[Process, Options, Array], Predictor]


class NeedsSums(NamedTuple):
    """A fit that waits for a second pass over the data."""

    binning: Binning
    finish: Callable[[Sums], Process]


def estimates(
    predictor: Predictor, curves: Curves, observed: Array
) -> Iterator[tuple[Array, Estimate]]:
    """Reconstruct the curves that have points, batch by batch, with their row numbers."""
    # Curves with the same observed set share work, so they should share a batch.
    order = np.lexsort((np.count_nonzero(observed, axis=1), observed.argmax(axis=1)))
    for rows, batch in curves.condensed().batches(predictor.batch_points, order):
        yield rows, predictor.estimate(batch, observed[rows])


class Source(IntEnum):
    OBSERVED = 0
    RECONSTRUCTED = 1
    EXTRAPOLATED = 2
    UNAVAILABLE = 3
