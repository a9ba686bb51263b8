"""Put what was filled together with all that only passes through."""

from collections.abc import Mapping

import xarray as xr

from ..._core.arrays import Array
from ..._labels.attributes import storable, with_history
from ..._labels.time.timeline import Timeline
from ..._labels.values import plain
from ..._labels.write.cells import bounds_of, completed_bounds
from ..._labels.write.references import consistent, conventions
from ..._labels.write.results import draw_coordinate
from ..._labels.write.storage import widen_if_needed
from .rows import passed_through


def assembled(
    given: xr.Dataset,
    dim: str,
    timeline: Timeline,
    kept: Array,
    variables: Mapping[str, xr.Variable],
    entry: str,
) -> xr.Dataset:
    """Return the input at the `kept` steps, with `variables` and an `entry` in its history.

    `given` is the input before any masking, and the `variables` have a row for every step.
    """
    rows = timeline.rows[kept]
    time = xr.Variable(dim, timeline.index(kept), given[dim].attrs, given[dim].encoding)
    new = {name: each if kept.all() else each.isel({dim: kept}) for name, each in variables.items()}
    if (rows < 0).any():
        stamps = plain(xr.DataArray(time))
        for name in bounds_of(given, dim, stamps):
            new[name] = completed_bounds(given.variables[name], dim, rows, stamps)
            widen_if_needed(new[name])
        widen_if_needed(time)

    rest = given.drop_vars([dim, *new], errors="ignore")
    out = passed_through(rest, dim, rows).assign(new).assign_coords({dim: time})
    out = out.set_coords([name for name in new if name in given.coords and name not in variables])
    out = out[list(dict.fromkeys([*given.variables, *new]))]
    out.attrs = with_history(given.attrs, entry) | {"Conventions": conventions(given.attrs)}
    out.encoding = {"unlimited_dims": {dim}} if _stays_unlimited(out, given, dim) else {}
    return consistent(out, given, {dim})


def _stays_unlimited(out: xr.Dataset, given: xr.Dataset, dim: str) -> bool:
    """netCDF-3 lets a dimension grow only if it comes first in each variable."""
    is_first = all(dim not in each.dims[1:] for each in out.variables.values())
    return is_first and dim in (given.encoding.get("unlimited_dims") or ())


def with_draws(out: xr.Dataset, n_draws: int, seed: int) -> xr.Dataset:
    """Number the draws of a result, if it has any, and record their seed."""
    if not n_draws:
        return out
    return out.assign_coords(draw=draw_coordinate(n_draws)).assign_attrs(seed=storable(seed))
