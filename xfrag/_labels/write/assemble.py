"""Assemble results, on a common grid or at each curve's own points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..read.variable import CurveVariable
from . import results
from .grid import Grid, make_grid
from .points_by_curve import PointsByCurve

Where = Grid | PointsByCurve


def per_point(
    where: Where,
    target: CurveVariable,
    parts: Sequence[Any],
    attrs: Mapping[Any, Any],
    extra: Sequence[str] = (),
    blank: Any = np.nan,
) -> xr.Variable:
    """Join a value for each curve and point, from one array for each label."""
    if isinstance(where, PointsByCurve):
        return where.variable(target, parts, attrs, extra, blank)
    return results.by_label(target, parts, [*extra, target.axis.name], attrs)


def assemble(
    where: Where, targets: Sequence[CurveVariable], variables: Mapping[str, xr.Variable], verb: str
) -> xr.Dataset:
    if isinstance(where, PointsByCurve):
        return where.dataset(targets, variables, verb)
    return results.dataset(targets, where, variables, verb)


def where_for(asked: Any, target: CurveVariable, low: float, high: float) -> Where:
    """Finish what `resolve_grid` began, now that the range is known."""
    return asked if isinstance(asked, PointsByCurve) else make_grid(asked, target, low, high)
