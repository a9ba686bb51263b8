"""Plots of fragments, their reconstructions and their scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._core.estimate import Source
from .._docstrings import CURVES, with_parameters
from .._labels.read.find import Argument, Data, Dims, find_one
from ._parts import (
    add_legend,
    axes_for,
    axis_label,
    band_of,
    drawable,
    merged_style,
    part_of,
    result_name,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


_STYLES = {Source.OBSERVED: "-", Source.RECONSTRUCTED: "--", Source.EXTRAPOLATED: ":"}


@with_parameters(CURVES)
def fragments(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    curves: int | Sequence[int] = 30,
    ax: Axes | None = None,
    **style: Any,
) -> list[Artist]:
    """Draw the points of some curves, each curve in its own colour.

    Parameters
    ----------
    {data}
    var : str, optional
        The variable. It is needed if several hold curves.
    {curve, argument}
    curves : int or list of int
        How many curves, evenly spread over the data, or their positions. No others are loaded.
    ax : Axes, optional
        Where to draw. By default a new figure.
    **style
        Passed on to ``Axes.plot``.

    Returns
    -------
    list of matplotlib artists
        A line for each curve.

    Examples
    --------
    >>> len(xfrag.plot.fragments(ds, curves=5))
    5
    """
    target, ax = find_one(data, var, curve, argument), axes_for(ax)
    loaded = target.load(_positions(curves, int(np.prod(target.curve_shape))))
    points = np.split(target.axis.decode(loaded.argument), loaded.starts[1:])
    artists: list[Artist] = []
    for k, (x, y) in enumerate(zip(points, np.split(loaded.value, loaded.starts[1:]), strict=True)):
        defaults = {"color": f"C{k}", "marker": ".", "markersize": 4, "linewidth": 0.6}
        artists += ax.plot(drawable(target.argument, x)[0], y, **merged_style(defaults, style))
    ax.set(xlabel=drawable(target.argument, points[0])[1], ylabel=axis_label(target.array))
    return artists


def reconstruction(
    result: xr.Dataset,
    var: str | None = None,
    *,
    curves: int | Sequence[int] = 4,
    bands: bool = True,
    ax: Axes | None = None,
) -> list[Artist]:
    """Draw whole curves: solid where observed, dashed where reconstructed, dotted beyond.

    Parameters
    ----------
    result : Dataset
        From `xfrag.reconstruct`.
    var : str, optional
        Needed if the result holds several variables.
    curves : int or list of int
        How many curves, evenly spread over the result, or their positions. `fragments` gives the
        same curves the same colours.
    bands : bool
        Shade the result's interval around each curve, or else the pointwise one of 95%.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    list of matplotlib artists
        For each curve, its band if there is one, and its solid, dashed and dotted line.

    Examples
    --------
    >>> artists = xfrag.plot.reconstruction(ds.frag.reconstruct(model=model), curves=[0, 7])
    """
    name, ax = result_name(result, var), axes_for(ax)
    noise = result.get(f"{name}_noise_variance")
    if noise is None or (noise.dims == result[name].dims and noise.dims[-1] not in result.coords):
        raise ValueError(
            "This plot needs curves on a common grid. Reconstruct without grid='name', or use "
            "xfrag.plot.fragments for curves at their own points and xfrag.plot.filled for series."
        )
    dim = noise.dims[-1]
    sizes = {each: size for each, size in result[name].sizes.items() if each != dim}
    rows = _positions(curves, int(np.prod(list(sizes.values()))))
    places = np.unravel_index(rows, tuple(sizes.values())) if sizes else ()
    low, high = band_of(result, name)
    chosen = result[[name, f"{name}_source"]].assign(_low=low, _high=high)
    chosen = chosen.isel({d: xr.Variable("drawn", k) for d, k in zip(sizes, places, strict=True)})
    tables = (np.atleast_2d(each.transpose(..., dim)) for each in chosen.compute().values())
    x, xlabel = drawable(chosen[dim])
    order = np.argsort(x, kind="stable")

    artists: list[Artist] = []
    for k, arrays in enumerate(zip(*tables, strict=True)):
        value, source, lower, upper = (each[order] for each in arrays)
        if bands:
            artists.append(
                ax.fill_between(x[order], lower, upper, color=f"C{k}", alpha=0.15, linewidth=0)
            )
        for kind, style in _STYLES.items():
            artists += ax.plot(x[order], part_of(value, source, kind), style, color=f"C{k}")
    add_legend(ax, {kind.name.lower(): style for kind, style in _STYLES.items()})
    ax.set(xlabel=xlabel, ylabel=axis_label(result[name]))
    return artists


def scores(
    result: xr.Dataset,
    var: str | None = None,
    *,
    components: tuple[int, int] = (1, 2),
    color: Any = None,
    ax: Axes | None = None,
) -> list[Artist]:
    """Draw each curve's score on one component against that on another, with standard errors.

    Parameters
    ----------
    result : Dataset
        From `xfrag.scores`.
    var : str, optional
        Needed if the result holds several variables.
    components : (int, int)
        The components along the two axes, counted from 1.
    color : array, optional
        A number for each curve, which sets the colour of its point.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    list of matplotlib artists
        The points, and then their error bars.

    Examples
    --------
    >>> artists = xfrag.plot.scores(ds.frag.scores(model=model, n_components=2))
    """
    name, ax = result_name(result, var, "score"), axes_for(ax)
    if not set(components) <= set(result["component"].values):
        raise ValueError(
            f"The result has {result.sizes['component']} components; choose two of those, "
            "or ask scores for more."
        )
    (x, y), (x_error, y_error) = (
        result[f"{name}_{each}"]
        .sel(component=list(components))
        .transpose("component", ...)
        .values.reshape(2, -1)
        for each in ("score", "score_stderr")
    )
    bars = ax.errorbar(x, y, y_error, x_error, "none", ecolor="0.8", elinewidth=0.6, zorder=1)
    ax.set(xlabel=f"score {components[0]}", ylabel=f"score {components[1]}")
    return [ax.scatter(x, y, 12, color), *bars.get_children()]


def _positions(curves: int | Sequence[int], size: int) -> np.ndarray:
    if isinstance(curves, int | np.integer) and curves > 0:
        return ((np.arange(min(curves, size)) + 0.5) * size / min(curves, size)).astype(int)
    rows = np.asarray(curves)
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or ((rows < -size) | (rows >= size)).any():
        raise ValueError(f"curves must be a count, or positions below {size}, not {curves!r}.")
    return rows % size
