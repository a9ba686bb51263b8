"""The default's values and variances for very many curves, through numba if it is installed."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple, NoReturn

import numpy as np

from ..._core.arrays import Array, interpolate, locate
from ..._core.estimate import Estimate
from ..data.curves import Batch
from ..predictor import Options
from ..process import Located, Process
from ..rough import Chain, White
from .conditional import ConditionalMean
from .integral import ConditionalIntegral
from .local import Readings
from .posterior import ILL_CONDITIONED, REFINEMENTS, ROUGHER, Scales, scales_from_sums
from .strays import has_strays

_Kernel = Callable[..., tuple[Array, Array, Array, Array, Array]]

#: The kernel takes a few curves at a time, so a batch need not fit the cache. Large batches save
#: calls, during which threads wait for each other.
_BATCH_POINTS = 2**17
#: With more points in a curve, known or wanted, a batch would not fill the kernel's lanes.
_LONGEST = 1024
#: On the numpy path, so many wanted points take the room of one known point.
_WANTED_PER_KNOWN = 4


@cache
def _kernel() -> _Kernel | None:
    """Import numba, which takes a while, in the process that does the work."""
    try:
        from . import kernel
    except ImportError:
        return None
    return partial(kernel.call, kernel.moments) if kernel.USABLE else None


class _Found(NamedTuple):
    """What `kernel.moments` returns, with the scales and the rows that need a second solve."""

    value: Array
    v_smooth: Array
    unexplained: Array
    taken: Array
    kappa: Scales
    again: Array


class CompiledMean:
    """Gives what `ConditionalMean` does, but not how the errors at two points go together."""

    def __init__(self, process: Process, options: Options) -> None:
        self._plain = ConditionalMean(process, options)
        self.longest = self._plain.longest

    @property
    def batch_points(self) -> int:
        return _BATCH_POINTS if _kernel() else self._plain.batch_points

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        kernel = _kernel()
        if kernel is None:
            return self._plain.estimate(batch, observed, points)
        n, m = batch.value.shape
        size = points.shape[-1]
        if max(m, size) <= _LONGEST:
            value, variance, undone = self._first_solve(kernel, batch, points)
        else:
            value = np.empty((n, size))
            variance = np.empty((n, size))
            undone = np.arange(n)
        step = max(1, self._plain.batch_points // max(m, size // _WANTED_PER_KNOWN))
        for start in range(0, len(undone), step):
            rows = undone[start : start + step]
            wanted = points if points.ndim == 1 else points[rows]
            found = self._plain.estimate(batch.take(rows), observed[rows], wanted)
            value[rows] = found.value
            variance[rows] = found.variance
        return Estimate(value, variance, _no_factor, 0)

    def _first_solve(
        self, kernel: _Kernel, batch: Batch, points: Array
    ) -> tuple[Array, Array, Array]:
        """Return the values, the variances, and the rows that need a second solve: those with
        stray points, or much rougher than the others."""
        plain = self._plain
        process = plain.process
        located, R = plain.locate(batch)
        bridge = plain.bridge(batch, R, points)
        wanted = locate(process.grid, np.atleast_2d(points))
        is_local = bridge is not None and process.settings.local_reach is not None
        sides = bridge and (
            np.stack([bridge.left, bridge.right]),
            np.stack([bridge.left_weight, bridge.right_weight]) * bridge.deviation,
        )
        found = self._run(kernel, located, R, plain.root, wanted, sides, is_local)
        value = found.value
        value += interpolate(process.grid, process.mean, points)

        smooth, rough = plain.error_scales(found.kappa) ** 2
        variance = smooth * found.v_smooth
        if bridge is not None:
            variance += rough * bridge.variance
        if is_local and isinstance(R, Chain) and bridge is not None:
            u = R.solve(found.unexplained[:, :, None])[:, :, 0]
            readings = Readings.of(R, u, found.taken)
            variance *= plain.local_factor(readings, bridge, points, found.v_smooth, found.kappa)
        return value, variance, found.again

    def _run(
        self,
        kernel: _Kernel,
        located: Located,
        R: White,
        table: Array,
        wanted: tuple[Array, Array],
        sides: tuple[Array, Array] | None,
        is_local: bool = False,
    ) -> _Found:
        """Call the kernel. `table` starts with the components, and `wanted` points into it."""
        settings = self._plain.process.settings
        # The kernel is compiled for one set of types, so no rough part is one of size zero.
        chain = np.empty((0, 0, 0))
        if isinstance(R, Chain):
            chain = np.stack([1 / R.rough.deviation, R.link, R.carry, R.shock])
        sides = sides or (np.empty((0, 0, 0), np.intp), np.empty((0, 0, 0)))
        table = np.ascontiguousarray(table)
        known = (located.cell, located.fraction, located.residual, R.factor)
        value, v_smooth, unexplained, sums, taken = kernel(
            table, known, wanted, chain, sides, is_local, ILL_CONDITIONED, REFINEMENTS
        )
        resolved = table.shape[1] - sums[:, 1]
        squares = np.einsum("nm,nm->n", unexplained, unexplained)
        kappa = scales_from_sums(sums[:, 0], resolved, squares, R.valid.sum(axis=1))
        again = (kappa.rough > ROUGHER) & bool(settings.own_roughness)
        if settings.heavy_tails:
            again |= has_strays(R, unexplained)
        return _Found(value, v_smooth, unexplained, taken, kappa, np.flatnonzero(again))


class CompiledIntegral(CompiledMean):
    """Gives what `ConditionalIntegral` does."""

    _plain: ConditionalIntegral

    def __init__(self, process: Process, low: float, high: float) -> None:
        self._plain = ConditionalIntegral(process, low, high)
        self.longest = self._plain.longest

    def _first_solve(
        self, kernel: _Kernel, batch: Batch, points: Array
    ) -> tuple[Array, Array, Array]:
        """To the kernel, psi of (M9) is one more row of the components, and its only point."""
        plain = self._plain
        n = len(batch.value)
        located, R = plain.locate(batch)
        g, left = plain.rough_terms(batch, R)
        psi = plain.phi[None]
        sides = None
        if isinstance(R, Chain):
            psi = psi - located.sums(R.solve(g[:, :, None])[:, :, 0], plain.root)
            sides = (np.zeros((2, n, 1), np.intp), np.zeros((2, n, 1)))
        # The kernel interpolates, so a row must follow the last.
        table = np.vstack([plain.root, psi, plain.phi])
        rows = len(plain.root) + np.arange(len(psi))[:, None]
        found = self._run(kernel, located, R, table, (rows, np.zeros(rows.shape)), sides)

        e = R.whiten_vector(located.residual)
        value = plain.mu + found.value + np.einsum("nm,nm->n", g, e)[:, None]
        smooth, rough = plain.error_scales(found.kappa) ** 2
        return value, smooth * found.v_smooth + rough * left[:, None], found.again


def _no_factor() -> NoReturn:
    raise RuntimeError("Joint errors come from ConditionalMean, not from its compiled form.")
