"""The linear algebra of `conditional`, compiled by numba. Only `compiled` imports this module.

One curve's matrices are too small to keep a processor's vector units busy. So the last axis of the
work arrays runs over `_LANES` curves, and the innermost loops do the same to each. Sums take four
terms at a time, for which the arrays are padded with zeros.

The residuals travel as one more column of the design Z, whose score is -1.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from ..._core.arrays import Array

#: Enough curves at a time to fill the vector units, and few enough to stay in the cache.
_LANES = 64
#: Sums are written out for so many terms at a time.
_UNROLLED = 4
#: The bytes in a cache line, and in a number.
_LINE = 64
_ITEM = 8
#: With this setting the loops below would run in Python.
USABLE = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

_Function = TypeVar("_Function", bound=Callable[..., object])
_Result = TypeVar("_Result")

_dispatchers: list[Any] = []


def _compiled(function: _Function) -> _Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # There is no folder to keep the machine code in.
        dispatcher = numba.njit(**options)(function)
    _dispatchers.append(dispatcher)
    return cast(_Function, dispatcher)


def call(function: Callable[..., _Result], *arguments: object) -> _Result:
    """Call a compiled function, and compile it anew if its cached code cannot be read."""
    try:
        return function(*arguments)
    except Exception:  # Unpickling a damaged file can raise anything. A real fault raises again.
        for each in _dispatchers:
            each.recompile()
        return function(*arguments)


@_compiled
def moments(
    root: Array,
    known: tuple[Array, Array, Array, Array],
    wanted: tuple[Array, Array],
    chain: Array,
    bridge: tuple[Array, Array],
    is_local: bool,
    least_pivot: float,
    refinements: int,
) -> tuple[Array, Array, Array, Array, Array]:
    """Condition n curves on their m points, and evaluate them at T others: (L22) and (L23).

    `known` is the cell, fraction, residual and whitening factor of the points, (n, m) each.
    `wanted` is a cell and a fraction, (n, T) or (1, T). `chain` (4, n, m) holds the inverse
    deviation, link, carry and shock of the rough part, or nothing. `bridge` is the points on
    either side of the wanted ones and their weights, (2, n, T) each.

    Returns the centred values and the scores' part of their variance, (n, T); the whitened
    residuals that are left, (n, m); the scores' squared length and total variance, (n, 2); and,
    if `is_local`, what the scores take of each point's precision in (L28), (n, m).
    """
    cell, fraction, residual, factor = known
    n, m = cell.shape
    k = root.shape[1]
    size = wanted[0].shape[1]
    value = np.empty((n, size))
    variance = np.empty((n, size))
    left = np.empty((n, m))
    sums = np.empty((n, 2))
    taken = np.empty((n, m if is_local else 0))
    long = _padded(m)
    wide = _padded(k + 1)
    Z = _stack(long, wide)
    solved = _stack(m if is_local else 0, wide)
    shapes = _stack(size, wide)
    # If all curves have the same shapes, products with them are left to BLAS.
    is_shared = len(wanted[0]) == 1 and not len(chain)
    Phi_t = np.empty((k, size))
    gram = _stack(k, k)
    C = _stack(k, wide)
    xi = _stack(1, wide)[0]
    work = _stack(1, max(long, size))[0]
    terms = _stack(5, m)
    for first in range(0, n, _LANES):
        _interpolate(Z, root, cell, fraction, first)
        _load(work, residual, first)
        for j in range(m):
            for c in range(_LANES):
                Z[j, k, c] = work[j, c]
        _load(terms[4], factor, first)
        for part in range(len(chain)):
            _load(terms[part], chain[part], first)
        if len(chain):  # As `Chain.whiten`.
            _scale(Z, terms[0])
            _carry(Z, terms[1], -1.0, False, True)
            _carry(Z, terms[2], 1.0, True, True)
        _scale(Z, terms[4])

        _gram(gram, Z)
        pivot = _inverse_root(C, gram)
        _solve(xi, C, Z, work, 1 + refinements if pivot < least_pivot else 1)
        _apply(work, Z, xi)
        _store(left, work, first, -1.0)
        _sizes(work, xi, C)
        _store(sums, work, first, 1.0)

        if first == 0 or not is_shared:
            _interpolate(shapes, root, wanted[0], wanted[1], first)
        if first == 0 and is_shared:
            Phi_t[:] = shapes[:, :k, 0].T
        if len(chain):  # As `Chain.shocks` and `Chain.path`.
            _scale(Z, terms[4])
            _carry(Z, terms[2], 1.0, False, False)
            if is_local:
                _from_shocks(solved, Z, terms[1], terms[0])
                _variances(work, solved, C)
                _store(taken, work, first, 1.0)
            _scale(Z, terms[3])
            _carry(Z, terms[1], 1.0, True, True)
            _take_out(shapes, Z, k, bridge[0], bridge[1], first)
        if is_shared:
            np.dot(Phi_t.T, xi[:k], work[:size])
            _store(value, work, first, 1.0)
            _shared_variances(work, Phi_t, C)
        else:
            _apply(work, shapes, xi)
            _store(value, work, first, 1.0)
            _variances(work, shapes, C)
        _store(variance, work, first, 1.0)
    return value, variance, left, sums, taken


@_compiled
def _padded(count: int) -> int:
    return (count + _UNROLLED - 1) // _UNROLLED * _UNROLLED


@_compiled
def _stack(rows: int, columns: int) -> Array:
    """Return zeros for each lane. Starting them on a cache line saves a quarter of the time."""
    size = rows * columns * _LANES
    room = np.zeros(size + _LINE // _ITEM)
    start = -np.int64(room.ctypes.data) % _LINE // _ITEM
    return room[start : start + size].reshape((rows, columns, _LANES))


@_compiled
def _load(out: Array, rows: Array, first: int) -> None:
    """Put rows into lanes. Spare lanes repeat the last row."""
    for c in range(_LANES):
        row = min(first + c, len(rows) - 1)
        for j in range(rows.shape[1]):
            out[j, c] = rows[row, j]


@_compiled
def _store(rows: Array, lanes: Array, first: int, sign: float) -> None:
    for c in range(min(_LANES, len(rows) - first)):
        for j in range(rows.shape[1]):
            rows[first + c, j] = sign * lanes[j, c]


@_compiled
def _interpolate(out: Array, table: Array, cell: Array, fraction: Array, first: int) -> None:
    for j in range(cell.shape[1]):
        for c in range(_LANES):
            row = min(first + c, len(cell) - 1)
            at = np.uint64(cell[row, j])
            share = fraction[row, j]
            after = at + np.uint64(1)
            for a in range(table.shape[1]):
                out[j, a, c] = table[at, a] + share * (table[after, a] - table[at, a])


@_compiled
def _scale(z: Array, factor: Array) -> None:
    for j in range(len(factor)):
        for a in range(z.shape[1]):
            for c in range(_LANES):
                z[j, a, c] *= factor[j, c]


@_compiled
def _carry(z: Array, link: Array, sign: float, ascending: bool, onward: bool) -> None:
    """Go through the links in one order, and carry a share of each point onward or back."""
    for step in range(1, len(link)):
        between = step if ascending else len(link) - step
        j = between if onward else between - 1
        other = between - 1 if onward else between
        for a in range(z.shape[1]):
            for c in range(_LANES):
                z[j, a, c] += sign * link[between, c] * z[other, a, c]


@_compiled
def _from_shocks(out: Array, shocks: Array, link: Array, inverse_deviation: Array) -> None:
    """As `Chain.from_shocks`."""
    for j in range(len(out)):
        for a in range(out.shape[1]):
            for c in range(_LANES):
                out[j, a, c] = shocks[j, a, c]
    _carry(out, link, -1.0, True, False)
    _scale(out, inverse_deviation)


@_compiled
def _take_out(shapes: Array, path: Array, k: int, sides: Array, weights: Array, first: int) -> None:
    """Subtract what the rough part takes up of each column, as `Bridge.mean` gives it."""
    for t in range(len(shapes)):
        for c in range(_LANES):
            row = min(first + c, sides.shape[1] - 1)
            low = np.uint64(sides[0, row, t])
            high = np.uint64(sides[1, row, t])
            of_low = weights[0, row, t]
            of_high = weights[1, row, t]
            shapes[t, k, c] = 0.0
            for a in range(k + 1):
                shapes[t, a, c] -= of_low * path[low, a, c] + of_high * path[high, a, c]


@_compiled
def _gram(out: Array, z: Array) -> None:
    """Fill the lower triangle of I + Z'Z."""
    for a in range(len(out)):
        for b in range(a + 1):
            for c in range(_LANES):
                out[a, b, c] = a == b
    for j in range(0, len(z), _UNROLLED):
        for a in range(len(out)):
            for b in range(a + 1):
                for c in range(_LANES):
                    out[a, b, c] += (
                        z[j, a, c] * z[j, b, c]
                        + z[j + 1, a, c] * z[j + 1, b, c]
                        + z[j + 2, a, c] * z[j + 2, b, c]
                        + z[j + 3, a, c] * z[j + 3, b, c]
                    )


@_compiled
def _inverse_root(out: Array, gram: Array) -> float:
    """Find the inverse Cholesky factor by elimination, and return its least pivot."""
    least = np.inf
    for a in range(len(gram)):
        for b in range(a + 1):
            for c in range(_LANES):
                out[a, b, c] = 0.0
    for a in range(len(gram)):
        for c in range(_LANES):
            out[a, a, c] = 1 / np.sqrt(gram[a, a, c])
        for c in range(_LANES):
            least = min(least, out[a, a, c])
        for d in range(a):
            for c in range(_LANES):
                out[a, d, c] *= out[a, a, c]
        for b in range(a + 1, len(gram)):
            for c in range(_LANES):
                gram[b, a, c] *= out[a, a, c]
            for d in range(a + 1, b + 1):
                for c in range(_LANES):
                    gram[b, d, c] -= gram[b, a, c] * gram[d, a, c]
            for d in range(a + 1):
                for c in range(_LANES):
                    out[b, d, c] -= gram[b, a, c] * out[a, d, c]
    return least


@_compiled
def _apply(out: Array, z: Array, xi: Array) -> None:
    for j in range(len(z)):
        for c in range(_LANES):
            out[j, c] = 0.0
        for a in range(0, len(xi), _UNROLLED):
            for c in range(_LANES):
                out[j, c] += (
                    z[j, a, c] * xi[a, c]
                    + z[j, a + 1, c] * xi[a + 1, c]
                    + z[j, a + 2, c] * xi[a + 2, c]
                    + z[j, a + 3, c] * xi[a + 3, c]
                )


@_compiled
def _solve(xi: Array, C: Array, z: Array, work: Array, steps: int) -> None:
    """Take Newton steps from zero. The first solves, and the others refine."""
    k = len(C)
    slope = _stack(1, len(xi))[0]
    step = _stack(1, k)[0]
    for a in range(k + 1):
        for c in range(_LANES):
            xi[a, c] = -1.0 if a == k else 0.0
    for _ in range(steps):
        _apply(work, z, xi)
        for a in range(k):
            for c in range(_LANES):
                slope[a, c] = xi[a, c]
            for j in range(len(z)):
                for c in range(_LANES):
                    slope[a, c] += z[j, a, c] * work[j, c]
        _apply(step, C, slope)
        for a in range(k):
            for b in range(a + 1):
                for c in range(_LANES):
                    xi[b, c] -= C[a, b, c] * step[a, c]


@_compiled
def _sizes(out: Array, xi: Array, C: Array) -> None:
    for c in range(_LANES):
        out[0, c] = out[1, c] = 0.0
    for a in range(len(C)):
        for c in range(_LANES):
            out[0, c] += xi[a, c] * xi[a, c]
        for b in range(a + 1):
            for c in range(_LANES):
                out[1, c] += C[a, b, c] * C[a, b, c]


@_compiled
def _variances(out: Array, shapes: Array, C: Array) -> None:
    error = _stack(1, 1)[0, 0]
    for t in range(len(shapes)):
        for c in range(_LANES):
            out[t, c] = 0.0
        for a in range(len(C)):
            for b in range(0, a + 1, _UNROLLED):
                for c in range(_LANES):
                    error[c] += (
                        C[a, b, c] * shapes[t, b, c]
                        + C[a, b + 1, c] * shapes[t, b + 1, c]
                        + C[a, b + 2, c] * shapes[t, b + 2, c]
                        + C[a, b + 3, c] * shapes[t, b + 3, c]
                    )
            for c in range(_LANES):
                out[t, c] += error[c] * error[c]
                error[c] = 0.0


@_compiled
def _shared_variances(out: Array, Phi_t: Array, C: Array) -> None:
    """As `_variances`, for shapes (k, T) that all lanes share."""
    error = _stack(1, Phi_t.shape[1])[0]
    for t in range(len(error)):
        for c in range(_LANES):
            out[t, c] = 0.0
    for a in range(len(C)):
        np.dot(Phi_t[: a + 1].T, C[a][: a + 1], error)
        for t in range(len(error)):
            for c in range(_LANES):
                out[t, c] += error[t, c] * error[t, c]
