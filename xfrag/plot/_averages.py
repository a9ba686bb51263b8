"""The plot of average curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from ._parts import axes_for, axis_label, band_of, drawable, one_label, result_name

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: The opacity of a band, through which the bands of other groups still show.
_BAND_ALPHA = 0.2


def average(
    result: xr.Dataset, var: str | None = None, *, ax: Axes | None = None, **style: Any
) -> list[Artist]:
    """Draw the average of each group as a line, within its band.

    The band is the result's interval, or else the pointwise 95% interval from its standard error.

    Parameters
    ----------
    result : Dataset
        From `xfrag.average`, with at most one dimension beside the argument.
    var : str, optional
        The variable, if the result has several.
    ax : matplotlib Axes, optional
        Where to draw. By default a new figure.
    **style
        Properties of the lines.

    Returns
    -------
    list of matplotlib artists
        For each group, its line and its band.

    Examples
    --------
    >>> arms = ds.assign(arm=("curve", ["a", "b"] * 50))
    >>> xfrag.plot.average(xfrag.average(arms, "value", by="arm"))[0].get_label()
    'a'
    """
    name = result_name(result, var, "stderr")
    *groups, dim = one_label(result[name], 2).dims
    result = result.sortby(dim)
    ax = axes_for(ax)
    x, label = drawable(result[dim])
    rows = [result.isel({groups[0]: k}) for k in range(result.sizes[groups[0]])] if groups else []
    artists: list[Artist] = []
    for each in rows or [result]:
        title = str(each[groups[0]].values) if groups else "average"
        (line,) = ax.plot(x, each[name], **{"label": title, **style})
        lower, upper = band_of(each, name)
        band = ax.fill_between(x, lower, upper, color=line.get_color(), alpha=_BAND_ALPHA, lw=0)
        artists += [line, band]
    ax.set(xlabel=label, ylabel=axis_label(result[name]))
    if groups:
        ax.legend(title=axis_label(result[groups[0]]), fontsize="small")
    return artists
