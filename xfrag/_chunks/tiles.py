"""Work on cubes (*labels, T, Y, X) in overlapping tiles, and join what the tiles give."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array
from .arrays import is_lazy
from .bar import counted
from .scheduler import compute, unique_name
from .worker import run


class Cuts(NamedTuple):
    """One axis, in cores of one `size` but for a shorter last, as zarr needs its chunks."""

    length: int
    size: int
    #: Each tile sees so many steps beyond its core, and shares so many with each neighbour's.
    margin: int
    shared: int = 0
    #: Whether the last step lies beside the first.
    wraps: bool = False

    @property
    def n_tiles(self) -> int:
        return math.ceil(self.length / self.size)

    def core(self, number: int) -> range:
        return range(number * self.size, min((number + 1) * self.size, self.length))

    def kept(self, number: int) -> range:
        return self._widened(self.core(number), self.shared)

    def outer(self, number: int) -> range:
        """Round a circle, it runs below 0 and beyond the length. A short core sees further back."""
        stop = self.core(number).stop
        return self._widened(range(max(stop - self.size, 0), stop), self.margin)

    def _widened(self, steps: range, by: int) -> range:
        if self.wraps:
            return range(steps.start - by, steps.stop + by)
        return range(max(steps.start - by, 0), min(steps.stop + by, self.length))


class Place(NamedTuple):
    """Where a tile lies."""

    #: The number of its label, and its own along time and the two axes of space.
    label: int
    numbers: tuple[int, ...]
    cuts: tuple[Cuts, ...]

    @property
    def outer(self) -> list[range]:
        return list(map(Cuts.outer, self.cuts, self.numbers))

    def within(self, part: Callable[[Cuts, int], range]) -> tuple[slice, ...]:
        """Return where the tile holds a `part` of itself, such as `Cuts.core`."""
        pairs = zip(map(part, self.cuts, self.numbers), self.outer, strict=True)
        return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)


#: Gets a place, and returns the work there, which takes that tile of each array.
WorkAt = Callable[[Place], Callable[..., Any]]
#: Mixes two arrays of records, given the second one's share.
Mix = Callable[[Array, Array, Array], Array]


def by_tile(work_at: WorkAt, arrays: Sequence[Any], cuts: tuple[Cuts, ...]) -> list[list[Any]]:
    """Do the work on each tile of the last window now. Return a list for each label."""
    tiles = _Tiles(arrays, cuts, [cuts[0].n_tiles - 1])
    results = [
        [
            tiles.apply(partial(run, work_at(place)), *tiles.pieces(place))
            for place in counted(places, tiles.is_lazy)
        ]
        for places in tiles.slabs()
    ]
    if not tiles.is_lazy:
        return results
    from dask.delayed import Delayed

    graph = tiles.graph()
    return compute(*([Delayed(key, graph, layer=tiles.name) for key in keys] for keys in results))


def in_tiles(
    work_at: WorkAt, arrays: Sequence[Any], cuts: tuple[Cuts, ...], dtype: np.dtype[Any], mix: Mix
) -> Any:
    """Return the records that the work gives for each cell, mixed where tiles share cells."""
    tiles = _Tiles(arrays, cuts, range(cuts[0].n_tiles))
    labels = arrays[0].shape[:-3]
    out = None if tiles.is_lazy else np.empty(arrays[0].shape, dtype)
    name = unique_name("cube")
    for places in tiles.slabs():
        parts = {
            place.numbers: tiles.apply(partial(_kept, work_at(place), place), *tiles.pieces(place))
            for place in counted(places, tiles.is_lazy)
        }
        for axis in (1, 2):
            parts = _joined_along(tiles, parts, axis, mix)
        label = tiles.label_of(places[0])
        for numbers, part in parts.items():
            if out is None:
                with_labels = partial(np.expand_dims, axis=tuple(range(len(labels))))
                tiles.tasks[(name, *label, *numbers)] = (with_labels, part)
            else:
                cores = map(Cuts.core, cuts, numbers)
                out[label][tuple(slice(each.start, each.stop) for each in cores)] = part
    if out is not None:
        return out
    import dask.array as da

    sizes = (tuple(len(each.core(k)) for k in range(each.n_tiles)) for each in cuts)
    chunks = (*((1,) * each for each in labels), *sizes)
    return da.Array(tiles.graph(name), name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _kept(work: Callable[..., Array], place: Place, *pieces: Array) -> Array:
    return np.array(run(work, *pieces)[place.within(Cuts.kept)])


def _joined_along(
    tiles: _Tiles, parts: dict[tuple[int, ...], Any], axis: int, mix: Mix
) -> dict[tuple[int, ...], Any]:
    cuts = tiles.cuts[axis]
    if cuts.n_tiles == 1 and not cuts.wraps:
        return parts

    def beside(numbers: tuple[int, ...], by: int) -> Any:
        k = (numbers[axis] + by) % cuts.n_tiles if cuts.wraps else numbers[axis] + by
        return parts.get((*numbers[:axis], k, *numbers[axis + 1 :]))

    join = partial(_joined, mix, axis, cuts.shared)
    return {k: tiles.apply(join, beside(k, -1), own, beside(k, 1)) for k, own in parts.items()}


def _joined(
    mix: Mix, axis: int, shared: int, before: Array | None, own: Array, after: Array | None
) -> Array:
    """Return the core of a tile, which fades into its neighbours over the steps that they share."""
    own = own.swapaxes(axis, -1)
    zone = 2 * shared
    share = np.sin(np.pi / 2 * (np.arange(zone) + 1 / 2) / zone) ** 2
    parts = [own[..., 0 if before is None else zone : None if after is None else -zone]]
    if before is not None:
        earlier = before.swapaxes(axis, -1)[..., -shared:]
        parts.insert(0, mix(earlier, own[..., shared:zone], share[shared:]))
    if after is not None:
        later = after.swapaxes(axis, -1)[..., :shared]
        parts.append(mix(own[..., -zone:-shared], later, share[:shared]))
    return np.concatenate(parts, axis=-1, dtype=own.dtype).swapaxes(axis, -1)


class _Tiles:
    """The tiles of some arrays in some windows of time, and work on them: now, or as dask tasks.

    An array has the length 1 along any axis that it lacks. The first lacks none.
    """

    def __init__(self, arrays: Sequence[Any], cuts: tuple[Cuts, ...], windows: Sequence[int]):
        self.cuts = cuts
        self.is_lazy = any(map(is_lazy, arrays))
        self.name = unique_name("tile")
        self.tasks: dict[Any, Any] = {}
        self._shape = arrays[0].shape
        self._numbers: list[Sequence[int]] = [
            windows,
            range(cuts[1].n_tiles),
            range(cuts[2].n_tiles),
        ]
        self._arrays = self._in_order(arrays) if self.is_lazy else arrays
        self._lengths = [each.shape for each in arrays]

    def slabs(self) -> Iterator[list[Place]]:
        """Yield the places of each label and window."""
        windows, *space = self._numbers
        labels = range(math.prod(self._shape[:-3]))
        for label, window in counted(itertools.product(labels, windows), self.is_lazy):
            yield [Place(label, (window, *each), self.cuts) for each in itertools.product(*space)]

    def pieces(self, place: Place) -> list[Any]:
        """Return the tile of each array, or the step of a task that gets it."""
        label = self.label_of(place)
        pairs = zip(self._numbers, place.numbers, strict=True)
        block = (*label, *(numbers.index(k) for numbers, k in pairs))
        out = []
        for array, shape in zip(self._arrays, self._lengths, strict=True):
            own = tuple(k if n > 1 else 0 for k, n in zip(block, shape, strict=True))
            if self.is_lazy:
                out.append((_without_labels, (array.name, *own)))
            else:
                steps = zip(place.outer, shape[-3:], strict=True)
                index = np.ix_(*(np.mod(k, n) if n > 1 else [0] for k, n in steps))
                out.append(array[own[:-3]][index])
        return out

    def label_of(self, place: Place) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(place.label, (1, *self._shape[:-3]))))[1:]

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return what the function gives, or the key of a task that calls it."""
        if not self.is_lazy:
            return function(*arguments)
        key = (self.name, len(self.tasks))
        self.tasks[key] = (function, *arguments)
        return key

    def graph(self, name: str | None = None) -> Any:
        from dask.highlevelgraph import HighLevelGraph

        return HighLevelGraph.from_collections(name or self.name, self.tasks, self._arrays)

    def _in_order(self, arrays: Sequence[Any]) -> list[Any]:
        """Cut into tiles, and read no image until the lazy ones without time are cut.

        Every window needs those. Otherwise dask may read all images first, and hold them meanwhile.
        A mask that comes from the images thus has them read twice.
        """
        import dask.array as da
        from dask.graph_manipulation import bind

        lazy = [each if is_lazy(each) else da.from_array(each, -1, name=False) for each in arrays]
        fixed = {k: self._in_chunks(each) for k, each in enumerate(lazy) if each.shape[-3] == 1}
        awaited = [each for k, each in fixed.items() if is_lazy(arrays[k])]
        return [
            fixed[k] if k in fixed else self._in_chunks(bind(each, awaited) if awaited else each)
            for k, each in enumerate(lazy)
        ]

    def _in_chunks(self, array: Any) -> Any:
        """Make each tile a chunk, margins and all. Space goes first, to keep chunks small."""
        import dask.array as da

        array = array.rechunk(dict.fromkeys(range(array.ndim - 3), 1))
        for axis in (-1, -2, -3):
            if array.shape[axis] > 1:
                outer = [self.cuts[axis].outer(k) for k in self._numbers[axis]]
                parts = [part for each in outer for part in _slices(array, axis, each)]
                sizes = tuple(map(len, outer))
                array = da.concatenate(parts, axis).rechunk({array.ndim + axis: sizes})
        return array


def _slices(array: Any, axis: int, steps: range) -> Iterator[Any]:
    """Yield the parts of the array at `steps`, which may go round its ends."""
    n = array.shape[axis]
    for turn in (-n, 0, n):
        part = slice(max(steps.start - turn, 0), min(steps.stop - turn, n))
        if part.start < part.stop:
            yield array[(..., part, *[slice(None)] * (-1 - axis))]


def _without_labels(block: Array) -> Array:
    return block.reshape(block.shape[-3:])
