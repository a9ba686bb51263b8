"""What a call asks of its results, and the arrays that they consist of."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .. import _keywords
from .._chunks import Block, Output
from .._core.arrays import Array
from .._core.constraints import Constraints
from .._core.estimate import Source
from .._core.intervals import Interval
from .._labels.read.variable import CurveVariable
from .._types import BoundsLike, Distance


class OutputOptions(NamedTuple):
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


def output_options(
    targets: Sequence[CurveVariable],
    max_gap: Distance | None,
    keep_observed: bool,
    bounds: BoundsLike,
    monotone: str | None,
    interval: Interval | None = None,
) -> dict[str, OutputOptions]:
    known = _keywords.constraints(bounds, monotone, [each.name for each in targets])
    gap = targets[0].axis.distance(max_gap, "max_gap")
    return {name: OutputOptions(gap, keep_observed, each, interval) for name, each in known.items()}


def outputs(
    shape: tuple[int, ...], dtype: DTypeLike, by_curve: bool, interval: bool
) -> dict[str, Output]:
    """Name what `whole_block` returns, on a common grid or at points given `by_curve`."""
    out = dict.fromkeys(("value", "stderr", *("lower", "upper") * interval), Output(shape, dtype))
    last = (
        {"noise_variance": Output(shape, dtype)}
        if by_curve
        else {"n_components": Output((), np.int32)}
    )
    return out | {"source": Output(shape, np.int8)} | last


def unavailable(wanted: Mapping[str, Output], block: Block) -> list[Array]:
    """Return the results for a block of which nothing can be reconstructed."""
    size, blank = (
        len(block.curves if block.wanted is None else block.wanted.points),
        {"source": Source.UNAVAILABLE, "n_components": 0},
    )
    return [
        np.full((size, *each.shape), blank.get(name, np.nan), each.dtype)
        for name, each in wanted.items()
    ]
