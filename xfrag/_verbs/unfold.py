"""Curves back on a time axis."""

import numpy as np
import pandas as pd
import xarray as xr

from .. import _chunks
from .._labels.time.periods import Periods, elapsed, frequency_name
from .._labels.time.zones import from_local
from .._labels.values import listed
from .._labels.write.folding import Same, like_input, replaced, restored_time, selected
from .._types import Zone


def unfold(
    data: Same,
    var: str | None = None,
    *,
    dim: str | None = None,
    freq: str | None = None,
    tz: Zone | None = None,
) -> Same:
    """Put curves that `fold` made, or their reconstruction, back on a time axis.

    A regular series comes back with the stamps that it lacked within its periods. Curves that
    were reconstructed on another grid come back at that grid's times. Lazy if chunked.

    Parameters
    ----------
    data : Dataset or DataArray
        With dates along ``curve``, and durations as ``argument``.
    var : str, optional
        Unfold only this variable.
    dim : str, optional
        The name of the dimension of time. By default the one that `fold` recorded on the
        coordinate ``curve``, else "time".
    freq : str, optional
        The period of a curve, as pandas names it. By default the recorded one, else "D".
    tz : str, optional
        The time zone whose clock the periods follow. By default the recorded one.

    Returns
    -------
    Dataset or DataArray
        Of the input's type, with one dimension of time in place of the curves and their points.

    Examples
    --------
    >>> price = xfrag.datasets.market(days=30).price
    >>> price.frag.fold(tz="Europe/Berlin").frag.unfold().equals(price)
    True
    """
    dataset = selected(data, var)
    if "curve" in dataset.coords and not dataset["curve"].ndim:
        dataset = dataset.expand_dims("curve")
    if not _is_folded(dataset):
        raise ValueError(
            "unfold needs dates along 'curve' and durations as 'argument', as fold gives them, "
            f"but the data has the coordinates {listed(dataset.coords)}. Curves whose argument "
            "is another variable have no time axis to go back to."
        )
    record, labels = dataset["curve"].attrs, dataset["curve"].values
    dim = dim or record.get("folded_dimension", "time")
    freq = frequency_name(freq)[0] if freq else record.get("frequency", "D")
    periods = Periods(freq, tz or record.get("time_zone"))
    dims = ("curve", next(each for each in dataset["argument"].dims if each != "curve"))
    sizes = {each: dataset.sizes[each] for each in dims}
    offsets = dataset["argument"].variable.set_dims(sizes).values
    starts = from_local(labels, periods.tz)
    if "in_series" in dataset.coords:
        wanted = dataset["in_series"].variable.set_dims(sizes).values == 1
    else:
        ends = from_local(periods.ends(labels), periods.tz)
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
        series = _chunks.gather(cells, index)[..., 0]
        return xr.Variable((*others, dim), series, variable.attrs, variable.encoding)

    stamps = times[order]
    if zone := record.get("stamps_time_zone"):
        stamps = pd.DatetimeIndex(stamps, tz="UTC").tz_convert(zone)
    rest = dataset.drop_vars(["curve", "argument", "in_series"], errors="ignore")
    time = restored_time(dim, stamps, record)
    out = replaced(rest, set(dims), unfolded).assign_coords({dim: time})
    return like_input(data, out, "unfold")


def _is_folded(dataset: xr.Dataset) -> bool:
    dates = isinstance(dataset.indexes.get("curve"), pd.DatetimeIndex | xr.CFTimeIndex)
    argument = dataset.variables.get("argument")
    return dates and argument is not None and argument.dtype.kind == "m" and argument.ndim > 0
