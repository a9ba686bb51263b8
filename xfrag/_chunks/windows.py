"""Work on long series in overlapping windows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from .._core.arrays import Array
from .arrays import (
    is_lazy,
    starts_of,
)
from .worker import run


def in_windows(
    work: Callable[[int, int, slice, Array], Array],
    array: Any,
    sizes: tuple[int, ...],
    depth: int,
    width: int,
    dtype: np.dtype[Any],
) -> Any:
    """Apply `work` to each label of `array` (labels, T, S), in windows of `sizes` along T.

    `work` gets the numbers of the label and the window, and its steps and values with `depth` more
    on each inner side. It returns `width` records of `dtype` for each of those steps.
    """
    task = partial(_in_window, work, sizes, depth)
    if not is_lazy(array):
        out = np.empty((*array.shape[:2], width), dtype)
        for label, (window, start) in product(range(len(array)), enumerate(starts_of(sizes))):
            stop = start + sizes[window]
            out[label, start:stop] = task(
                array[label, None, max(start - depth, 0) : stop + depth], (label, window)
            )
        return out

    import dask.array as da

    array = array.rechunk((1, sizes, -1))
    if len(sizes) > 1:
        array = da.overlap.overlap(array, {1: depth}, "none", allow_rechunk=False)
    chunks = ((1,) * len(array), sizes, (width,))
    return array.map_blocks(task, chunks=chunks, meta=np.empty((0, 0, 0), dtype))


def _in_window(
    work: Callable[[int, int, slice, Array], Array],
    sizes: tuple[int, ...],
    depth: int,
    values: Array,
    block_id: Any = None,
) -> Array:
    label, window = block_id[:2]
    first = max(sum(sizes[:window]) - depth, 0)
    steps = slice(first, first + values.shape[1])
    records = run(work, label, window, steps, values[0])
    return records[None, depth * (window > 0) :][:, : sizes[window]]
