"""An image of a filled cube: as measured, filled, and its error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._core.estimate import Source
from .._labels.read.space import turn_of
from ._parts import axis_label, drawable, new_figure, one_label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: In inches.
_FIGURE = (11.0, 3.4)
#: What is left open, such as land, is grey. Clouds are white.
_GREY = 0.25


def images(
    result: xr.Dataset, name: str, space: Sequence[str], ax: Axes | Sequence[Axes] | None
) -> list[Artist]:
    parts = result[[name, f"{name}_stderr", f"{name}_source"]]
    value, stderr, source = _one_image(parts, name, space).compute().data_vars.values()
    if ax is None:
        ax = new_figure(_FIGURE).subplots(1, 3, sharex=True, sharey=True)
    axes = np.ravel(np.array(ax, object))
    if len(axes) != 3:
        raise ValueError("The plot of a cube has three panels; pass three axes as ax=, or none.")
    (y, ylabel), (x, xlabel) = (_axis(value[each]) for each in value.dims)
    shared = {"vmin": float(value.min()), "vmax": float(value.max())}
    panels: dict[str, tuple[xr.DataArray, dict[str, Any]]] = {
        "measured": (value.where(source == Source.OBSERVED), shared),
        "filled": (value, shared),
        "standard error": (stderr, {"vmin": 0, "cmap": "magma_r"}),
    }
    left_open = np.where(source == Source.UNAVAILABLE, _GREY, np.nan)
    artists: list[Artist] = []
    for each, (title, (image, style)) in zip(axes, panels.items(), strict=True):
        each.pcolormesh(x, y, left_open, cmap="Greys", vmin=0, vmax=1)
        artists.append(each.pcolormesh(x, y, image.values, **style))
        each.set(title=title, xlabel=xlabel)
    axes[0].set_ylabel(ylabel)
    axes[1].figure.colorbar(artists[1], ax=axes[1], label=axis_label(value))
    axes[2].figure.colorbar(artists[2], ax=axes[2], label=value.attrs.get("units", ""))
    return artists


def _axis(coordinate: xr.DataArray) -> tuple[np.ndarray, str]:
    """Longitudes run on across their seam."""
    values, label = drawable(coordinate)
    turn = turn_of(coordinate)
    return np.unwrap(values, period=turn) if turn else values, label


def _one_image(result: xr.Dataset, name: str, space: Sequence[str]) -> xr.Dataset:
    """With one dimension of space, time is the other axis of the image."""
    others = [each for each in result[name].dims if each not in space]
    if len(space) == 1:
        one_label(result[name].transpose(*others, *space), 2)
        return result.transpose(*space, *others)
    result = result.transpose(*others, *space)
    one_label(result[name], 3)
    if not others:
        return result
    source = result[f"{name}_source"]
    measured, filled = ((source == k).sum(space) for k in (Source.OBSERVED, Source.RECONSTRUCTED))
    return result.isel({others[0]: int((measured * filled).values.argmax())})
