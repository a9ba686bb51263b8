"""What the plots share: axes, labels and the parts of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._core.calibration import Z95
from .._core.transforms import TRANSFORMS
from .._labels.time.zones import with_zone, zone_name
from .._labels.values import listed, plain, zone_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def result_name(result: xr.Dataset, var: str | None, suffix: str = "source") -> str:
    ending = f"_{suffix}"
    names = [str(each).removesuffix(ending) for each in result if str(each).endswith(ending)]
    if var not in names and (var is not None or len(names) != 1):
        raise ValueError(f"Name one variable of a reconstruction; there are {listed(names)}.")
    return var or names[0]


def band_of(result: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    if f"{name}_lower" in result:
        return result[f"{name}_lower"], result[f"{name}_upper"]
    value, stderr = result[name], result[f"{name}_stderr"]
    scale = TRANSFORMS.get(str(value.attrs.get("transform")))
    if scale is None:
        return value - Z95 * stderr, value + Z95 * stderr
    # This only approximates the interval, but keeps to the values that can occur.
    centre = xr.apply_ufunc(scale.forward, value, dask="allowed")
    reach = Z95 * (xr.apply_ufunc(scale.forward, value + stderr, dask="allowed") - centre)
    low = xr.apply_ufunc(scale.inverse, centre - reach, dask="allowed")
    high = xr.apply_ufunc(scale.inverse, centre + reach, dask="allowed")
    return low, high


def axes_for(ax: Axes | None) -> Axes:
    return new_figure().subplots() if ax is None else ax


def new_figure(size: tuple[float, float] | None = None) -> Figure:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "xfrag.plot needs matplotlib, from xfrag's extra 'plot': pip install matplotlib"
        ) from error
    return pyplot.figure(figsize=size, layout="constrained")


def merged_style(defaults: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """Let `style` override, also by matplotlib's short names."""
    from matplotlib import cbook, lines

    return defaults | cbook.normalize_kwargs(style, lines.Line2D)


def add_legend(ax: Axes, styles: dict[str, Any]) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], color="0.3", linestyle=style) for style in styles.values()]
    ax.legend(handles, list(styles), fontsize="small")


def part_of(value: np.ndarray, source: np.ndarray, kind: int) -> np.ndarray:
    """Blank all but one kind of point, and the better founded neighbours that it joins."""
    of_kind = source == kind
    beside = np.convolve(of_kind, [1, 1, 1])[1:-1] > 0
    return np.where(of_kind | (beside & (source < kind)), value, np.nan)


def one_label(array: xr.DataArray, ndim: int) -> xr.DataArray:
    if array.ndim > ndim:
        raise ValueError(
            f"A plot shows one label; first select one on {listed(array.dims[:-ndim])}."
        )
    return array


def axis_label(array: xr.DataArray, units: str | None = None) -> str:
    name, units = array.attrs.get("long_name", array.name), units or array.attrs.get("units")
    return (f"{name} [{units}]" if units else str(name)).replace("$", r"\$")


def drawable(argument: xr.DataArray, values: np.ndarray | None = None) -> tuple[np.ndarray, str]:
    """Return an argument, or `values` along it, as matplotlib draws it well, and its label."""
    values = plain(argument) if values is None else values
    if zone := zone_of(argument):  # The axis takes its zone from such dates.
        return with_zone(values, zone).to_pydatetime(), axis_label(argument, zone_name(zone))
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "h"), axis_label(argument, "h")
    if values.dtype == object and hasattr(values.flat[0] if values.size else None, "calendar"):
        starts = [
            each.replace(month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
            for each in values
        ]
        years = [
            each.year + (each - start) / (start.replace(year=each.year + 1) - start)
            for each, start in zip(values, starts, strict=True)
        ]
        return np.array(years), axis_label(argument, "year")
    return values, axis_label(argument)
