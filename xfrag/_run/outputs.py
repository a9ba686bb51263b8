"""What a call asks of its results, and the arrays that they consist of."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._chunks import Block, Output
from .._numerics.arrays import Array
from .._numerics.estimate import Source
from .._numerics.knowledge.bounds import Constraints
from .._numerics.knowledge.intervals import Interval


class Wishes(NamedTuple):
    """What a call asks of its results, whatever the method."""

    #: As the user gave it. It then decides what counts as observed, also on a shared coordinate.
    max_gap: float | None = None
    keep_observed: bool = True
    constraints: Constraints = Constraints()
    interval: Interval | None = None

    @property
    def joint(self) -> bool:
        """Whether meeting them takes the errors' correlation between points."""
        return bool(self.constraints or (self.interval and self.interval.simultaneous))


def outputs(
    shape: tuple[int, ...], dtype: DTypeLike, own: bool, interval: bool
) -> dict[str, Output]:
    """Name what `whole_block` returns, on a common grid or at each curve's `own` points."""
    out = dict.fromkeys(("value", "stderr", *("lower", "upper") * interval), Output(shape, dtype))
    last = (
        {"noise_variance": Output(shape, dtype)} if own else {"n_components": Output((), np.int32)}
    )
    return out | {"source": Output(shape, np.int8)} | last


def unavailable(wanted: Mapping[str, Output], block: Block) -> list[Array]:
    """Return the results for a block of which nothing can be reconstructed."""
    size, blank = (
        len(block.curves if block.own is None else block.own.points),
        {"source": Source.UNAVAILABLE, "n_components": 0},
    )
    return [
        np.full((size, *each.shape), blank.get(name, np.nan), each.dtype)
        for name, each in wanted.items()
    ]
