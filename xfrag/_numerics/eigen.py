"""Eigenproblems on observed sets, and what the paper derives from them."""

from typing import NamedTuple

import numpy as np

from .arrays import Array, divide, fix_signs, trapezoid_weights


class Spectra(NamedTuple):
    """Eigenvalues (sets, k), largest first, and extrapolated eigenfunctions (sets, G, k).

    Both are zero beyond a set's own rank.
    """

    values: Array
    functions: Array


def decompose(grid: Array, covariance: Array, observed: Array, floor: float = 0.0) -> Spectra:
    """Solve the eigenproblem on each observed set (sets, G), and extrapolate to the grid.

    Only the positive part is kept, and of that the components whose variance at an
    average point exceeds `floor`.
    """
    weights = trapezoid_weights(grid, observed[:, 1:] & observed[:, :-1])
    # A lone node stands for its own cell.
    weights = np.where(weights > 0, weights, trapezoid_weights(grid)) * observed
    sizes = observed.sum(axis=1)
    solved = []
    for size in np.unique(sizes):
        sets = np.flatnonzero(sizes == size)
        nodes = np.nonzero(observed[sets])[1].reshape(-1, size)
        root = np.sqrt(weights[sets[:, None], nodes])[:, :, None]
        values, vectors = np.linalg.eigh(
            covariance[nodes[:, :, None], nodes[:, None]] * root * root.mT
        )
        values, vectors = values[:, ::-1], vectors[:, :, ::-1]
        least = np.maximum(1e-12 * np.abs(values).max(axis=1), floor * weights[sets].sum(axis=1))
        values = values * (values > least[:, None])
        rank = max(1, np.count_nonzero(values, axis=1).max())
        values, vectors = values[:, :rank], fix_signs(vectors[:, :, :rank])
        # The extrapolated eigenfunction is <eigenfunction, covariance(u, .)> / eigenvalue.
        functions = covariance[nodes].mT @ divide(vectors * root, values[:, None, :])
        solved.append((sets, values, functions))

    rank = max(values.shape[1] for _, values, _ in solved)
    out = Spectra(np.zeros((len(sizes), rank)), np.zeros((len(sizes), len(grid), rank)))
    for sets, values, functions in solved:
        out.values[sets, : values.shape[1]] = values
        out.functions[sets, :, : values.shape[1]] = functions
    return out


def components_for(values: Array, fraction: Array | float) -> Array:
    """Return the fewest components that hold `fraction` of each set's variance."""
    held = np.cumsum(values, axis=1)
    return np.count_nonzero(held - values < fraction * held[:, -1:], axis=1)
