"""Curves in blocks, and how to map and reduce over them, in memory or through dask."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _limits
from .._core.arrays import Array
from .._curves.data.curves import Curves
from .._threads import one_thread
from .arrays import (
    is_lazy,
    starts_of,
)
from .records import Block, Output
from .scheduler import compute, unique_name
from .worker import run

#: A pass over the data joins smaller blocks, since each leaves a summary of a few megabytes.
_PASS_CURVES = 4096
#: So many summaries are merged in one task, which bounds its memory.
_FAN_IN = 4


@dataclass(frozen=True)
class Blocks:
    """Curves in blocks of `sizes`. Block i is `load(start, size, *piece i of each input)`.

    An input is a numpy or dask array with the lengths of its pieces along its first axis, or
    with None to hand all of it to every block.
    """

    load: Callable[..., Block]
    sizes: tuple[int, ...]
    inputs: tuple[tuple[Any, tuple[int, ...] | None], ...]
    #: The rows of each block's results, if there is one for each observation, not for each curve.
    lengths: tuple[int, ...] | None = None

    @property
    def lazy(self) -> bool:
        return any(is_lazy(array) for array, _ in self.inputs)

    def __iter__(self) -> Iterator[Block]:
        """Load the blocks of data that is in memory."""
        pieces = [
            [array] * len(self.sizes)
            if lengths is None
            else np.split(array, np.cumsum(lengths)[:-1])
            for array, lengths in self.inputs
        ]
        for start, size, *arrays in zip(starts_of(self.sizes), self.sizes, *pieces, strict=True):
            yield self.load(int(start), size, *arrays)

    def _as_dask(self) -> Any:
        """Return a dask array along the curves, of which each chunk is a `Block`."""
        import dask.array as da

        bounds = np.stack([starts_of(self.sizes), self.sizes], axis=1)
        arguments: list[Any] = [da.from_array(bounds, (1, 2)), "ib"]
        for number, (array, lengths) in enumerate(self.inputs):
            rest = [f"{number}.{axis}" for axis in range(array.ndim)]
            chunks = (lengths or -1,) + (-1,) * (array.ndim - 1)
            array = array.rechunk(chunks) if is_lazy(array) else da.from_array(array, chunks)
            arguments += [array, ("i", *rest[1:]) if lengths else tuple(rest)]
        return da.blockwise(
            partial(_load, self.load),
            "i",
            *arguments,
            token="xfrag-load",
            concatenate=True,
            align_arrays=False,
            adjust_chunks={"i": self.sizes},
            meta=np.empty(0, object),
        )

    @one_thread()
    def map(self, work: Callable[[Block], Sequence[Array]], outputs: Sequence[Output]) -> list[Any]:
        """Apply `work` to each block, once for all outputs, and join the results."""
        lengths = self.lengths or self.sizes
        if not self.lazy:
            if len(self.sizes) == 1:
                return list(work(next(iter(self))))
            results = [np.empty((sum(lengths), *each.shape), each.dtype) for each in outputs]
            for first, block in zip(starts_of(lengths), self, strict=True):
                for result, part in zip(results, work(block), strict=True):
                    result[first : first + len(part)] = part
            return results

        import dask
        import dask.array as da

        # As a task of its own, the model is in the graph once, not once for each block.
        shared = dask.delayed(work, name=f"xfrag-model-{dask.base.tokenize(work)}", traverse=False)
        done = da.blockwise(
            run, "i", shared, None, self._as_dask(), "i",
            token="xfrag-work", meta=np.empty(0, object),
        )  # fmt: skip
        return [
            da.blockwise(
                operator.getitem, "ijk"[: 1 + len(each.shape)], done, "i", number, None,
                new_axes=dict(zip("jk", each.shape, strict=False)), adjust_chunks={"i": lengths},
                meta=np.empty((0,) * (1 + len(each.shape)), each.dtype),
            )
            for number, each in enumerate(outputs)
        ]  # fmt: skip

    def references(self) -> Any:
        """Return an array with an entry for each curve: the block that holds it."""
        return replace(self, lengths=None).map(_references, [Output((), object)])[0]

    def take(self, rows: Array) -> Curves:
        """Load the curves at `rows`, from only the blocks that hold them."""
        return compute(self.taken(rows))[0] if self.lazy else self.taken(rows)

    def taken(self, rows: Array) -> Any:
        """As `take`, but of lazy blocks return a task, so that the curves stay with the workers."""
        starts = starts_of(self.sizes)
        holder = np.searchsorted(starts, rows, "right") - 1
        needed = np.unique(holder)
        picks = [partial(_pick, rows[holder == each] - starts[each]) for each in needed]
        join = partial(_join, np.argsort(np.argsort(holder, kind="stable")))
        if not self.lazy:
            blocks = (block for number, block in enumerate(self) if number in needed)
            return join(*(pick(block) for pick, block in zip(picks, blocks, strict=True)))

        import dask

        pairs = zip(picks, self._as_dask().to_delayed()[needed], strict=True)
        parts = [dask.delayed(pick, name=unique_name("pick"))(block) for pick, block in pairs]
        return dask.delayed(join, name=unique_name("join"))(*parts)

    @one_thread()
    def summary(self, summarise: Callable[[Curves, int], Any]) -> Any:
        if not self.lazy:
            return reduce(_merge, (summarise(block.curves, block.start) for block in self))

        import dask

        blocks = self._as_dask().to_delayed()
        # Joined blocks stay within the size of the largest that the limit allows.
        values = max(array.size for array, _ in self.inputs) / max(1, sum(self.sizes))
        least = max(1, min(_PASS_CURVES, int(_limits.BLOCK_VALUES / max(values, 1))))
        first = np.flatnonzero(np.diff(starts_of(self.sizes) // least, prepend=-1))
        task = dask.delayed(partial(_summarise, summarise), name=unique_name("summarise"))
        level = [task(*blocks[a:b]) for a, b in pairwise([*first, len(blocks)])]
        merge = dask.delayed(_merge, name="xfrag-merge")
        while len(level) > 1:
            level = [merge(*level[k : k + _FAN_IN]) for k in range(0, len(level), _FAN_IN)]
        return level[0]


def generate(
    make: Callable[[int, int], Sequence[Array]], size: int, chunk: int, outputs: Sequence[Output]
) -> list[Any]:
    """Return lazy arrays of `size` rows, of which `make(start, count)` gives any run."""
    import dask.array as da

    rows = da.empty((size, 0), chunks=(chunk, -1))
    blocks = Blocks(_placeholder, rows.chunks[0], ((rows, rows.chunks[0]),))
    return blocks.map(partial(_generate, make), outputs)


def _references(block: Block) -> list[Array]:
    one = np.empty(1, object)
    one[0] = block
    return [one.repeat(len(block.curves))]


def _pick(rows: Array, block: Block) -> Curves:
    return block.curves.take(rows)


def _join(order: Array, *parts: Curves) -> Curves:
    return Curves.concatenate(parts).take(order)


def _placeholder(start: int, size: int, rows: Array) -> Block:
    return Block(Curves.from_padded(rows, rows), start)


def _generate(make: Callable[[int, int], Sequence[Array]], block: Block) -> Sequence[Array]:
    return make(block.start, len(block.curves))


def _load(load: Callable[..., Block], bounds: Array, *arrays: Array) -> Block:
    return load(int(bounds[0, 0]), int(bounds[0, 1]), *arrays)


@one_thread()
def _summarise(function: Callable[[Curves, int], Any], *blocks: Block) -> Any:
    parts = [block.curves for block in blocks]
    return function(parts[0] if len(parts) == 1 else Curves.concatenate(parts), blocks[0].start)


def _merge(*summaries: Any) -> Any:
    return reduce(lambda a, b: a.merge(b), summaries)
