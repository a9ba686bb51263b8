"""Eigenproblems on observed sets, and what the paper derives from them."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide, trapezoid_weights
from ..._core.linalg import fix_signs
from ..process import Process

#: Bounds the memory of a solver.
_REMEMBERED_VALUES = 2**22
#: Eigenvalues below this share of the largest are rounding.
_ROUNDING = 1e-12


class Spectra(NamedTuple):
    """Eigenvalues (sets, k), largest first, and extrapolated eigenfunctions (sets, G, k).

    Both are zero beyond a set's own rank.
    """

    values: Array
    functions: Array


def eigenproblem(covariance: Array, root_weights: Array) -> tuple[Array, Array]:
    """Equations (5) and (24), by quadrature; the largest eigenvalue comes first."""
    values, vectors = np.linalg.eigh(covariance * root_weights * root_weights.mT)
    return values[:, ::-1], vectors[:, :, ::-1]


def extrapolate(covariance: Array, weighted: Array, values: Array) -> Array:
    """Equation (6), from eigenfunctions times their quadrature weights."""
    return covariance @ (weighted * divide(np.ones(1), values)[:, None, :])


def decompose(grid: Array, covariance: Array, observed: Array, floor: float = 0.0) -> Spectra:
    """Solve the eigenproblem on each observed set (sets, G), and extrapolate to the grid.

    Only the positive part is kept, and of that the components whose variance at an
    average point exceeds `floor`.
    """
    weights = trapezoid_weights(grid, observed[:, 1:] & observed[:, :-1])
    # A lone node stands for its own cell.
    weights = np.where(weights > 0, weights, trapezoid_weights(grid)) * observed
    root_weights = np.sqrt(weights)
    sizes = observed.sum(axis=1)
    values = np.zeros((len(sizes), sizes.max()))
    solved = []
    for size in np.unique(sizes):
        sets = np.flatnonzero(sizes == size)[:, None]
        nodes = np.nonzero(observed[sets[:, 0]])[1].reshape(-1, size)
        block = covariance[nodes[:, :, None], nodes[:, None]]
        values[sets[:, 0], :size], eigenvectors = eigenproblem(
            block, root_weights[sets, nodes, None]
        )
        solved.append((sets, nodes, eigenvectors))

    least = np.maximum(_ROUNDING * np.abs(values).max(axis=1), floor * weights.sum(axis=1))
    values *= values > least[:, None]
    ranks = np.count_nonzero(values, axis=1)
    rank = max(1, ranks.max())
    values = values[:, :rank]
    vectors = np.zeros((*observed.shape, rank))
    for sets, nodes, eigenvectors in solved:
        vectors[sets, nodes, : nodes.shape[1]] = eigenvectors[:, :, :rank]
    weighted = fix_signs(vectors) * root_weights[:, :, None]
    # A product rounds by its shape. Taken at a set's own rank, it does not depend on the others.
    functions = np.zeros_like(weighted)
    for rank in np.unique(ranks):
        same = np.s_[ranks == rank, ..., :rank]
        functions[same] = extrapolate(covariance, weighted[same], values[same])
    return Spectra(values, functions)


class Solver:
    """Decomposes one covariance on observed sets, each once, for as long as memory allows."""

    def __init__(self, grid: Array, covariance: Array, floor: float) -> None:
        self._grid = grid
        self._covariance = covariance
        self._floor = floor
        # Shared by the chunks of a job. Threads may both fill an entry, with the same result.
        self._known: dict[bytes, Array] = {}
        self._room = _REMEMBERED_VALUES

    def solve(self, observed: Array) -> Spectra:
        keys = [row.tobytes() for row in np.packbits(observed, axis=1)]
        rows = {key: row for row, key in enumerate(keys) if key not in self._known}
        new = {}
        if rows:
            sets = observed[list(rows.values())]
            values, functions = decompose(self._grid, self._covariance, sets, self._floor)
            both = np.concatenate([values[:, None], functions], axis=1)
            new = dict(zip(rows, both, strict=True))
            if both.size <= self._room:
                self._room -= both.size
                self._known.update(new)
        solutions = [new[key] if key in new else self._known[key] for key in keys]
        out = np.zeros((len(keys), 1 + len(self._grid), max(each.shape[1] for each in solutions)))
        for place, each in zip(out, solutions, strict=True):
            place[:, : each.shape[1]] = each
        rank = max(1, np.count_nonzero(out[:, 0], axis=1).max())
        return Spectra(out[:, 0, :rank], out[:, 1:, :rank].copy())


def components_for(values: Array, fraction: Array | float) -> Array:
    """Return the fewest components that hold `fraction` of each set's variance."""
    held = np.cumsum(values, axis=1)
    return np.count_nonzero(held - values < fraction * held[:, -1:], axis=1)


def principal_components(process: Process, count: int | float) -> tuple[Array, Array]:
    """Return so many eigenvalues of the whole domain, or enough for that fraction of variance;
    and their eigenfunctions (G, k)."""
    everywhere = np.ones((1, len(process.grid)), bool)
    values, functions = decompose(process.grid, process.without_rough().completed, everywhere)
    size = max(int(components_for(values, count)[0]), 1) if isinstance(count, float) else count
    return values[0, :size], functions[0, :, :size]
