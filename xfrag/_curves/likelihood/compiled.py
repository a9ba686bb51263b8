"""The default's values and variances for very many curves, through numba if it is installed."""

from collections.abc import Callable
from functools import cache, partial
from typing import NoReturn

import numpy as np

from ..._core.arrays import Array, interpolate, locate
from ..._core.estimate import Estimate
from ..data.curves import Batch
from ..predictor import Options
from ..process import Process
from ..rough import Chain
from .conditional import ConditionalMean
from .local import Readings
from .posterior import ILL_CONDITIONED, REFINEMENTS, ROUGHER, scales_from_sums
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
        # The kernel is compiled for one set of types, so no rough part is one of size zero.
        chain = np.empty((0, 0, 0))
        sides = np.empty((0, 0, 0), np.intp)
        weights = np.empty((0, 0, 0))
        if isinstance(R, Chain) and bridge is not None:
            chain = np.stack([1 / R.rough.deviation, R.link, R.carry, R.shock])
            sides = np.stack([bridge.left, bridge.right])
            weights = np.stack([bridge.left_weight, bridge.right_weight]) * bridge.deviation
        root = np.ascontiguousarray(plain.root)
        known = (located.cell, located.fraction, located.residual, R.factor)
        wanted = locate(process.grid, np.atleast_2d(points))
        is_local = bridge is not None and process.settings.local_reach is not None
        value, v_smooth, unexplained, sums, taken = kernel(
            root, known, wanted, chain, (sides, weights), is_local, ILL_CONDITIONED, REFINEMENTS
        )
        value += interpolate(process.grid, process.mean, points)

        resolved = root.shape[1] - sums[:, 1]
        squares = np.einsum("nm,nm->n", unexplained, unexplained)
        kappa = scales_from_sums(sums[:, 0], resolved, squares, batch.valid.sum(axis=1))
        smooth, rough = plain.error_scales(kappa) ** 2
        variance = smooth * v_smooth
        if bridge is not None:
            variance += rough * bridge.variance
        if is_local and isinstance(R, Chain) and bridge is not None:
            readings = Readings.of(R, R.solve(unexplained[:, :, None])[:, :, 0], taken)
            variance *= plain.local_factor(readings, bridge, points, v_smooth, kappa)
        again = (kappa.rough > ROUGHER) & bool(process.settings.own_roughness)
        if process.settings.heavy_tails:
            again |= has_strays(R, unexplained)
        return value, variance, np.flatnonzero(again)


def _no_factor() -> NoReturn:
    raise RuntimeError("Joint errors come from ConditionalMean, not from its compiled form.")
