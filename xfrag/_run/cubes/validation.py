"""Score the fill of a tile, and two plain ones, under clouds that are hidden from the whole fit."""

from dataclasses import replace

import numpy as np

from ... import _chunks
from ..._core.arrays import Array
from ..._cubes.baselines import baseline, lines, usual
from ..._cubes.clouds import copied_clouds
from ..._series.runs import between
from ..series.validation import sums_of
from .task import CubeTask

#: So many sets of clouds are tried, each on other images.
_CUTS = 2


def score_sums(
    task: CubeTask, extrapolate: bool, values: Array, exists: Array, *helpers: Array
) -> Array:
    """Return the sums over the tile's core, as `sums_of` does."""
    quantity, readings, *_ = task.tile(values, task.mask(exists), *helpers).target
    seen = ~np.isnan(readings)
    gaps = ~seen & seen.any(axis=0)
    core = np.zeros(seen.shape, bool)
    core[task.place.within(_chunks.Cuts.core)] = True
    random = np.random.default_rng([task.options.seed, task.place.label, *task.place.numbers])
    # The gaps that are cut are not the user's, so neither are the warnings about them.
    quiet = replace(task, alerts=replace(task.alerts, is_quiet=True))

    sums = sums_of(quantity, np.empty(0, task.dtype), [np.empty(0)] * 2, np.empty(0))
    spared = np.zeros(len(seen), bool)
    for _ in range(_CUTS):
        hidden = copied_clouds(seen, random, spared)
        spared |= hidden.any(axis=(1, 2))
        if not hidden.any():
            continue
        under_clouds = (_covered(each, gaps, hidden) for each in helpers)
        out = quiet.fill(np.where(hidden, np.nan, values), exists, *under_clouds)
        at = hidden & core & ~np.isnan(out["value"]) & (extrapolate | between(seen & ~hidden))
        left = np.where(hidden, np.nan, readings)
        plain = [baseline(each, quantity, task.grid, left, at) for each in (lines, usual)]
        sums += sums_of(quantity, out[at], plain, readings[at])
    return sums


def _covered(helper: Array, gaps: Array, hidden: Array) -> Array:
    """Hide a helper too, if the same clouds hide it in most of the real `gaps`."""
    if helper.shape != gaps.shape or 2 * np.isnan(helper[gaps]).sum() <= gaps.sum():
        return helper
    return np.where(hidden, np.nan, helper)
