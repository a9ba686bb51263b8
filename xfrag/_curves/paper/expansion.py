"""Reconstruction by a truncated eigenfunction expansion: the paper's four estimators."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.arrays import ON_NODE, Array, along_rows, distinct_rows, locate, nearest
from ..._core.estimate import Estimate
from ..._core.linalg import apply
from ..data.curves import MAX_POINTS, Batch
from ..data.observed import within_reach
from ..predictor import Options
from ..process import Located, Process
from . import iteration, operator
from .alignment import Alignment, align, carried, interval_ends
from .eigen import Solver, Spectra, components_for
from .errors import BATCH_VALUES, LinearErrors
from .scores import conditional_weights, integral_weights
from .smoothing import bandwidth_from_moments, smoother_weights
from .truncation import Gcv

#: Fractions of variance that stand in for GCV: with too few curves,
_FRACTION_FEW = 0.9
#: with nothing to reconstruct,
_FRACTION_WHOLE = 0.99
#: and for integral scores under moments that come without curves.
_FRACTION_KNOWN = 0.999
#: Components below this share of the noise cannot be told from it.
_NEGLIGIBLE = 2e-3
#: Bounds the memory for the choices of GCV.
_MOST_REMEMBERED = 100_000


class _Sets(NamedTuple):
    """All that depends on the observed set alone, for several sets."""

    observed: Array
    spectra: Spectra
    alignment: Alignment
    #: What the scores multiply: the eigenfunctions, less their aligned boundary values.
    shapes: Array


class Expansion:
    longest = MAX_POINTS

    def __init__(
        self,
        process: Process,
        options: Options,
        aligned: bool = False,
        conditional: bool = True,
    ) -> None:
        process = process.without_rough()
        settings = process.settings
        self._process = process
        self._options = options
        self._aligned = aligned
        self._conditional = conditional
        self.nodes = process.grid
        self.batch_points = BATCH_VALUES // len(self.nodes)
        self._errors = LinearErrors(process)
        self._unresolved = process.excess_noise
        noise = process.noise.mean()
        self._bandwidth = settings.curve_bandwidth or bandwidth_from_moments(
            self.nodes, process.completed, noise
        )
        floor = _NEGLIGIBLE * (self._unresolved + noise * bool(settings.curve_bandwidth))
        self._solver = Solver(self.nodes, process.completed, floor)
        self._gcv = None
        if process.reference is not None and not isinstance(options.n_components, int | float):
            self._gcv = Gcv(process.reference, self.nodes, settings.max_gap or process.span)
        # Shared by the chunks of a job. Threads may both fill an entry, with the same result.
        self._chosen: dict[bytes, int] = {}
        self._steps: dict[tuple[int, int], Array] = {}

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        distinct, which = distinct_rows(observed)
        sets = self._prepare(distinct)
        count = self._truncation(sets)[which]
        located = self._process.at(batch)
        joined = self._joined(sets, which, batch)

        scores = self._score_weights(sets, which, batch, located, joined)
        weights = operator.truncated(sets.shapes[:, :, : max(1, count.max())][which], scores, count)
        if self._aligned:
            smoothed = self._smoother(batch, np.broadcast_to(self.nodes, observed.shape), joined)
            weights = operator.aligned(weights, smoothed, *(each[which] for each in sets.alignment))
            weights = operator.join(weights, smoothed, observed)
        self._iterate(weights, distinct, which)
        estimate = self._errors.estimate(weights, located, points)
        value = estimate.value
        if self._aligned and (located.fraction * (1 - located.fraction) > ON_NODE).any():
            value = value + self._closing(batch, located, joined, weights, points)
        return estimate._replace(value=value, n_components=count)

    def _closing(
        self, batch: Batch, located: Located, joined: Array, weights: Array, points: Array
    ) -> Array:
        """Return what ties a curve to the true ends of its intervals, which lie between nodes."""
        ends = interval_ends(batch, joined)
        cell, fraction = locate(self.nodes, ends)
        at_nodes = apply(weights, located.residual)
        left = along_rows(at_nodes, cell)
        right = along_rows(at_nodes, cell + 1)
        line = (1 - fraction) * left + fraction * right
        miss = np.nan_to_num(apply(self._smoother(batch, ends, joined), located.residual) - line)
        return carried(ends, miss, np.diff(self.nodes)[cell], points)

    def _spectra(self, observed: Array) -> Spectra:
        return self._solver.solve(observed)

    def _prepare(self, observed: Array) -> _Sets:
        spectra = self._spectra(observed)
        alignment = align(self.nodes, observed)
        shapes = spectra.functions
        if self._aligned:
            at_anchors = np.take_along_axis(shapes, alignment.anchors[:, :, None], axis=1)
            shapes = shapes - alignment.blend @ at_anchors
        return _Sets(observed, spectra, alignment, shapes)

    def _joined(self, sets: _Sets, which: Array, batch: Batch) -> Array:
        """Tell which neighbouring points lie in the same observed interval."""
        gaps_before = np.cumsum(~sets.observed, axis=1)
        return np.diff(gaps_before[which[:, None], nearest(self.nodes, batch.argument)]) == 0

    def _smoother(self, batch: Batch, targets: Array, joined: Array) -> Array:
        return smoother_weights(batch, targets, self._bandwidth, joined, self._process.span)

    def _score_weights(
        self, sets: _Sets, which: Array, batch: Batch, located: Located, joined: Array
    ) -> Array:
        functions = located.evaluate(sets.spectra.functions, which)
        if not self._conditional:
            return integral_weights(functions, batch.argument, joined)
        noise = located.noise + self._unresolved
        return conditional_weights(functions, sets.spectra.values[which], noise, batch.valid)

    def _truncation(self, sets: _Sets) -> Array:
        """Return the number of components for each set."""
        wanted = self._options.n_components
        values = sets.spectra.values
        ranks = np.count_nonzero(values, axis=1)
        if isinstance(wanted, int):
            return np.minimum(wanted, ranks)
        if isinstance(wanted, float):
            return components_for(values, wanted)
        if self._gcv is None:
            return ranks if self._conditional else components_for(values, _FRACTION_KNOWN)

        keys = [row.tobytes() for row in np.packbits(sets.observed, axis=1)]
        count = np.array([self._chosen.get(key, -1) for key in keys])
        missing = within_reach(sets.observed, self._process.estimable) & ~sets.observed
        errors = partial(self._held_out_errors, sets)
        new = count < 0
        if new.any():
            best = self._gcv.choose(sets.observed, missing & new[:, None], ranks, errors)
            count = np.where(new, np.minimum(best, ranks), count)
        if len(self._chosen) < _MOST_REMEMBERED:
            self._chosen.update(zip(keys, count.tolist(), strict=True))
        measured = self._process.in_measured_range(self.nodes)
        whole = sets.observed[:, measured].all(axis=1, keepdims=True)
        fraction = np.where(whole, _FRACTION_WHOLE, _FRACTION_FEW)
        return np.where(count > 0, count, components_for(values, fraction))

    def _held_out_errors(self, sets: _Sets, which: Array, inside: Batch, outside: Batch) -> Array:
        known = self._process.at(inside)
        held = self._process.at(outside)
        joined = self._joined(sets, which, inside)
        scores = apply(self._score_weights(sets, which, inside, known, joined), known.residual)
        terms = held.evaluate(sets.shapes, which) * scores[:, None, :]
        terms[:, :, 0] -= held.residual
        if self._aligned:
            smoother = self._smoother(inside, self.nodes[sets.alignment.anchors[which]], joined)
            blend = held.evaluate(sets.alignment.blend, which)
            terms[:, :, 0] += apply(blend, apply(smoother, known.residual))
        return np.cumsum(terms, axis=2, out=terms)

    def _iterate(self, weights: Array, observed: Array, which: Array) -> None:
        """Replace the weights beyond the reach of step one with those of the later steps."""
        estimable = self._process.estimable
        size = len(self.nodes)
        low, high = iteration.first_reach(observed, within_reach(observed, estimable))
        run = (low * size + high)[which]
        plans = {
            each: iteration.plan(estimable, each // size, each % size, self._options.max_steps)
            for each in np.unique(run[run != size - 1]).tolist()
        }
        self._learn_steps({step[:2] for steps in plans.values() for step in steps})
        for each, steps in plans.items():
            first, last = divmod(each, size)
            onward = iteration.iterate(size, first, last, steps, self._steps)
            weights[run == each] = onward @ weights[run == each, first : last + 1]

    def _learn_steps(self, intervals: set[tuple[int, int]]) -> None:
        """Work out the operators for curves that are known on whole intervals of the grid."""
        new = sorted(each for each in intervals if each not in self._steps)
        if not new:
            return
        bounds = np.array(new)
        nodes = np.arange(len(self.nodes))
        sets = self._prepare((nodes >= bounds[:, :1]) & (nodes <= bounds[:, 1:]))
        for k, count in enumerate(self._truncation(sets)):
            inside = np.flatnonzero(sets.observed[k])
            functions = sets.spectra.functions[k, inside, :count]
            # Their values are smooth and on the grid, so integral scores are exact.
            scores = integral_weights(functions[None], self.nodes[None, inside], np.array(True))[0]
            if len(inside) == 1:
                scores = np.linalg.pinv(functions)
            step = sets.shapes[k, :, :count] @ scores
            if self._aligned:
                step += sets.alignment.blend[k] @ (sets.alignment.anchors[k, :, None] == inside)
            self._steps[new[k]] = step
