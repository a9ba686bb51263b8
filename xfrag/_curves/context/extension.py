"""Carry a context on to the domain of its variable."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import interpolate
from ..extension import Extension, carried_on
from ..likelihood.conditional import scaled_components
from ..process import Process
from .record import Context


def extended_context(context: Context, alone: Process) -> Context:
    """Return the context on the range of the fit `alone`. What helper curves add stays level."""
    process, *helpers = context.processes
    ends = alone.grid[[0, -1]]
    if process.in_range(ends).all():
        return context
    effects, slopes = context.effects, context.slopes
    means = process.mean[None]
    if effects is not None:
        means = np.vstack([means, means + effects])
    extension = Extension.of(process.grid, means, process.variation(), *ends)
    grid, L, S = extension
    # The dependence describes the scores of the old components, so the new ones follow those.
    components = np.hstack([L @ scaled_components(process), S])
    return replace(
        context,
        processes=(replace(carried_on(process, extension), components=components), *helpers),
        slopes=None if slopes is None else interpolate(process.grid, slopes, grid, axis=1),
        effects=None if effects is None else effects @ L.T,
    )
