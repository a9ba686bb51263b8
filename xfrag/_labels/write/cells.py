"""The cell bounds of time: those of new stamps, and the units that they share with time."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.arrays import Array
from ..attributes import CELL_BOUNDS, named_by
from ..time.periods import Periods, Table
from ..time.zones import from_local
from .storage import as_numbers, holds_dates, with_blanks

_MONTHS_OF_A_YEAR = 12
#: Every month has so many days.
_SHORTEST_MONTH = np.timedelta64(28, "D")


def bounds_of(dataset: xr.Dataset, dim: Hashable, stamps: Array) -> list[str]:
    """Name the variables that hold two edges for each stamp of `dim`, of the stamps' kind."""
    named = [name for key in CELL_BOUNDS for name in named_by(dataset[dim], key)]
    found = {name: dataset.variables[name] for name in named if name in dataset.variables}
    return [
        name
        for name, each in found.items()
        if [size for other, size in each.sizes.items() if other != dim] == [2]
        and dim in each.dims
        and (
            each.dtype.kind == stamps.dtype.kind or {each.dtype.kind, stamps.dtype.kind} <= {*"fiu"}
        )
    ]


def completed_bounds(bounds: xr.Variable, dim: Hashable, rows: Array, stamps: Array) -> xr.Variable:
    """Return the bounds at `rows`, and new ones like them where a row is -1.

    The `stamps` ascend, one for each of the `rows`.
    """
    table = bounds.transpose(dim, ...)
    known = rows >= 0
    given = table.values[rows[known]]
    last = np.maximum(np.cumsum(known) - 1, 0)
    if all(_is_monthly(column) for column in given.T):
        edges = np.stack([_by_months(column, stamps, known) for column in given.T], axis=1)
    else:
        shifts = stamps - stamps[known][last]
        edges = _closed_up(given[last] + shifts[:, None], stamps, known)
    edges[known] = given
    return xr.Variable(table.dims, edges, bounds.attrs, bounds.encoding).transpose(*bounds.dims)


def folded_bounds(
    bounds: xr.Variable, dim: Hashable, dims: tuple[str, str], table: Table, periods: Periods
) -> xr.Variable:
    """Return the bounds on the `dims` of a table, with new ones for the absent stamps in it."""
    inside = table.in_series
    starts = from_local(table.labels, periods.tz)[np.nonzero(inside)[0]]
    offsets = np.broadcast_to(table.argument, inside.shape)[inside]
    is_cftime = starts.dtype == object
    stamps = starts + (offsets.astype("m8[us]").astype(object) if is_cftime else offsets)
    series = completed_bounds(bounds, dim, table.source[inside], stamps)
    last = np.maximum(np.cumsum(inside) - 1, 0).reshape(inside.shape)
    out = series.isel({dim: xr.Variable(dims, last)})
    # cftime has no missing date, so its cells outside the series repeat a neighbour.
    return out if is_cftime else with_blanks(out, xr.Variable(dims, inside))


def _months(dates: Array) -> Array:
    if dates.dtype != object:
        return dates.astype("M8[M]").astype(int)
    return np.array([_MONTHS_OF_A_YEAR * each.year + each.month - 1 for each in dates])


def _into_month(dates: Array) -> Array:
    if dates.dtype != object:
        return dates - dates.astype("M8[M]")
    starts = [each.replace(day=1, hour=0, minute=0, second=0, microsecond=0) for each in dates]
    return (dates - np.array(starts)).astype("m8[us]")


def _is_monthly(edges: Array) -> bool:
    """Tell whether the edges all lie at one place in their months."""
    if pd.isna(edges).any() or not holds_dates(xr.Variable("edge", edges)):
        return False
    places = _into_month(edges)
    return bool((places == places[0]).all() and places[0] < _SHORTEST_MONTH)


def _by_months(given: Array, stamps: Array, known: Array) -> Array:
    elapsed = (stamps - stamps[0]).astype("m8[s]").astype(float)
    months = np.interp(elapsed, elapsed[known], _months(given)).round().astype(int)
    if given.dtype != object:
        return months.astype("M8[M]") + _into_month(given[:1])
    years, months = np.divmod(months, _MONTHS_OF_A_YEAR)
    pairs = zip(years.tolist(), months.tolist(), strict=True)
    return np.array([given[0].replace(year=year, month=month + 1) for year, month in pairs])


def _closed_up(edges: Array, stamps: Array, known: Array) -> Array:
    """Make the new cells meet their neighbours, if all the known ones do."""
    ends = edges[:-1, 1]
    starts = edges[1:, 0]
    both = known[:-1] & known[1:]
    if not both.any() or (ends != starts)[both].any():
        return edges
    # Of two new cells, that edge counts which stays nearer to its stamp.
    reach = abs(edges[known] - stamps[known, None]).max(axis=0)
    by_end = known[:-1] | (~known[1:] & (reach[1] < reach[0]))
    shared = np.where(by_end, ends, starts)
    return np.stack([np.r_[edges[:1, 0], shared], np.r_[shared, edges[-1:, 1]]], axis=1)


def share_units(out: xr.Dataset, dim: Hashable) -> None:
    """Set the encoding of dates and their bounds: the same units, in types that hold them."""
    time = out.variables[dim]
    if not holds_dates(time) or not time.size:
        return
    named = [name for key in CELL_BOUNDS for name in named_by(time, key)]
    bounds = [out.variables[name] for name in named if holds_dates(out.variables[name])]
    if bounds and "units" not in time.encoding:
        time.encoding |= {"units": as_numbers(time).attrs["units"], "dtype": np.dtype(float)}
    if "units" not in time.encoding:
        return
    shared = {key: time.encoding[key] for key in ("units", "calendar") if key in time.encoding}
    for each in bounds:
        if each.encoding.get("units") != shared["units"] or "dtype" not in each.encoding:
            each.encoding["dtype"] = np.dtype(float)
        each.encoding |= shared
        each.encoding.setdefault("_FillValue", None)  # CF allows no missing values in bounds.
    for each in (time, *bounds):
        if each.chunks is None and not _type_holds(each):
            each.encoding["dtype"] = np.dtype(float)


def _type_holds(dates: xr.Variable) -> bool:
    stored = np.dtype(dates.encoding.get("dtype", np.int64))
    if stored == np.dtype(float):
        return True
    numbers = as_numbers(dates).values
    with np.errstate(invalid="ignore"):
        return bool((numbers.astype(stored) == numbers).all())
