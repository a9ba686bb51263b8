"""Smooth each curve on its own."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import _keywords
from .._chunks import Block, Output
from .._core.arrays import Array
from .._curves.data.survey import Survey
from .._curves.paper.smoothing import choose_bandwidth, smooth_at, smooth_curves
from .._docstrings import CURVES, with_parameters
from .._labels.attributes import recorded
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.write.assemble import Where, assemble, per_point, where_for
from .._labels.write.cf import value_attrs
from .._labels.write.grid import GridLike
from .._labels.write.points_by_curve import PointsByCurve, resolve_grid, wanted_curves
from .._run.memory import check_memory
from .._run.passes import Passes
from .._types import Distance


@with_parameters(CURVES)
def smooth(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    bandwidth: Distance | None = None,
    max_gap: Distance | None = None,
) -> xr.Dataset:
    """Smooth each curve on its observed part by local linear regression; NaN elsewhere.

    The result is lazy if the input is chunked; the range and any choice of bandwidth take
    one pass over the data first.

    Parameters
    ----------
    {data, var, curve, argument, grid}
    bandwidth : float or duration, optional
        Half the width of the Epanechnikov window. By default one for all curves is
        cross-validated. A window is widened where it misses a neighbouring point.
    {max_gap}

    Returns
    -------
    Dataset
        Each smoothed variable under its own name, on its curve dimensions and the argument, with
        the attributes ``bandwidth`` and ``max_gap``.

    Examples
    --------
    >>> xfrag.smooth(ds, bandwidth=0.1).value.shape
    (100, 51)
    """
    targets = find(data, var, curve, argument)
    bandwidth = _keywords.bandwidth(targets[0].axis, bandwidth, "bandwidth")
    max_gap = targets[0].axis.distance(max_gap, "max_gap")
    asked = resolve_grid(grid, targets)
    check_memory(targets, asked)
    choices = Passes(targets, "range").first(lambda _: partial(_choices, bandwidth, max_gap))
    first, ends = next(iter(choices.values())), np.array([each[1] for each in choices.values()])
    made = where_for(asked, targets[0], ends.min(), ends.max())

    variables = {}
    for number, target in enumerate(targets):
        parts, records = [], []
        for label in target.counted_labels():
            record, (low, high) = choices.get((number, label), first)
            work = partial(
                _work, made, target.dtype, high - low, record["bandwidth"], record["max_gap"]
            )
            parts += made.blocks(target, label).map(
                work, [Output(made.shape(target), target.dtype)]
            )
            records.append(record)
        attrs = recorded(value_attrs(target.array), records)
        variables[target.name] = per_point(made, target, parts, attrs)
    return assemble(made, targets, variables, "smooth")


def _choices(
    bandwidth: float | None, max_gap: float | None, survey: Survey
) -> tuple[dict[str, float], tuple[float, float]]:
    bandwidth = bandwidth or choose_bandwidth(survey.sample, survey.span)
    return {"bandwidth": bandwidth, "max_gap": max_gap or survey.max_gap}, (survey.low, survey.high)


def _work(
    grid: Where, dtype: np.dtype[Any], span: float, bandwidth: float, max_gap: float, block: Block
) -> list[Array]:
    if isinstance(grid, PointsByCurve):
        assert block.wanted is not None
        wanted, place = wanted_curves(
            block.wanted, ~np.isnan(block.wanted.points), len(block.curves)
        )
        out = np.full(block.wanted.points.shape, np.nan, dtype)
        out.flat[place] = smooth_at(block.curves, wanted, bandwidth, max_gap, span)
        return [out]
    smoothed = smooth_curves(block.curves, grid.points, bandwidth, max_gap, span)
    return [grid.arranged(smoothed).astype(dtype, copy=False)]
