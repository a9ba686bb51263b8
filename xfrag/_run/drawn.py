"""Draws of the whole curves of one block."""

import numpy as np

from .._chunks import Block
from .._core.arrays import Array
from .._core.draws import normals
from .._core.estimate import Estimate
from .._core.summary import drawn
from .task import Task


def draw_block(task: Task, n_draws: int, stream: int, add_noise: bool, block: Block) -> list[Array]:
    """Draw whole curves, with the draws along the second axis."""
    curves, grid, constraints = task.curves(block), task.grid, task.output.constraints
    observed = task.process.observed(curves, task.max_gap)

    def shared(rows: Array, count: int) -> Array:
        assert block.halo is not None
        return normals(stream ^ 2, block.halo.start + rows, n_draws, count)

    def draws_of(rows: Array, estimate: Estimate, points: Array) -> Array:
        scores = normals(stream, block.start + rows, n_draws, estimate.n_normals)
        values = drawn(estimate, constraints, scores)
        if add_noise:
            noise = normals(stream ^ 1, block.start + rows, n_draws, points.shape[-1])
            values = task.with_noise(values, points, noise)
        return values

    if grid is not None:
        out = np.full((len(curves), n_draws, len(grid.points)), np.nan, task.dtype)
        for rows, each in task.estimates(block, curves, observed, task.points, shared):
            out[rows, :, task.columns] = draws_of(rows, each, task.points)
        out = grid.arranged(out)
    else:
        assert block.wanted is not None
        wanted, place = task.wanted(block)
        out = np.full((block.wanted.points.size, n_draws), np.nan, task.dtype)
        for rows, each in task.estimates(block, curves, observed, wanted, shared):
            places, valid = wanted.places(rows)
            out[place[places[valid]]] = draws_of(rows, each, wanted.argument[places]).mT[valid]
        out = np.moveaxis(out.reshape(*block.wanted.points.shape, n_draws), -1, 1)
    if (measured := task.measured(block)) is not None:
        for each in np.moveaxis(out, 1, 0):
            task.restore(block, measured, each, not add_noise)
    return [out]
