"""Array operations that work alike on numpy and on dask arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _limits
from .._core.arrays import Array


def overlapped(array: Any, sizes: tuple[int, ...], depth: int) -> tuple[Any, tuple[int, ...]]:
    """Return a lazy input of `Blocks`, whose pieces reach `depth` rows into their neighbours."""
    import dask.array as da

    array = (
        array.rechunk((sizes,)) if is_lazy(array) else da.from_array(array, (sizes,), name=False)
    )
    if depth and len(sizes) > 1:
        array = da.overlap.overlap(array, depth, "none", allow_rechunk=False)
    return array, array.chunks[0]


def is_lazy(array: Any) -> bool:
    return hasattr(array, "__dask_graph__")


def row_blocks(array: Any, width: int) -> tuple[int, ...]:
    """Return block sizes along the first axis: the array's own, split where too large."""
    most = max(1, _limits.BLOCK_VALUES // max(width, 1))
    chunks = array.chunks[0] if is_lazy(array) else (len(array),)
    sizes = [min(most, size - start) for size in chunks for start in range(0, size, most)]
    return tuple(sizes) or (0,)


def evenly_chunked(array: Any) -> Any:
    """Return the array in chunks of one size but for a shorter last, as zarr needs them."""
    even = all(len(set(each[:-1])) <= 1 and each[-1] <= each[0] for each in array.chunks)
    return array if even else array.rechunk(tuple(max(each) for each in array.chunks))


def n_chunks(array: Any) -> int:
    return int(array.numblocks[0]) if is_lazy(array) else 1


def as_rows(array: Any, n_leading: int) -> Any:
    """Merge the first `n_leading` axes into one, and keep the last."""
    if is_lazy(array) and n_leading > 1:
        inner = int(np.prod(array.shape[1:]))
        array = array.rechunk((row_blocks(array, inner),) + (-1,) * (array.ndim - 1))
    return array.reshape(int(np.prod(array.shape[:-1])), array.shape[-1])


def gather(array: Any, index: Array) -> Any:
    """Replace the last axis by the entries at `index`, (rows, columns), a row within a chunk."""
    shape = (*array.shape[:-1], *index.shape)
    if not is_lazy(array):
        return array[..., index]
    # A series stored one step to a chunk would otherwise make as many tasks again.
    step = max(max(array.chunks[-1]) // index.shape[1], 1) * index.shape[1]
    taken = array.rechunk({array.ndim - 1: step})[..., index.ravel()]
    return taken.rechunk({array.ndim - 1: step}).reshape(shape)


def starts_of(sizes: Sequence[int]) -> Array:
    return np.cumsum(sizes) - sizes
