"""What a block of curves holds, and what work on it returns."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._core.arrays import Array
from .._curves.data.curves import Curves


class Block(NamedTuple):
    """Consecutive curves, the position of the first, and their table if they came as one."""

    curves: Curves
    start: int
    table: Array | None = None
    wanted: WantedPoints | None = None
    halo: Halo | None = None


class Halo(NamedTuple):
    """A block's curves and their neighbours, from position `start` on, in several variables."""

    start: int
    curves: tuple[Curves, ...]
    #: Each has one value for each curve.
    columns: tuple[Array, ...]


class WantedPoints(NamedTuple):
    """The points at which each curve's result is wanted, laid out as the input's values are."""

    owner: Array
    points: Array
    #: The input's value, where it was measured at that very point; else NaN.
    measured: Array


class Output(NamedTuple):
    """One array that a function of a block returns: its shape for one curve, and its type."""

    shape: tuple[int, ...]
    dtype: Any
