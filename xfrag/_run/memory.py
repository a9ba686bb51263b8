"""Refuse a result that would not fit in memory, before any work is done."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from .. import _limits
from .._labels.read.variable import CurveVariable
from .._labels.write.grid import size_of
from .._labels.write.points_by_curve import PointsByCurve


def check_memory(targets: Sequence[CurveVariable], asked: Any, repeats: int = 1) -> None:
    if repeats > 1:
        first = targets[0]
        width = (
            math.prod(asked.shape(first))
            if isinstance(asked, PointsByCurve)
            else size_of(asked, first)
        )
        _limits.check(
            "The number of values drawn for one curve",
            repeats * width,
            _limits.CURVE_VALUES,
            "ask for fewer draws",
        )
    eager = (each for each in targets if not each.lazy)
    if isinstance(asked, PointsByCurve):
        size = sum(each.array.size for each in eager)
    else:
        size = n_curves(eager) * size_of(asked, targets[0])
    _limits.check(
        "The number of values in the result", size * repeats, _limits.VALUES_IN_MEMORY,
        "ask for fewer, or chunk the input with ds.chunk and write the result to a file",
    )  # fmt: skip


def n_curves(targets: Iterable[CurveVariable]) -> int:
    return sum(math.prod(each.curve_shape + each.label_shape) for each in targets)
