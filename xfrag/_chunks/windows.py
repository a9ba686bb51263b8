"""Work on the labels of a table (*labels, T, series), in overlapping windows along time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .. import _limits
from .._core.arrays import Array
from .arrays import is_lazy
from .bar import counted
from .scheduler import compute, unique_name
from .worker import run

#: A task takes labels up to so many values, as long as that leaves so many tasks.
_TASK_VALUES, _TASKS = 2**18, 16

#: Gets the number of a label, a range of steps, their values (steps, series), and an extra.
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
    """Join arrays (*labels, T, *series) into a table, chunked by tasks if any is lazy.

    The axes of labels stay apart, since dask can part them again only by cutting up every chunk.
    """
    shape = arrays[0].shape[: n_label_axes + 1]
    widths = [math.prod(each.shape[len(shape) :]) for each in arrays]
    if not any(map(is_lazy, arrays)):
        return np.concatenate([each.reshape(*shape, -1) for each in arrays], axis=-1)

    import dask.array as da

    labels = shape[:-1]
    label_values = max(windows.sizes) * sum(widths)
    task = _label_chunks(labels, min(_TASK_VALUES // label_values, math.prod(labels) // _TASKS))
    block = _label_chunks(labels, _limits.BLOCK_VALUES // label_values)
    # A block holds whole tasks, or all labels of an axis.
    block = [
        n if b == n else max(b // t, 1) * t for b, t, n in zip(block, task, labels, strict=True)
    ]
    parts = []
    for array, width in zip(map(da.asarray, arrays), widths, strict=True):
        # Time is joined first, in large blocks. Else each chunk would be split for each task.
        array = array.rechunk((*block, windows.sizes, *[-1] * (array.ndim - len(shape))))
        array = array.reshape(*shape, width)
        parts.append(array.rechunk((*task, windows.sizes, -1)))
    return da.concatenate(parts, axis=-1).rechunk({len(shape): -1})


def _label_chunks(shape: tuple[int, ...], most: int) -> list[int]:
    """Return chunks of up to `most` labels that lie in a row, and divide each axis evenly."""
    chunks = []
    for size in reversed(shape):
        n_chunks = math.ceil(size / max(most, 1))
        chunks.append(math.ceil(size / n_chunks))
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
    entries = _entries(table, extras)
    if not is_lazy(table):
        out = np.empty((*table.shape[:-1], width), dtype)
        return run(_in_memory, work, windows, table, entries, out)

    import dask.array as da

    if windows.depth:
        depth = {entries.ndim: windows.depth}
        table = da.overlap.overlap(table, depth, "none", allow_rechunk=False)
    labels = [f"label {axis}" for axis in range(entries.ndim)]
    return da.blockwise(
        partial(run, _in_block, work, windows),
        (*labels, "t", "s"),
        *(table, (*labels, "t", "s")),
        *(entries, (*labels,)),
        *(da.arange(len(windows.sizes), chunks=1), "t"),
        adjust_chunks={"t": windows.sizes, "s": width},
        align_arrays=False,
        meta=np.empty((0,) * table.ndim, dtype),
        name=unique_name("fill"),
    )


def _entries(table: Any, extras: Sequence[Any]) -> Any:
    """Return the number and the extra of each label, chunked so that a task gets only its own."""
    entries = np.fromiter(enumerate(extras), object).reshape(table.shape[:-2])
    if not is_lazy(table):
        return entries

    import dask.array as da

    return da.from_array(entries, table.chunks[:-2], name=False)


def _in_memory(work: Work, windows: Windows, table: Array, entries: Array, out: Array) -> Array:
    for number, at in counted(product(range(len(windows.sizes)), np.ndindex(entries.shape))):
        values = table[at][windows.outer(number)]
        out[at][windows.inner(number)] = _in_window(work, windows, number, values, *entries[at])
    return out


def _in_block(work: Work, windows: Windows, values: Array, entries: Array, number: Array) -> Array:
    task = partial(_in_window, work, windows, number[0])
    out = np.stack([task(values[at], *entries[at]) for at in np.ndindex(entries.shape)])
    return out.reshape(*entries.shape, *out.shape[1:])


def _in_window(
    work: Work, windows: Windows, number: int, values: Array, label: int, extra: Any
) -> Array:
    outer = windows.outer(number)
    inner = windows.inner(number)
    kept = slice(inner.start - outer.start, inner.stop - outer.start)
    return work(label, outer, values, extra)[kept]


def by_label(work: Work, table: Any, steps: slice, extras: Sequence[Any]) -> list[Any]:
    """Apply `work` to the `steps` of each label now, with its entry of `extras`."""
    table = table[..., steps, :]
    entries = _entries(table, extras)
    if not is_lazy(table):
        return run(_each_label, work, steps, table, entries, counted)

    import dask

    task = dask.delayed(partial(run, _each_label, work, steps), name=unique_name("fit"))
    blocks = table.rechunk({entries.ndim: -1}).to_delayed().ravel()
    jobs = [task(*each, pure=False) for each in zip(blocks, entries.to_delayed().flat, strict=True)]
    return [each for results in compute(*jobs) for each in results]


def _each_label(
    work: Work, steps: slice, values: Array, entries: Array, loop: Callable[..., Any] = iter
) -> list[Any]:
    results = []
    for at in loop(np.ndindex(entries.shape)):
        label, extra = entries[at]
        results.append(work(label, steps, values[at], extra))
    return results
