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
#: The fast cosine transform beats a product of matrices on an axis of at least so many steps, if
#: their number is so many times its largest prime factor.
_FAST_LENGTH = 96
_FAST_FACTOR = 8
#: Steps that differ by less than this share are even, but for the rounding of their labels.
_EVEN = 0.005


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
    #: (n,): if the modes have a fast transform, the sign of each against its cosine there.
    signs: Array | None = None

    @classmethod
    def of(cls, position: Array, seasons: Array | None = None) -> Modes:
        """Equation (F2): the eigenvectors of the Laplacian, beside the constant and seasons."""
        from scipy.linalg import eigh, eigh_tridiagonal

        link = 1 / np.abs(np.diff(position))
        is_fast = is_fast_length(len(position)) and np.ptp(link) < _EVEN * link.mean()
        if is_fast:
            link[:] = link.mean()
        degree = np.r_[link, 0] + np.r_[0, link]
        span = float(np.ptp(position))
        if seasons is None or not seasons.size:
            roughness, U = eigh_tridiagonal(degree, -link)
            U = _signed(U)
            return cls(U, np.maximum(roughness, 0), 1, span, np.sign(U[0]) if is_fast else None)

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

    def n_left(self, scale: float) -> int:
        """Return how many modes, from the first on, hold all that a blur leaves."""
        return int(np.flatnonzero(self.gain(scale) > 2 * np.exp(-_LEAST_GAIN))[-1]) + 1

    def forward(self, cube: Array, axis: int, n: int) -> Array:
        """Return the coefficients of the first `n` modes along an `axis`, up to their `signs`."""
        from scipy.fft import dct

        if self.signs is None:
            return _along(cube, axis, self.U[:, :n])
        coefficients = dct(cube, axis=axis, norm="ortho")
        return np.asarray(coefficients[(*[slice(None)] * axis, slice(n))])

    def inverse(self, coefficients: Array, axis: int) -> Array:
        from scipy.fft import idct

        if self.signs is None:
            return _along(coefficients, axis, self.U[:, : coefficients.shape[axis]].T)
        return np.asarray(idct(coefficients, n=len(self.U), axis=axis, norm="ortho"))


def is_fast_length(n: int) -> bool:
    """Tell whether an even axis of `n` steps is worth a fast transform."""
    rest = n
    for factor in range(2, n // _FAST_FACTOR + 1):
        while rest % factor == 0:
            rest //= factor
    return n >= _FAST_LENGTH and rest == 1


def _signed(U: Array) -> Array:
    """Fix the sign of each mode, on which simulations depend and solvers do not agree."""
    reference = np.random.default_rng(0).standard_normal(len(U))
    return np.where(reference @ U < 0, -U, U).astype(REAL)


class Basis:
    """The products of the modes of time and of the two axes of space."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.modes = (Modes.of(grid.t, grid.seasons), Modes.of(grid.y), Modes.of(grid.x))

    def forward(self, cube: Array) -> Array:
        return self._with_signs(self._forward(cube, {k: cube.shape[k] for k in (2, 1, 0)}))

    def inverse(self, coefficients: Array) -> Array:
        return self._inverse(self._with_signs(coefficients), (0, 1, 2))

    def filtered(self, cube: Array, gain: Array) -> Array:
        """Multiply the modes by `gain`. It may stop short of the fine ones, which are dropped."""
        return self._filtered(cube, gain, (2, 1, 0))

    def blurred(self, cube: Array, in_time: float, in_space: float) -> Array:
        """Filter by a `blur`. An axis with the scale 0 needs no transform."""
        scales = (in_time, in_space, in_space)
        axes = [axis for axis in (2, 1, 0) if scales[axis]]
        gain = np.ones((1, 1, 1), REAL)
        for axis in axes:
            modes = self.modes[axis]
            left = modes.gain(scales[axis])[: modes.n_left(scales[axis])]
            gain = gain * _on_axis(left.astype(REAL), axis)
        return self._filtered(cube, gain, axes)

    def blur(self, in_time: float, in_space: float) -> Array:
        """Return the gain (T, Y, X) of a blur with these scales."""
        scales = (in_time, in_space, in_space)
        t, y, x = (k.gain(scale).astype(REAL) for k, scale in zip(self.modes, scales, strict=True))
        return t[:, None, None] * np.outer(y, x)

    def _filtered(self, cube: Array, gain: Array, axes: Sequence[int]) -> Array:
        # The axis that shrinks most goes first, which leaves less to the others.
        axes = sorted(axes, key=lambda axis: gain.shape[axis] / cube.shape[axis])
        coefficients = self._forward(cube, {axis: gain.shape[axis] for axis in axes})
        coefficients *= gain
        return self._inverse(coefficients, axes[::-1])

    def _forward(self, cube: Array, n_modes: dict[int, int]) -> Array:
        cube = cube.astype(REAL, copy=False)
        for axis, n in n_modes.items():
            cube = self.modes[axis].forward(cube, axis, n)
        return cube

    def _inverse(self, coefficients: Array, axes: Sequence[int]) -> Array:
        for axis in axes:
            coefficients = self.modes[axis].inverse(coefficients, axis)
        return coefficients

    def _with_signs(self, coefficients: Array) -> Array:
        for axis, modes in enumerate(self.modes):
            if modes.signs is not None:
                coefficients = coefficients * _on_axis(modes.signs, axis)
        return coefficients


def contracted(cube: Array, matrices: Sequence[Array]) -> Array:
    """Return the sum over i, j, k of cube[i, j, k] A[i, a] B[j, b] C[k, c]."""
    A, B, C = matrices
    # Time comes where the cube is smallest.
    if B.size * C.size > (len(B) * len(C)) ** 2 or A.shape[1] < len(A):
        return _along(_along(_along(cube, 0, A), 2, C), 1, B)
    return _along(_along(_along(cube, 2, C), 1, B), 0, A)


def _along(cube: Array, axis: int, A: Array) -> Array:
    """Return the sum over i of A[i, a] times the cube at i along the `axis`."""
    T, Y, X = cube.shape
    if axis == 0:
        return (A.T @ cube.reshape(T, Y * X)).reshape(-1, Y, X)
    if axis == 1:
        return A.T @ cube if Y > 1 else cube * A.T
    return (cube.reshape(T * Y, X) @ A).reshape(T, Y, -1)


def _on_axis(vector: Array, axis: int) -> Array:
    return vector.reshape(-1, *[1] * (2 - axis))
