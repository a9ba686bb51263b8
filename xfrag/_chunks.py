"""Work on curves block by block, in memory or through dask. No other module knows dask.

Dask is imported only once a chunked array turns up, which keeps `import xfrag` quick.
"""

from __future__ import annotations

import operator
import sys
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from ._numerics.arrays import Array
from ._numerics.data.curves import Curves
from ._threads import one_thread

#: No block holds more values than this, going in or coming out, unless one curve does.
BLOCK_VALUES = 2**22
#: A pass over the data joins smaller blocks, since each leaves a summary of a few megabytes.
_PASS_CURVES = 4096
_FAN_IN = 4

_show_progress: ContextVar[bool] = ContextVar("xfrag_progress", default=False)


class Block(NamedTuple):
    """Consecutive curves, the position of the first, and their table if they came as one."""

    curves: Curves
    start: int
    table: Array | None = None
    own: Own | None = None
    around: Around | None = None


class Around(NamedTuple):
    """A block's curves and their neighbours, from position `start` on, in several variables."""

    start: int
    curves: tuple[Curves, ...]
    #: Each has one value for each curve.
    columns: tuple[Array, ...]


class Own(NamedTuple):
    """The points at which each curve's result is wanted, laid out as the input's values are."""

    owner: Array
    points: Array
    #: The input's value, where it was measured at that very point; else NaN.
    measured: Array


class Output(NamedTuple):
    """One array that a function of a block returns: its shape for one curve, and its type."""

    shape: tuple[int, ...]
    dtype: Any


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
        for start, size, *arrays in zip(_starts(self.sizes), self.sizes, *pieces, strict=True):
            yield self.load(int(start), size, *arrays)

    def _as_dask(self) -> Any:
        """Return a dask array along the curves, of which each chunk is a `Block`."""
        import dask.array as da

        bounds = np.stack([_starts(self.sizes), self.sizes], axis=1)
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
            for first, block in zip(_starts(lengths), self, strict=True):
                for result, part in zip(results, work(block), strict=True):
                    result[first : first + len(part)] = part
            return results

        import dask
        import dask.array as da

        # As a task of its own, the model is in the graph once, not once for each block.
        shared = dask.delayed(work, name=f"xfrag-model-{dask.base.tokenize(work)}", traverse=False)
        done = da.blockwise(
            _run, "i", shared, None, self._as_dask(), "i",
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
        starts = _starts(self.sizes)
        needed, which = np.unique(np.searchsorted(starts, rows, "right") - 1, return_inverse=True)
        if self.lazy:
            blocks = compute(*self._as_dask().to_delayed()[needed])
        else:
            blocks = [block for number, block in enumerate(self) if number in needed]
        loaded = _starts([len(block.curves) for block in blocks])
        curves = Curves.concatenate([block.curves for block in blocks])
        return curves.take(rows + (loaded - starts[needed])[which])

    @one_thread()
    def _summary(self, summarise: Callable[[Curves, int], Any]) -> Any:
        if not self.lazy:
            return reduce(_merge, (summarise(block.curves, block.start) for block in self))

        import dask

        blocks = self._as_dask().to_delayed()
        # Joined blocks stay within the size of the largest that the limit allows.
        values = max(array.size for array, _ in self.inputs) / max(1, sum(self.sizes))
        least = max(1, min(_PASS_CURVES, int(BLOCK_VALUES / max(values, 1))))
        first = np.flatnonzero(np.diff(_starts(self.sizes) // least, prepend=-1))
        task = dask.delayed(partial(_summarise, summarise), name="xfrag-summarise")
        level = [task(*blocks[a:b]) for a, b in pairwise([*first, len(blocks)])]
        merge = dask.delayed(_merge, name="xfrag-merge")
        while len(level) > 1:
            level = [merge(*level[k : k + _FAN_IN]) for k in range(0, len(level), _FAN_IN)]
        return level[0]


def overlapped(array: Any, sizes: tuple[int, ...], depth: int) -> tuple[Any, tuple[int, ...]]:
    """Return a lazy input of `Blocks`, whose pieces reach `depth` rows into their neighbours."""
    import dask.array as da

    array = (
        array.rechunk((sizes,)) if is_lazy(array) else da.from_array(array, (sizes,), name=False)
    )
    if depth and len(sizes) > 1:
        array = da.overlap.overlap(array, depth, "none", allow_rechunk=False)
    return array, array.chunks[0]


def side_by_side(arrays: Sequence[Any], chunks: tuple[Any, ...]) -> Any:
    """Join arrays along their last axis; in `chunks`, if any is lazy."""
    if not any(map(is_lazy, arrays)):
        return np.concatenate(arrays, axis=-1)

    import dask.array as da

    parts = [
        each.rechunk(chunks) if is_lazy(each) else da.from_array(each, chunks) for each in arrays
    ]
    return da.concatenate(parts, axis=-1)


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
        for label, (window, start) in product(range(len(array)), enumerate(_starts(sizes))):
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
    found = _run(work, (label, window), values[0])
    return found[None, depth * (window > 0) :][:, : sizes[window]]


class Job(NamedTuple):
    """Summarise `blocks` in one or more ways, and hand the merged summaries to `finish`."""

    blocks: Blocks
    summaries: tuple[Callable[[Curves, int], Any], ...]
    finish: Callable[..., Any]


def run_jobs(jobs: Iterable[Job]) -> list[Any]:
    """Make one pass over the data. Only what each `finish` returns comes back."""
    jobs = list(jobs)
    # Data in memory needs dask only for a progress bar, or for a cluster's workers.
    spread = _show_progress.get() or (len(jobs) > 1 and "distributed" in sys.modules and _client())
    if not jobs or not (spread or any(each.blocks.lazy for each in jobs)):
        return [_run_job(each) for each in jobs]

    import dask

    def task(job: Job) -> Any:
        if not job.blocks.lazy:
            return dask.delayed(partial(_run_job, job), name=f"xfrag-fit-{uuid.uuid4().hex}")()
        finish = dask.delayed(partial(_run, job.finish), name=f"xfrag-fit-{uuid.uuid4().hex}")
        return finish(*map(job.blocks._summary, job.summaries))

    return compute(*map(task, jobs))


def _run_job(job: Job) -> Any:
    return _run(job.finish, *map(job.blocks._summary, job.summaries))


def compute(*lazy: Any) -> list[Any]:
    import dask

    client = _client() if _show_progress.get() else None
    if client is None:
        return list(dask.compute(*lazy))

    import distributed

    futures = client.compute(list(lazy))
    distributed.progress(futures)
    return list(client.gather(futures))


@contextmanager
def progress() -> Iterator[None]:
    """Show dask's progress bar for fits, with a local scheduler or on a cluster.

    With a local scheduler the bar also shows for writes and any other computation in the
    block. On a cluster, follow a write with ``distributed.progress``.

    Examples
    --------
    >>> ds = xfrag.simulate("DGP1", n=100, seed=0, chunks=50)
    >>> with xfrag.progress():  # doctest: +ELLIPSIS, +NORMALIZE_WHITESPACE
    ...     model = ds.frag.fit(method="AYesCE")
    [...100% Completed...
    """
    from dask.diagnostics import ProgressBar

    token = _show_progress.set(True)
    try:
        with ProgressBar():
            yield
    finally:
        _show_progress.reset(token)


def is_lazy(array: Any) -> bool:
    return hasattr(array, "__dask_graph__")


def row_blocks(array: Any, width: int) -> tuple[int, ...]:
    """Return block sizes along the first axis: the array's own, split where too large."""
    most = max(1, BLOCK_VALUES // max(width, 1))
    own = array.chunks[0] if is_lazy(array) else (len(array),)
    sizes = [min(most, size - start) for size in own for start in range(0, size, most)]
    return tuple(sizes) or (0,)


def evenly_chunked(array: Any) -> Any:
    """Return the array in chunks of one size but for a shorter last, as zarr needs them."""
    even = all(len(set(each[:-1])) <= 1 and each[-1] <= each[0] for each in array.chunks)
    return array if even else array.rechunk(tuple(max(each) for each in array.chunks))


def warn(message: str) -> None:
    """Warn here, or from a worker of a cluster on its clients."""
    distributed = sys.modules.get("distributed")
    (distributed or warnings).warn(message, stacklevel=4)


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


def _placeholder(start: int, size: int, rows: Array) -> Block:
    return Block(Curves.from_padded(rows, rows), start)


def _generate(make: Callable[[int, int], Sequence[Array]], block: Block) -> Sequence[Array]:
    return make(block.start, len(block.curves))


def _client() -> Any:
    """Return the cluster client that dask would compute with, if there is one."""
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None)
    return client if hasattr(client, "gather") else None


def _starts(sizes: Sequence[int]) -> Array:
    return np.cumsum(sizes) - sizes


def _load(load: Callable[..., Block], bounds: Array, *arrays: Array) -> Block:
    return load(int(bounds[0, 0]), int(bounds[0, 1]), *arrays)


@one_thread()
def _run(work: Callable[..., Any], *arguments: Any) -> Any:
    # dask.distributed makes glibc return freed memory at once, so each temporary array is paged
    # in anew. Freeing all but the last of many small arrays leaves 40 MB that glibc cannot
    # return. Without that, workers take 1.4 times as long over curves, and twice as long to fit.
    last = [np.empty(100_000, np.uint8) for _ in range(400)].pop()
    try:
        return work(*arguments)
    finally:
        del last


@one_thread()
def _summarise(function: Callable[[Curves, int], Any], *blocks: Block) -> Any:
    parts = [block.curves for block in blocks]
    return function(parts[0] if len(parts) == 1 else Curves.concatenate(parts), blocks[0].start)


def _merge(*summaries: Any) -> Any:
    return reduce(lambda a, b: a.merge(b), summaries)
