"""Plots of the mean, the covariance and its eigenfunctions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import xarray as xr
from numpy.typing import ArrayLike

from .._docstrings import CURVES, with_parameters
from .._labels.read.find import Argument, Data, Dims
from .._model.model import Model
from .._verbs.mean import mean as _mean
from ._curves import (
    fragments,
)
from ._parts import (
    axes_for,
    axis_label,
    drawable,
    one_label,
    part_of,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


@with_parameters(CURVES)
def mean(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    model: Model | None = None,
    curves: int | Sequence[int] = 300,
    ax: Axes | None = None,
) -> list[Artist]:
    """Draw the mean curve over the points of some curves.

    Parameters
    ----------
    {data}
    var : str, optional
        The variable. It is needed if several hold curves.
    {curve, argument}
    model : Model, optional
        Draw its mean. Without one, `xfrag.mean` estimates the mean from all curves.
    curves : int or list of int
        How many curves to show the points of, evenly spread over the data, or their positions.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    list of matplotlib artists
        The points of each curve, and last the line of the mean.

    Examples
    --------
    >>> xfrag.plot.mean(ds, model=model)[-1].get_label()
    'mean'
    """
    ax, grey = axes_for(ax), {"color": "0.6", "linestyle": "none", "markersize": 2}
    artists = fragments(data, var, curve=curve, argument=argument, curves=curves, ax=ax, **grey)
    line = _mean(data, var, curve=curve, argument=argument) if model is None else model.mean
    (dim,) = one_label(line, 1).dims
    line = line.sortby(dim)
    return [*artists, *ax.plot(drawable(line[dim])[0], line, "k", label="mean")]


def covariance(source: Model | xr.DataArray, *, ax: Axes | None = None) -> list[Artist]:
    """Draw a covariance, blank at the pairs that observations do not support.

    Parameters
    ----------
    source : Model or DataArray
        A model, or the result of `xfrag.covariance`, at one label.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    list of matplotlib artists
        The one coloured mesh.

    Examples
    --------
    >>> (mesh,) = xfrag.plot.covariance(model)
    """
    ax = axes_for(ax)
    array = source.covariance.where(source.estimable) if isinstance(source, Model) else source
    array = one_label(array, 2).sortby(list(array.dims))
    x, label = drawable(array[array.dims[0]])
    limit = float(abs(array).max())
    mesh = ax.pcolormesh(x, x, array.values, vmin=-limit, vmax=limit, cmap="coolwarm")
    ax.figure.colorbar(
        mesh, ax=ax, label=axis_label(source.covariance if isinstance(source, Model) else array)
    )
    ax.set(xlabel=label, ylabel=label)
    return [mesh]


def eigenfunctions(
    model: Model,
    observed: ArrayLike | None = None,
    *,
    n_components: int | float = 3,
    ax: Axes | None = None,
) -> list[Artist]:
    """Draw the eigenfunctions on an observed set, and dashed, their extrapolation beyond it.

    Parameters
    ----------
    model : Model
        The model whose covariance is decomposed, at one label.
    observed : (low, high), or a list of such intervals, optional
        The observed set, snapped to the model's points. The default is the whole domain.
    n_components : int or float
        How many components, or the fraction of variance that they must hold.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    list of matplotlib artists
        For each component, its solid and its dashed line.

    Examples
    --------
    >>> len(xfrag.plot.eigenfunctions(model, (0.2, 0.6), n_components=2))
    4
    """
    eigen, ax = model.eigen(observed, n_components), axes_for(ax)
    along = eigen[eigen["observed"].dims[0]]
    (x, xlabel), source = drawable(along), 1 - eigen["observed"].values
    artists: list[Artist] = []
    for k, function in enumerate(eigen["eigenfunction"].values):
        label = f"{k + 1}: eigenvalue {float(eigen['eigenvalue'][k]):.3g}"
        artists += ax.plot(x, part_of(function, source, 0), color=f"C{k}", label=label)
        artists += ax.plot(x, part_of(function, source, 1), "--", color=f"C{k}")
    ax.legend(fontsize="small")
    ax.set(xlabel=xlabel, ylabel="eigenfunction")
    return artists
