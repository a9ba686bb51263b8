"""A time series as one curve for each period."""

import numpy as np
import pandas as pd
import xarray as xr

from .. import _chunks
from .._labels.time.periods import Periods, frequency_name, tabulate
from .._labels.time.stamps import time_stamps
from .._labels.time.zones import shows_twice, zone_name
from .._labels.values import listed
from .._labels.write.cells import bounds_of, folded_bounds
from .._labels.write.folding import Same, like_input, replaced, selected, time_record
from .._labels.write.storage import unwrapped, unwritten_as_missing, with_blanks
from .._types import Zone


def fold(
    data: Same,
    var: str | None = None,
    *,
    dim: str = "time",
    freq: str = "D",
    tz: Zone | None = None,
) -> Same:
    """Cut a time series into one curve for each day, or other period. Lazy if it is chunked.

    Every observation is kept, in its local period: a day on which the clock is put back has
    25 hours. Periods without any time stamp get no curve.

    Parameters
    ----------
    data : Dataset or DataArray
        One or more series along a dimension of time.
    var : str, optional
        Fold only this variable.
    dim : str
        The dimension of time, with dates or periods as its coordinate.
    freq : str
        The period, as pandas names it: "D", "6h", "W" (Monday to Sunday), "MS", "YS" and so on.
    tz : str, optional
        The time zone whose clock the periods follow; by default that of the time stamps.
        Stamps without a zone are taken as UTC. If they are local already, leave `tz` out;
        with it, they count as local only if they repeat the hour that the clock repeats.

    Returns
    -------
    Dataset or DataArray
        Of the input's type, with `dim` replaced by ``curve``, the local start of each period, and
        ``argument``, the time since then. For irregular stamps, ``argument`` is a coordinate on
        ``curve`` and ``point``. The coordinate ``in_series`` marks the cells that `unfold` returns.

    Examples
    --------
    >>> days = xfrag.datasets.market(days=100).frag.fold(tz="Europe/Berlin")
    >>> int(days.price.sel(curve="2024-03-31").count())
    23
    """
    dataset = selected(data, var)
    times, own_zone = time_stamps(dataset, dim)
    if times.dtype.kind not in "MO":
        raise TypeError(
            f"fold cuts by the calendar, but {dim!r} has no dates. Count it from a date, as with "
            f"pandas.to_datetime(ds[{dim!r}].values, unit='s') for seconds, or by adding durations "
            "to a numpy.datetime64."
        )
    freq, by_end = frequency_name(freq)
    periods = Periods(freq, own_zone if tz is None else tz, by_end)
    if tz is not None and own_zone is None:
        repeated = times[pd.Index(times).duplicated() & ~pd.isna(times)]
        if len(repeated) and shows_twice(repeated, tz).all():
            periods = Periods(freq, None, by_end, tz)  # These stamps are local, not UTC.
    table = tabulate(times, periods)
    dims = ("curve", "argument" if table.argument.ndim == 1 else "point")
    if taken := {*dims, "argument", "in_series"} & {*dataset.variables, *dataset.dims}:
        raise ValueError(f"fold needs the name {listed(taken)}, which is taken; rename that first.")

    # Empty cells repeat a neighbour, so that each chunk is read from few others.
    filled = table.source.ravel() >= 0
    index = table.source.ravel()[filled][np.maximum(np.cumsum(filled) - 1, 0)]

    def folded(variable: xr.Variable) -> xr.Variable:
        last = unwritten_as_missing(variable).transpose(..., dim)
        cells = _chunks.gather(unwrapped(last), index.reshape(table.source.shape))
        out = xr.Variable((*last.dims[:-1], *dims), cells, last.attrs, last.encoding)
        return with_blanks(out, xr.Variable(dims, table.source >= 0))

    record = {"long_name": "start of the period", "folded_dimension": dim, "frequency": freq}
    zones = {"time_zone": periods.tz, "stamps_time_zone": own_zone}
    record |= {key: zone_name(zone) for key, zone in zones.items() if zone is not None}
    record |= time_record(dataset[dim])
    bounds = {
        name: folded_bounds(dataset.variables[name], dim, dims, table, periods)
        for name in ([] if filled.all() else bounds_of(dataset, dim, times))
    }
    out = replaced(dataset.drop_vars([dim, *bounds]), {dim}, folded).assign(bounds)
    out = out.set_coords([name for name in bounds if name in dataset.coords]).assign_coords(
        curve=("curve", table.labels, record),
        argument=(
            dims[-table.argument.ndim :],
            table.argument,
            {"long_name": "time in the period"},
        ),
        in_series=(dims, table.in_series, {"long_name": "whether the cell lies on the time axis"}),
    )
    return like_input(data, out, f"fold {dim} by {freq}")
