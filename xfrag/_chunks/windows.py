"""Work on the labels of a table (labels, T, series), in overlapping windows along time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _limits
from .._core.arrays import Array
from .arrays import is_lazy
from .scheduler import compute, unique_name
from .worker import run

#: A task takes labels up to so many values, as long as that leaves so many tasks.
_TASK_VALUES, _TASKS = 2**18, 16

#: Gets the number of a label, a range of steps, and their values (steps, series).
Work = Callable[..., Any]


class Windows(NamedTuple):
    sizes: tuple[int, ...]
    #: Each also sees so many steps on its inner sides.
    depth: int

    @classmethod
    def of(cls, steps: int, most: int, depth: int) -> Windows:
        edges = np.linspace(0, steps, math.ceil(steps / most) + 1).astype(int)
        return cls(tuple(np.diff(edges).tolist()), depth if len(edges) > 2 else 0)

    @property
    def widest(self) -> int:
        return max(self.sizes) + 2 * self.depth

    def inner(self, number: int) -> slice:
        start = sum(self.sizes[:number])
        return slice(start, start + self.sizes[number])

    def outer(self, number: int) -> slice:
        inner = self.inner(number)
        return slice(
            max(inner.start - self.depth, 0), min(inner.stop + self.depth, sum(self.sizes))
        )


def side_by_side(arrays: Sequence[Any], n_label_axes: int, windows: Windows) -> Any:
    """Join arrays (*labels, T, *series) into a table, chunked by tasks if any is lazy."""
    n_labels = math.prod(arrays[0].shape[:n_label_axes])
    shape = (n_labels, sum(windows.sizes), -1)
    if not any(map(is_lazy, arrays)):
        return np.concatenate([each.reshape(shape) for each in arrays], axis=2)

    import dask.array as da

    label_values = max(windows.sizes) * sum(math.prod(k.shape[n_label_axes + 1 :]) for k in arrays)
    batch = max(min(_TASK_VALUES // label_values, n_labels // _TASKS), 1)
    parts = []
    for array in map(da.asarray, arrays):
        # Time is joined first, in large blocks. Else each chunk would be split for each task.
        block = _label_chunks(array.shape[:n_label_axes], _limits.BLOCK_VALUES // label_values)
        array = array.rechunk((*block, windows.sizes, *[-1] * (array.ndim - n_label_axes - 1)))
        array = array.reshape(*shape[:2], math.prod(array.shape[n_label_axes + 1 :]))
        parts.append(array.rechunk((batch, windows.sizes, -1)))
    return da.concatenate(parts, axis=2).rechunk({2: -1})


def _label_chunks(shape: tuple[int, ...], most: int) -> list[int]:
    """Return chunks of up to `most` labels that lie in a row when the axes are merged."""
    chunks = []
    for size in reversed(shape):
        chunks.append(min(size, max(most, 1)))
        most //= size
    return chunks[::-1]


def in_windows(
    work: Work,
    table: Any,
    windows: Windows,
    width: int,
    dtype: np.dtype[Any],
    extras: Sequence[Any],
) -> Any:
    """Apply `work` to each label and window, with that label's entry of `extras`.

    It returns `width` records of `dtype` for each of the steps that it gets.
    """
    task = partial(_in_window, work, windows)
    if not is_lazy(table):
        out = np.empty((*table.shape[:2], width), dtype)
        for number in range(len(windows.sizes)):
            for label, extra in enumerate(extras):
                values = table[label, None, windows.outer(number)]
                out[label, windows.inner(number)] = task(values, [(label, extra)], number)
        return out

    import dask.array as da

    if windows.depth:
        table = da.overlap.overlap(table, {1: windows.depth}, "none", allow_rechunk=False)
    # Each task gets the entries of its own labels alone.
    entries = np.fromiter(enumerate(extras), object)
    return da.blockwise(
        task,
        "lts",
        *(table, "lts"),
        *(da.from_array(entries, (table.chunks[0],), name=False), "l"),
        *(da.arange(len(windows.sizes), chunks=1), "t"),
        adjust_chunks={"t": windows.sizes, "s": width},
        align_arrays=False,
        meta=np.empty((0, 0, 0), dtype),
        name=unique_name("fill"),
    )


def _in_window(
    work: Work, windows: Windows, values: Array, entries: Sequence[tuple[int, Any]], number: Any
) -> Array:
    number = np.ravel(number)[0]
    outer = windows.outer(number)
    inner = windows.inner(number)
    kept = slice(inner.start - outer.start, inner.stop - outer.start)
    pairs = zip(entries, values, strict=True)
    return np.stack([run(work, label, outer, each, extra)[kept] for (label, extra), each in pairs])


def by_label(work: Work, table: Any, steps: slice) -> list[Any]:
    """Apply `work` to the `steps` of each label now, and return what it gives."""
    table = table[:, steps]
    if not is_lazy(table):
        return _each_label(work, steps, 0, table)

    import dask

    task = dask.delayed(partial(_each_label, work, steps), name=unique_name("fit"))
    blocks = table.rechunk({1: -1}).to_delayed().ravel()
    firsts = np.cumsum([0, *table.chunks[0][:-1]]).tolist()
    jobs = [task(*each, pure=False) for each in zip(firsts, blocks, strict=True)]
    return [each for results in compute(*jobs) for each in results]


def _each_label(work: Work, steps: slice, first: int, values: Array) -> list[Any]:
    return [run(work, label, steps, each) for label, each in enumerate(values, first)]
