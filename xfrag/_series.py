"""A time series as one curve for each period, and back."""

from collections.abc import Hashable
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from . import _chunks
from ._labels.find import as_dataset, listed
from ._labels.periods import Periods, elapsed, frequency_name, tabulate, zone_name
from ._labels.results import RANGE_ATTRS, prefixed, with_history
from ._labels.values import plain
from ._numerics.arrays import Array

_Same = TypeVar("_Same", bound=xr.Dataset | xr.DataArray)


def fold(
    data: _Same, var: str | None = None, *, dim: str = "time", freq: str = "D", tz: Any = None
) -> _Same:
    """Cut a time series into one curve for each day, or other period. Lazy if it is chunked.

    Every observation is kept, in its local period: a day on which the clock is put back has
    25 hours. Periods without any time stamp get no curve.

    Parameters
    ----------
    data : Dataset or DataArray
    var : str, optional
        Fold only this variable.
    dim : str
        The dimension of time, with numpy or cftime dates as its coordinate.
    freq : str
        The period, as pandas names it: "D", "6h", "W" (from Monday), "MS", "YS" and so on.
    tz : str, optional
        The time zone whose clock the periods follow; by default that of the time stamps.
        Stamps without a zone are taken as UTC. If they are local already, leave `tz` out;
        they are told for local only if they repeat the very hour that the clock repeats.

    Returns
    -------
    Dataset or DataArray
        With `dim` replaced by ``curve``, the local start of each period, and ``argument``,
        the time since then. For irregular stamps, ``argument`` is a coordinate on ``curve`` and
        ``point``. The coordinate ``in_series`` marks the cells that `unfold` returns.

    Examples
    --------
    >>> days = xfrag.datasets.market(days=100).frag.fold(tz="Europe/Berlin")
    >>> int(days.price.sel(curve="2024-03-31").count())
    23
    """
    dataset = _selected(data, var)
    times, own_zone = _time_stamps(dataset, dim)
    freq = frequency_name(freq)
    periods = Periods(freq, own_zone if tz is None else tz)
    if tz is not None and own_zone is None:
        repeated = times[pd.Index(times).duplicated() & ~pd.isna(times)]
        if len(repeated) and periods.shows_twice(repeated).all():
            periods = Periods(freq, None)  # These stamps are the local clock's, not UTC.
    table = tabulate(times, periods)
    dims = ("curve", "argument" if table.argument.ndim == 1 else "point")
    if taken := {*dims, "argument", "in_series"} & {*dataset.variables, *dataset.dims}:
        raise ValueError(f"fold needs the name {listed(taken)}, which is taken; rename that first.")

    # Empty cells repeat a neighbour, so that each chunk is read from few others.
    filled = table.source.ravel() >= 0
    index = table.source.ravel()[filled][np.maximum(np.cumsum(filled) - 1, 0)]

    def folded(variable: xr.Variable) -> xr.Variable:
        last = variable.transpose(..., dim)
        cells = _chunks.gather(_array(last), index.reshape(table.source.shape))
        out = xr.Variable((*last.dims[:-1], *dims), cells, variable.attrs)
        if not filled.all():
            blank = {"other": ""} if out.dtype.kind in "UT" else {}
            out = out.where(xr.Variable(dims, table.source >= 0), **blank)
            out.attrs = variable.attrs
        return out

    record = {"long_name": "start of the period", "folded_dimension": dim, "frequency": freq}
    zones = {"time_zone": periods.tz, "stamps_time_zone": own_zone}
    record |= {key: zone_name(zone) for key, zone in zones.items() if zone is not None}
    record |= {f"folded_attribute_{key}": value for key, value in dataset[dim].attrs.items()}
    out = _replaced(dataset.drop_vars(dim), {dim}, folded).assign_coords(
        curve=("curve", table.labels, record),
        argument=(
            dims[-table.argument.ndim :],
            table.argument,
            {"long_name": "time in the period"},
        ),
        in_series=(dims, table.in_series),
    )
    return _like(data, out, f"fold {dim} by {freq}")


def unfold(
    data: _Same,
    var: str | None = None,
    *,
    dim: str | None = None,
    freq: str | None = None,
    tz: Any = None,
) -> _Same:
    """Put curves that `fold` made, or their reconstruction, back on a time axis.

    A regular series comes back with the stamps that it lacked within its periods. Curves that
    were reconstructed on another grid come back at that grid's times. Lazy if chunked.

    Parameters
    ----------
    data : Dataset or DataArray
        With dates along ``curve``, and durations as ``argument``.
    var : str, optional
        Unfold only this variable.
    dim, freq, tz : optional
        As for `fold`; by default what `fold` recorded on the coordinate ``curve``.

    Examples
    --------
    >>> price = xfrag.datasets.market(days=30).price
    >>> price.frag.fold(tz="Europe/Berlin").frag.unfold().equals(price)
    True
    """
    dataset = _selected(data, var)
    if "curve" in dataset.coords and not dataset["curve"].ndim:
        dataset = dataset.expand_dims("curve")
    if not _is_folded(dataset):
        raise ValueError(
            "unfold needs dates along 'curve' and durations as 'argument', as fold gives them, "
            f"but the data has the coordinates {listed(dataset.coords)}. Curves against another "
            "variable have no time axis to go back to."
        )
    record, labels = dataset["curve"].attrs, dataset["curve"].values
    dim = dim or record.get("folded_dimension", "time")
    freq = frequency_name(freq or record.get("frequency", "D"))
    periods = Periods(freq, tz or record.get("time_zone"))
    dims = ("curve", next(each for each in dataset["argument"].dims if each != "curve"))
    sizes = {each: dataset.sizes[each] for each in dims}
    offsets = dataset["argument"].variable.set_dims(sizes).values
    starts = periods.instants(labels)
    if "in_series" in dataset.coords:
        wanted = dataset["in_series"].variable.set_dims(sizes).values == 1
    else:
        edges = periods.edges(labels.min(), labels.max())
        ends = periods.instants(edges[np.searchsorted(edges, labels, side="right")])
        wanted = offsets < elapsed(ends, starts)[:, None]
    row, column = np.nonzero(wanted)
    offsets = offsets[wanted]
    times = starts[row] + (
        offsets.astype("m8[us]").astype(object) if starts.dtype == object else offsets
    )
    order = np.argsort(times, kind="stable")
    index = (row * wanted.shape[1] + column)[order, None]

    def unfolded(variable: xr.Variable) -> xr.Variable:
        others = {each: size for each, size in variable.sizes.items() if each not in dims}
        cells = variable.set_dims(others | sizes).data.reshape(*others.values(), -1)
        return xr.Variable((*others, dim), _chunks.gather(cells, index)[..., 0], variable.attrs)

    stamps = times[order]
    if zone := record.get("stamps_time_zone"):
        stamps = pd.DatetimeIndex(stamps, tz="UTC").tz_convert(zone)
    rest = dataset.drop_vars(["curve", "argument", "in_series"], errors="ignore")
    out = _replaced(rest, set(dims), unfolded).assign_coords({dim: stamps})
    out[dim].attrs = prefixed(record, "folded_attribute_")
    return _like(data, out, "unfold")


def _selected(data: xr.Dataset | xr.DataArray, var: str | None) -> xr.Dataset:
    dataset, var = as_dataset(data, var)
    return dataset if var is None else dataset[[var]]


def _time_stamps(dataset: xr.Dataset, dim: str) -> tuple[Array, Any]:
    """Return naive stamps, and the zone that they had."""
    if dim not in dataset.dims:
        raise ValueError(f"There is no dimension {dim!r}; pass dim= from {listed(dataset.dims)}.")
    index = dataset.indexes.get(dim)
    if not isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex) or index.isna().all():
        raise TypeError(
            f"The dimension {dim!r} has no dates as its coordinate; convert it with "
            "pandas.to_datetime, with utc=True if the stamps have offsets."
        )
    zone = getattr(index, "tz", None)
    return (index if zone is None else index.tz_convert(None)).values, zone


def _is_folded(dataset: xr.Dataset) -> bool:
    dates = isinstance(dataset.indexes.get("curve"), pd.DatetimeIndex | xr.CFTimeIndex)
    argument = dataset.variables.get("argument")
    return dates and argument is not None and argument.dtype.kind == "m" and argument.ndim > 0


def _array(variable: xr.Variable) -> Any:
    """Return numpy or dask data; pandas' own types have one dimension only."""
    return variable.data if isinstance(variable.dtype, np.dtype) else plain(xr.DataArray(variable))


def _replaced(dataset: xr.Dataset, dims: set[Hashable], change: Any) -> xr.Dataset:
    """Change each variable that has any of `dims`, keeping the order of the others."""
    changed = {}
    for name, variable in dataset.variables.items():
        if dims & set(variable.dims):
            new = change(variable.to_base_variable())
            if {"scale_factor", "add_offset"} & set(variable.encoding):
                # The packing is not carried over, and these are in its units.
                new.attrs = {key: each for key, each in new.attrs.items() if key not in RANGE_ATTRS}
            added = [each for each in new.dims if each not in variable.dims or each in dims]
            order = [one for each in variable.dims for one in (added if each in dims else [each])]
            changed[name] = new.transpose(*dict.fromkeys(order))
    out = dataset.drop_vars(list(changed)).assign(changed)
    return out.set_coords([name for name in changed if name in dataset.coords])


def _like(data: _Same, out: xr.Dataset, entry: str) -> _Same:
    if isinstance(data, xr.DataArray):
        (array,) = out.data_vars.values()
        return cast(_Same, array.rename(data.name))
    out.attrs, out.encoding = with_history(out.attrs, entry), {}
    return cast(_Same, out)
