"""The default's values and variances for very many curves, through numba if it is installed."""

from collections.abc import Callable
from functools import cache
from typing import Any, NoReturn

import numpy as np

from ..._core.arrays import Array, interpolate, locate
from ..._core.estimate import Estimate
from ..data.curves import Batch
from ..predictor import Options
from ..process import Process
from ..rough import Chain
from .conditional import ILL_CONDITIONED, ROUGHER, ConditionalMean, has_strays, scales

#: The kernel takes a few curves at a time, so a batch need not fit the cache. Large batches save
#: calls, during which threads wait for each other.
_BATCH_POINTS = 2**17
#: With more points in a curve, known or wanted, a batch would not fill the kernel's lanes.
_LONGEST = 1024


@cache
def _kernel() -> Callable[..., Any] | None:
    """Import numba, which takes a while, in the process that does the work."""
    try:
        from . import kernel
    except ImportError:
        return None
    return kernel.moments if kernel.USABLE else None


class CompiledMean:
    """Gives what `ConditionalMean` does, but not how the errors at two points go together."""

    def __init__(self, process: Process, options: Options) -> None:
        self._plain = ConditionalMean(process, options)
        self.longest = self._plain.longest

    @property
    def batch_points(self) -> int:
        return _BATCH_POINTS if _kernel() else self._plain.batch_points

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        (n, m), size, kernel = batch.value.shape, points.shape[-1], _kernel()
        if kernel is None:
            return self._plain.estimate(batch, observed, points)
        if max(m, size) <= _LONGEST:
            value, variance, undone = self._first_solve(kernel, batch, points)
        else:
            value, variance, undone = np.empty((n, size)), np.empty((n, size)), np.arange(n)
        step = max(1, self._plain.batch_points // max(m, size // 4))
        for start in range(0, len(undone), step):
            rows = undone[start : start + step]
            found = self._plain.estimate(
                batch.take(rows), observed[rows], points if points.ndim == 1 else points[rows]
            )
            value[rows], variance[rows] = found.value, found.variance
        return Estimate(value, variance, _no_factor, 0)

    def _first_solve(
        self, kernel: Callable[..., Any], batch: Batch, points: Array
    ) -> tuple[Array, Array, Array]:
        """Return the values, the variances, and the rows that need a second solve: those with
        stray points, or much rougher than the others."""
        plain, process = self._plain, self._plain.process
        located, rest = plain.locate(batch)
        chain, sides = np.empty((0, 0, 0)), (np.empty((0, 0, 0), np.intp), np.empty((0, 0, 0)))
        bridge = plain.bridge(batch, rest, points)
        if isinstance(rest, Chain) and bridge is not None:
            chain = np.stack([1 / rest.rough.deviation, rest.link, rest.carry, rest.shock])
            weights = np.stack([bridge.left_weight, bridge.right_weight]) * bridge.deviation
            sides = np.stack([bridge.left, bridge.right]), weights
        known = located.cell, located.fraction, located.residual, rest.factor
        root, wanted = np.ascontiguousarray(plain.root), locate(process.grid, np.atleast_2d(points))
        value, variance, left, sums = kernel(root, known, wanted, chain, sides, ILL_CONDITIONED)
        value += interpolate(process.grid, process.mean, points)

        squares, count = np.einsum("nm,nm->n", left, left), batch.valid.sum(axis=1)
        own = scales(sums[:, 0], root.shape[1] - sums[:, 1], squares, count)
        smooth, rough = plain.error_scales(own) ** 2
        variance *= smooth
        if bridge is not None:
            variance += rough * bridge.variance
        again = (own[1] > ROUGHER) & bool(process.settings.own_roughness)
        if process.settings.heavy_tails:
            again |= has_strays(rest, left)
        return value, variance, np.flatnonzero(again)


def _no_factor() -> NoReturn:
    raise RuntimeError("Joint errors come from ConditionalMean, not from its compiled form.")
