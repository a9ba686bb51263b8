"""Carry a context on to the domain of its variable."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Array, interpolate
from ..extension import Extension, carried_on
from ..likelihood.conditional import scaled_components
from ..process import Process
from .record import Context


def extended_context(context: Context, alone: Process) -> Context:
    """Return the context on the range of the fit `alone`. The slopes on helpers stay level."""
    process, *helpers = context.processes
    ends = alone.grid[[0, -1]]
    if process.in_range(ends).all():
        return context
    effects, slopes, doubt = context.effects, context.slopes, context.doubt
    # Cuts cannot vouch for smaller errors beyond the data, where there are none.
    scale = min(1.0, process.settings.error_scale or 1.0)
    wider, L = _with_same_scores(process, ends, scale, effects)
    if slopes is not None:
        slopes = interpolate(process.grid, slopes, wider.grid, axis=1)
        helpers = [_with_same_scores(each, ends, scale)[0] for each in helpers]
    return replace(
        context,
        processes=(wider, *helpers),
        slopes=slopes,
        effects=None if effects is None else effects @ L.T,
        doubt=doubt and doubt._replace(components=doubt.components @ L.T),
    )


def _with_same_scores(
    process: Process, ends: Array, scale: float, effects: Array | None = None
) -> tuple[Process, Array]:
    """Return the process as far as `ends`, and L. The dependence describes the scores of its old
    components, so the new ones follow those."""
    means = process.mean[None]
    if effects is not None:
        means = np.vstack([means, means + effects])
    extension = Extension.of(process.grid, means, process.variation(), *ends)
    components = np.hstack([extension.L @ scaled_components(process), extension.S / scale])
    return replace(carried_on(process, extension), components=components), extension.L
