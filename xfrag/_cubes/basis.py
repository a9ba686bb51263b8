"""The modes of a grid, in which a stationary covariance is diagonal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array

#: Cubes are held in single precision, which halves their memory and the time of a transform.
REAL = np.float32
#: A blur's gain stops at exp(-this), since smaller single-precision numbers are slow.
_LEAST_GAIN = 20.0


class Grid(NamedTuple):
    """The positions along each axis, in its usual steps. An axis that is absent has one."""

    t: Array
    y: Array
    x: Array
    #: (T, q): the cosine and the sine of each harmonic of the season.
    seasons: Array
    #: How many of those, from the first on, belong to cycles that the images see twice or more.
    n_repeating: int = 0

    def without_seasons(self) -> Grid:
        return self._replace(seasons=self.seasons[:, :0])

    def reduced_to(self, shape: tuple[int, ...]) -> Grid:
        """Return the grid of a variable that is constant along the axes where `shape` is 1."""
        T, Y, X = shape
        return self._replace(t=self.t[:T], y=self.y[:Y], x=self.x[:X], seasons=self.seasons[:T])


class Modes(NamedTuple):
    """An orthonormal basis of one axis. The constant comes first, and then any seasons."""

    #: (n, n): a mode in each column.
    U: Array
    #: (n,): the roughness of each, about its squared frequency.
    roughness: Array
    #: How many modes the constant and the seasons take.
    n_fixed: int
    #: The length of the axis, in steps.
    span: float

    @classmethod
    def of(cls, position: Array, seasons: Array | None = None) -> Modes:
        """Equation (F2): the eigenvectors of the Laplacian, beside the constant and seasons."""
        from scipy.linalg import eigh, eigh_tridiagonal

        link = 1 / np.abs(np.diff(position))
        degree = np.r_[link, 0] + np.r_[0, link]
        span = float(np.ptp(position))
        if seasons is None or not seasons.size:
            roughness, U = eigh_tridiagonal(degree, -link)
            return cls(_signed(U), np.maximum(roughness, 0), 1, span)

        L = np.diag(degree) - np.diag(link, 1) - np.diag(link, -1)
        H = np.linalg.qr(np.c_[np.ones(len(position)), seasons])[0]
        q = H.shape[1]
        LH = L @ H
        # (I - HH') L (I - HH') - HH', whose lowest eigenvectors span H.
        rest = L - H @ LH.T - LH @ H.T + H @ (H.T @ LH - np.eye(q)) @ H.T
        roughness, U = eigh(rest.astype(REAL), driver="evd")
        U[:, :q] = H
        roughness[:q] = np.diag(H.T @ LH)
        return cls(_signed(U), np.maximum(roughness, 0).astype(float), q, span)

    def gain(self, scale: float) -> Array:
        """Equation (F3): what a Gaussian blur of `scale` steps leaves of each mode."""
        if np.isinf(scale):
            return 1.0 * (np.arange(len(self.U)) == 0)
        return np.exp(-np.minimum(self.roughness * scale**2 / 2, _LEAST_GAIN))


def _signed(U: Array) -> Array:
    """Fix the sign of each mode, on which simulations depend and solvers do not agree."""
    reference = np.random.default_rng(0).standard_normal(len(U))
    return np.where(reference @ U < 0, -U, U).astype(REAL)


class Basis:
    """The products of the modes of time and of the two axes of space."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.modes = (Modes.of(grid.t, grid.seasons), Modes.of(grid.y), Modes.of(grid.x))
        self._U = [np.ascontiguousarray(each.U) for each in self.modes]
        self._Ut = [np.ascontiguousarray(each.U.T) for each in self.modes]

    def forward(self, cube: Array) -> Array:
        return contracted(cube.astype(REAL, copy=False), self._U)

    def inverse(self, coefficients: Array) -> Array:
        return contracted(coefficients, self._Ut)

    def filtered(self, cube: Array, gain: Array) -> Array:
        """Multiply the modes by `gain`. It may stop short of the fine ones, which are dropped."""
        U = [each[:, :n] for each, n in zip(self._U, gain.shape, strict=True)]
        Ut = [each[:n] for each, n in zip(self._Ut, gain.shape, strict=True)]
        coefficients = contracted(cube.astype(REAL, copy=False), U)
        coefficients *= gain
        return contracted(coefficients, Ut)

    def blurred(self, cube: Array, in_time: float, in_space: float) -> Array:
        """Filter by a `blur`. The scales 0 and infinity in time need no transform along it."""
        if in_time == 0:
            _, Uy, Ux = self._U
            gain = np.outer(*(each.gain(in_space) for each in self.modes[1:])).astype(REAL)
            coefficients = _along_space(cube.astype(REAL, copy=False), Uy, Ux)
            return _along_space(coefficients * gain, *self._Ut[1:])
        n_modes = 1 if np.isinf(in_time) else None
        return self.filtered(cube, self.blur(in_time, in_space)[:n_modes])

    def blur(self, in_time: float, in_space: float) -> Array:
        """Return the gain (T, Y, X) of a blur with these scales."""
        scales = (in_time, in_space, in_space)
        t, y, x = (k.gain(scale).astype(REAL) for k, scale in zip(self.modes, scales, strict=True))
        return t[:, None, None] * np.outer(y, x)


def contracted(cube: Array, matrices: Sequence[Array]) -> Array:
    """Return the sum over i, j, k of cube[i, j, k] A[i, a] B[j, b] C[k, c]."""
    A, B, C = matrices
    # Time comes where the cube is smallest.
    if B.size * C.size > (len(B) * len(C)) ** 2 or A.shape[1] < len(A):
        return _along_space(_along_time(cube, A), B, C)
    return _along_time(_along_space(cube, B, C), A)


def _along_space(cube: Array, B: Array, C: Array) -> Array:
    T, Y, X = cube.shape
    cube = (cube.reshape(T * Y, X) @ C).reshape(T, Y, -1)
    return B.T @ cube if Y > 1 else cube * B.T


def _along_time(cube: Array, A: Array) -> Array:
    return (A.T @ cube.reshape(len(cube), -1)).reshape(-1, *cube.shape[1:])
