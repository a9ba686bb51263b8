"""Plots of the results of `fill`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import xarray as xr

from .._core.estimate import Source
from .._labels.values import zone_of
from ._images import images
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


def filled(
    result: xr.Dataset, var: str | None = None, *, ax: Axes | Sequence[Axes] | None = None
) -> list[Artist]:
    """Draw a series, with its fills in another colour and their interval shaded.

    Of a cube, draw an image as it was measured, its fill and its standard error, side by side.

    Parameters
    ----------
    result : Dataset
        From `xfrag.fill`, usually a few days of it. The interval is its own, or else one of 95%.
        Of several images, the one that is nearest to half filled is drawn.
    var : str, optional
        Needed if the result holds several variables.
    ax : Axes, or three of them for a cube, optional
        Where to draw. By default a new figure.

    Returns
    -------
    list of matplotlib artists
        For a series, the band, the line of the fills and that of the readings. For a cube, the
        three images.

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro().sel(time="2001-07")
    >>> result = weather.where(weather.time.dt.day != 10).frag.fill("temperature")
    >>> artists = xfrag.plot.filled(result.sel(time=slice("2001-07-08", "2001-07-12")))
    >>> sea = xfrag.datasets.cloudy_sea(days=10).frag.fill(space=("lat", "lon"))
    >>> artists = xfrag.plot.filled(sea.sel(time="2024-06-05"))
    """
    name = result_name(result, var)
    # The names of the dimensions may hold blanks themselves.
    named = " {} ".format(result[f"{name}_source"].attrs.get("space", ""))
    space = [str(each) for each in result[name].dims if f" {each} " in named]
    if result[name].ndim > 1 and space:
        return images(result, name, sorted(space, key=lambda k: named.index(f" {k} ")), ax)
    return _series(result, name, axes_for(cast("Axes | None", ax)))


def _series(result: xr.Dataset, name: str, ax: Axes) -> list[Artist]:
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
