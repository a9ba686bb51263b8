"""Plots of the results of `fill`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from .._core.estimate import Source
from .._labels.values import zone_of
from ._parts import (
    axes_for,
    axis_label,
    band_of,
    drawable,
    one_label,
    part_of,
    result_name,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def filled(result: xr.Dataset, var: str | None = None, *, ax: Axes | None = None) -> list[Artist]:
    """Draw a series, with its fills in another colour and their interval shaded.

    Parameters
    ----------
    result : Dataset
        From `xfrag.fill`, usually a few days of it. The interval is its own, or else one of 95%.
    var : str, optional
        Needed if the result holds several variables.
    ax : Axes, optional

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro().sel(time="2001-07")
    >>> result = weather.where(weather.time.dt.day != 10).frag.fill("temperature")
    >>> artists = xfrag.plot.filled(result.sel(time=slice("2001-07-08", "2001-07-12")))
    """
    name, ax = result_name(result, var), axes_for(ax)
    value, source = one_label(result[name], 1).values, result[f"{name}_source"].values
    along = result[result[name].dims[0]]
    x, xlabel = drawable(along)
    low, high = (
        part_of(each.values, source, Source.RECONSTRUCTED) for each in band_of(result, name)
    )
    artists: list[Artist] = [ax.fill_between(x, low, high, color="C1", alpha=0.25, linewidth=0)]
    artists += ax.plot(x, part_of(value, source, Source.RECONSTRUCTED), color="C1", label="filled")
    artists += ax.plot(
        x, part_of(value, source, Source.OBSERVED), ".-", markersize=2, color="C0", label="measured"
    )
    zone = zone_of(along)
    if x.dtype.kind == "M" or zone:
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator(), zone))
    ax.legend(fontsize="small")
    ax.set(xlabel=xlabel, ylabel=axis_label(result[name]))
    return artists
