"""Plots of fragments, reconstructions, moments and scores. They need matplotlib.

Each function draws on `ax`, or on a new figure, and returns the artists that it made.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ._labels.find import Argument, Data, Dims, find_one, listed
from ._model.model import Model
from ._numerics.estimate import Source
from ._numerics.validation.calibration import Z95
from ._numerics.validation.scoring import BASELINES
from ._verbs.mean import mean as _mean

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

__all__ = [
    "covariance",
    "eigenfunctions",
    "filled",
    "fragments",
    "mean",
    "reconstruction",
    "scores",
    "validation",
]

_STYLES = {Source.OBSERVED: "-", Source.RECONSTRUCTED: "--", Source.EXTRAPOLATED: ":"}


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
    data, var, curve, argument
        As for `xfrag.reconstruct`.
    curves : int or list of int
        How many curves, evenly spread over the data, or their positions. No others are loaded.
    ax : Axes, optional
    **style
        Passed on to ``Axes.plot``.

    Examples
    --------
    >>> len(xfrag.plot.fragments(ds, curves=5))
    5
    """
    target, ax = find_one(data, var, curve, argument), _axes(ax)
    loaded = target.load(_positions(curves, int(np.prod(target.curve_shape))))
    points = np.split(target.axis.decode(loaded.argument), loaded.starts[1:])
    artists: list[Artist] = []
    for k, (x, y) in enumerate(zip(points, np.split(loaded.value, loaded.starts[1:]), strict=True)):
        defaults = {"color": f"C{k}", "marker": ".", "markersize": 4, "linewidth": 0.6}
        artists += ax.plot(_along(x, target.argument)[0], y, **_merged(defaults, style))
    ax.set(xlabel=_along(points[0], target.argument)[1], ylabel=_label(target.array))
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
        As for `fragments`, which gives the same curves the same colours.
    bands : bool
        Shade the result's interval around each curve, or else the pointwise one of 95%.
    ax : Axes, optional

    Examples
    --------
    >>> artists = xfrag.plot.reconstruction(ds.frag.reconstruct(model=model), curves=[0, 7])
    """
    name, ax = _result_name(result, var), _axes(ax)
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
    low, high = _band(result, name)
    chosen = result[[name, f"{name}_source"]].assign(_low=low, _high=high)
    chosen = chosen.isel({d: xr.Variable("drawn", k) for d, k in zip(sizes, places, strict=True)})
    tables = (np.atleast_2d(each.transpose(..., dim)) for each in chosen.compute().values())
    x, xlabel = _along(chosen[dim].values, chosen[dim])
    order = np.argsort(x, kind="stable")

    artists: list[Artist] = []
    for k, arrays in enumerate(zip(*tables, strict=True)):
        value, source, lower, upper = (each[order] for each in arrays)
        if bands:
            artists.append(
                ax.fill_between(x[order], lower, upper, color=f"C{k}", alpha=0.15, linewidth=0)
            )
        for kind, style in _STYLES.items():
            artists += ax.plot(x[order], _part(value, source, kind), style, color=f"C{k}")
    _legend(ax, {kind.name.lower(): style for kind, style in _STYLES.items()})
    ax.set(xlabel=xlabel, ylabel=_label(result[name]))
    return artists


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
    name, ax = _result_name(result, var), _axes(ax)
    value, source = _single(result[name], 1).values, result[f"{name}_source"].values
    along = result[result[name].dims[0]]
    x, xlabel = _along(along.values, along)
    low, high = (_part(each.values, source, Source.RECONSTRUCTED) for each in _band(result, name))
    artists: list[Artist] = [ax.fill_between(x, low, high, color="C1", alpha=0.25, linewidth=0)]
    artists += ax.plot(x, _part(value, source, Source.RECONSTRUCTED), color="C1", label="filled")
    artists += ax.plot(
        x, _part(value, source, Source.OBSERVED), ".-", markersize=2, color="C0", label="measured"
    )
    if x.dtype.kind == "M":
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.legend(fontsize="small")
    ax.set(xlabel=xlabel, ylabel=_label(result[name]))
    return artists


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
    data, var, curve, argument, curves, ax
        As for `fragments`.
    model : Model, optional
        Draw its mean. Without one, `xfrag.mean` estimates the mean from all curves.

    Examples
    --------
    >>> xfrag.plot.mean(ds, model=model)[-1].get_label()
    'mean'
    """
    ax, grey = _axes(ax), {"color": "0.6", "linestyle": "none", "markersize": 2}
    artists = fragments(data, var, curve=curve, argument=argument, curves=curves, ax=ax, **grey)
    line = _mean(data, var, curve=curve, argument=argument) if model is None else model.mean
    (dim,) = _single(line, 1).dims
    line = line.sortby(dim)
    return [*artists, *ax.plot(_along(line[dim].values, line[dim])[0], line, "k", label="mean")]


def covariance(source: Model | xr.DataArray, *, ax: Axes | None = None) -> list[Artist]:
    """Draw a covariance, blank at the pairs that observations do not support.

    Parameters
    ----------
    source : Model, or DataArray from `xfrag.covariance`
    ax : Axes, optional

    Examples
    --------
    >>> (mesh,) = xfrag.plot.covariance(model)
    """
    ax = _axes(ax)
    array = source.covariance.where(source.estimable) if isinstance(source, Model) else source
    array = _single(array, 2).sortby(list(array.dims))
    x, label = _along(array[array.dims[0]].values, array[array.dims[0]])
    limit = float(abs(array).max())
    mesh = ax.pcolormesh(x, x, array.values, vmin=-limit, vmax=limit, cmap="coolwarm")
    ax.figure.colorbar(
        mesh, ax=ax, label=_label(source.covariance if isinstance(source, Model) else array)
    )
    ax.set(xlabel=label, ylabel=label)
    return [mesh]


def eigenfunctions(
    model: Model, observed: Any = None, *, n_components: int | float = 3, ax: Axes | None = None
) -> list[Artist]:
    """Draw the eigenfunctions on an observed set, and dashed, their extrapolation beyond it.

    Parameters
    ----------
    model : Model
    observed, n_components
        As for `Model.eigen`.
    ax : Axes, optional

    Examples
    --------
    >>> len(xfrag.plot.eigenfunctions(model, (0.2, 0.6), n_components=2))
    4
    """
    eigen, ax = model.eigen(observed, n_components), _axes(ax)
    along = eigen[eigen["observed"].dims[0]]
    (x, xlabel), source = _along(along.values, along), 1 - eigen["observed"].values
    artists: list[Artist] = []
    for k, function in enumerate(eigen["eigenfunction"].values):
        label = f"{k + 1}: eigenvalue {float(eigen['eigenvalue'][k]):.3g}"
        artists += ax.plot(x, _part(function, source, 0), color=f"C{k}", label=label)
        artists += ax.plot(x, _part(function, source, 1), "--", color=f"C{k}")
    ax.legend(fontsize="small")
    ax.set(xlabel=xlabel, ylabel="eigenfunction")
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
        Counted from 1.
    color : array, optional
        A number for each curve.
    ax : Axes, optional

    Examples
    --------
    >>> artists = xfrag.plot.scores(ds.frag.scores(model=model, n_components=2))
    """
    name, ax = _result_name(result, var, "score"), _axes(ax)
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


def validation(scores: xr.Dataset, score: str = "rmse", *, ax: Axes | None = None) -> list[Artist]:
    """Draw a bar for each method and, in grey, each baseline, with the coverage beside it.

    Parameters
    ----------
    scores : Dataset
        From `xfrag.validate`.
    score : "rmse" or "mae"
    ax : Axes, optional

    Examples
    --------
    >>> len(xfrag.plot.validation(ds.frag.validate(methods="ANo")))
    4
    """
    if score not in scores.data_vars:
        raise ValueError(f"There is no score {score!r}; choose from {listed(scores.data_vars)}.")
    ax, scores = _axes(ax), scores.sortby(_single(scores[score], 1), ascending=False)
    names = scores["method"].values
    bars = ax.barh(names, scores[score], color=["0.7" if n in BASELINES else "C0" for n in names])
    notes = ["" if np.isnan(each) else f"covers {each:.0%}" for each in scores["coverage"].values]
    ax.bar_label(bars, notes, padding=3, fontsize="small")
    ax.margins(x=0.25)
    ax.set(xlabel=_label(scores[score]))
    return list(bars)


def _result_name(result: xr.Dataset, var: str | None, suffix: str = "source") -> str:
    ending = f"_{suffix}"
    names = [str(each).removesuffix(ending) for each in result if str(each).endswith(ending)]
    if var not in names and (var is not None or len(names) != 1):
        raise ValueError(f"Name one variable of a reconstruction; there are {listed(names)}.")
    return var or names[0]


def _band(result: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    if f"{name}_lower" in result:
        return result[f"{name}_lower"], result[f"{name}_upper"]
    reach = Z95 * result[f"{name}_stderr"]
    return result[name] - reach, result[name] + reach


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "xfrag.plot needs matplotlib, from xfrag's extra 'plot': pip install matplotlib"
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def _merged(defaults: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """Let `style` override, also by matplotlib's short names."""
    from matplotlib import cbook, lines

    return defaults | cbook.normalize_kwargs(style, lines.Line2D)


def _legend(ax: Axes, styles: dict[str, Any]) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], color="0.3", linestyle=style) for style in styles.values()]
    ax.legend(handles, list(styles), fontsize="small")


def _positions(curves: int | Sequence[int], size: int) -> np.ndarray:
    if isinstance(curves, int | np.integer) and curves > 0:
        return ((np.arange(min(curves, size)) + 0.5) * size / min(curves, size)).astype(int)
    rows = np.asarray(curves)
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or ((rows < -size) | (rows >= size)).any():
        raise ValueError(f"curves must be a count, or positions below {size}, not {curves!r}.")
    return rows % size


def _part(value: np.ndarray, source: np.ndarray, kind: int) -> np.ndarray:
    """Blank all but one kind of point, and the better founded neighbours that it joins."""
    own = source == kind
    beside = np.convolve(own, [1, 1, 1])[1:-1] > 0
    return np.where(own | (beside & (source < kind)), value, np.nan)


def _single(array: xr.DataArray, ndim: int) -> xr.DataArray:
    if array.ndim > ndim:
        raise ValueError(
            f"A plot shows one label; first select one on {listed(array.dims[:-ndim])}."
        )
    return array


def _label(array: xr.DataArray, units: str | None = None) -> str:
    name, units = array.attrs.get("long_name", array.name), units or array.attrs.get("units")
    return (f"{name} [{units}]" if units else str(name)).replace("$", r"\$")


def _along(values: np.ndarray, argument: xr.DataArray) -> tuple[np.ndarray, str]:
    """Return arguments in a type that matplotlib draws well, and the label of their axis."""
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "h"), _label(argument, "h")
    if values.dtype == object and hasattr(values.flat[0] if values.size else None, "calendar"):
        starts = [
            each.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
            for each in values
        ]
        years = [
            each.year + (each - start) / (start.replace(year=each.year + 1) - start)
            for each, start in zip(values, starts, strict=True)
        ]
        return np.array(years), _label(argument, "year")
    return values, _label(argument)
