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
    # Dask's overlap reaches one block far, so smaller blocks are joined.
    edges, total = [0], np.cumsum([0, *blocks.sizes])
    for k in range(1, len(blocks.sizes)):
        if min(total[k] - total[edges[-1]], total[-1] - total[k]) >= max(depth, 1):
            edges.append(k)
    sizes, lengths = (
        each and tuple(np.add.reduceat(each, edges).tolist())
        for each in (blocks.sizes, blocks.lengths)
    )
    assert sizes
    arrays = [each.references() for each in (blocks, *others)] + list(columns)
    lazy = any(map(_chunks.is_lazy, arrays))
    inputs = tuple(
        _chunks.overlapped(each, sizes, depth) if lazy else (each, None) for each in arrays
    )
    return Blocks(partial(_load, 1 + len(others), depth, lazy), sizes, inputs, lengths)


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
    first, table, own = blocks[0], None, None
    if len(blocks) == 1:
        return first
    if first.table is not None:
        table = np.concatenate([each.table for each in blocks if each.table is not None])
    if first.wanted is not None:
        parts = [
            each.wanted._replace(owner=each.wanted.owner + each.start - first.start)
            for each in blocks
            if each.wanted
        ]
        own = WantedPoints(*map(np.concatenate, zip(*parts, strict=True)))
    return Block(Curves.concatenate([each.curves for each in blocks]), first.start, table, own)
