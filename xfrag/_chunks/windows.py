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
    work: Callable[[tuple[int, int], Array], Array],
    array: Any,
    sizes: tuple[int, ...],
    depth: int,
    shape: tuple[int, ...],
) -> Any:
    """Apply `work` to each label of `array` (labels, T, S), in windows of `sizes` along T.

    `work` gets the numbers of the label and the window, and its values with `depth` more steps
    on each inner side. It returns an array of `shape` for each of those steps.
    """
    task = partial(_in_window, work, sizes, depth)
    if not is_lazy(array):
        out = np.empty((*array.shape[:2], *shape))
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
    chunks = ((1,) * len(array), sizes, *((each,) for each in shape))
    return array.map_blocks(task, chunks=chunks, new_axis=3, meta=np.empty((0,) * 4))


def _in_window(
    work: Callable[[tuple[int, int], Array], Array],
    sizes: tuple[int, ...],
    depth: int,
    values: Array,
    block_id: Any = None,
) -> Array:
    label, window = block_id[:2]
    found = run(work, (label, window), values[0])
    return found[None, depth * (window > 0) :][:, : sizes[window]]
