"""Blocks of curves that come with their neighbours and with other variables."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ... import _chunks
from ..._chunks import Block, Blocks, Halo, WantedPoints
from ..._core.arrays import Array
from ..._curves.data.curves import Curves


def surrounded(
    blocks: Blocks, others: Sequence[Blocks], columns: Sequence[Any], depth: int
) -> Blocks:
    """Give each block its `Halo`: `depth` more curves on each side, `others` and `columns`."""
    starts = _group_starts(blocks.sizes, max(depth, 1))
    sizes = tuple(np.add.reduceat(blocks.sizes, starts).tolist())
    lengths = blocks.lengths and tuple(np.add.reduceat(blocks.lengths, starts).tolist())
    arrays = [each.references() for each in (blocks, *others)] + list(columns)
    lazy = any(map(_chunks.is_lazy, arrays))
    inputs = tuple(
        _chunks.overlapped(each, sizes, depth) if lazy else (each, None) for each in arrays
    )
    return Blocks(partial(_load, 1 + len(others), depth, lazy), sizes, inputs, lengths)


def _group_starts(sizes: Sequence[int], least: int) -> list[int]:
    """Group blocks to hold `least` curves or more, since dask's overlap reaches one block far."""
    total = np.cumsum([0, *sizes])
    starts = [0]
    for k in range(1, len(sizes)):
        if min(total[k] - total[starts[-1]], total[-1] - total[k]) >= least:
            starts.append(k)
    return starts


def _load(variables: int, depth: int, is_cut: bool, start: int, size: int, *arrays: Array) -> Block:
    first = max(start - depth, 0)
    if not is_cut:
        arrays = tuple(each[first : start + size + depth] for each in arrays)
    curves = tuple(
        Curves.concatenate([block.curves.take(rows) for block, rows in _spans(each, first)])
        for each in arrays[:variables]
    )
    blocks = [block for block, _ in _spans(arrays[0][start - first :][:size], start)]
    return _joined(blocks)._replace(halo=Halo(first, curves, arrays[variables:]))


def _spans(references: Array, start: int) -> Iterator[tuple[Block, Array]]:
    """Yield the blocks that hold the curves from position `start` on, with their rows there."""
    done = 0
    while done < len(references):
        block = references[done]
        first = start + done - block.start
        rows = np.arange(first, min(len(block.curves), first + len(references) - done))
        yield block, rows
        done += len(rows)


def _joined(blocks: list[Block]) -> Block:
    first = blocks[0]
    if len(blocks) == 1:
        return first
    table = wanted = None
    if first.table is not None:
        table = np.concatenate([each.table for each in blocks if each.table is not None])
    if first.wanted is not None:
        parts = [
            each.wanted._replace(owner=each.wanted.owner + each.start - first.start)
            for each in blocks
            if each.wanted
        ]
        wanted = WantedPoints(*map(np.concatenate, zip(*parts, strict=True)))
    return Block(Curves.concatenate([each.curves for each in blocks]), first.start, table, wanted)
