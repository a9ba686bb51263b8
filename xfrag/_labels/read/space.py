"""The dimensions of space of a cube, and its mask."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._core.arrays import ROUNDING, Array
from ..values import listed
from .angles import full_turn, is_longitude

#: Longitudes close the circle if the way across the seam is at most so many of their longest steps.
_SEAM = 1.5
#: Two longitudes are the same if they differ by less than this share of a step. If the first and
#: the last are, they are put so far apart, since the modes need a distance.
_SAME = 0.01
#: A circle of fewer steps than this is taken as a line.
_LEAST_CIRCLE = 8
_DEGREES = 360.0


class SpaceAxis(NamedTuple):
    name: str
    #: The usual distance between its labels, in its `units`.
    step: float
    units: str
    #: The distance of each label from the first, in such steps.
    position: Array
    #: The way once round the globe, in such steps, if the labels go round it; else 0.
    circle: float = 0.0

    @classmethod
    def of(cls, dataset: xr.Dataset, dim: str) -> "SpaceAxis":
        """Without a coordinate, as on a curvilinear grid, the labels are one cell apart."""
        coordinate = dataset[dim]
        if coordinate.dtype.kind not in "fiu":
            raise TypeError(
                f"space= names {dim!r}, whose labels are no numbers, so they have no distances. "
                f"Assign positions to it, or pass using={dim!r} without space=."
            )
        labels = coordinate.values.astype(float)
        turn = turn_of(coordinate)
        steps = np.diff(np.unwrap(labels, period=turn) if turn else labels)
        if not ((steps > 0).all() or (steps < 0).all()) or not np.isfinite(labels).all():
            raise ValueError(
                f"The coordinate {dim!r} is not monotonic: it must only rise or only fall, without "
                f"repeats or NaN. Drop such labels, and call ds.sortby({dim!r})."
            )
        steps = np.abs(steps)
        step = float(np.median(steps)) if len(steps) else 1.0
        seam = turn - steps.sum()
        is_closed = len(labels) >= _LEAST_CIRCLE and turn > 0 and _closes(seam, steps)
        seam = max(seam, _SAME * step)
        units = str(coordinate.attrs.get("units", "")) if dim in dataset.coords else "cells"
        circle = is_closed * (steps.sum() + seam) / step
        return cls(dim, step, units, np.cumsum(np.r_[0, steps]) / step, circle)

    def at(self, steps: range) -> Array:
        """Return the positions of `steps`, which may go round the circle."""
        turns, within = np.divmod(steps, len(self.position))
        return self.position[within] + turns * self.circle


def _closes(seam: float, steps: Array) -> bool:
    """Tell whether the way across the `seam` is like the other `steps`, or is none at all."""
    is_repeated = abs(seam) < _SAME * np.median(steps)
    return bool(is_repeated or steps.min() / 2 < seam <= _SEAM * steps.max())


def turn_of(coordinate: xr.DataArray) -> float:
    """Return the units in a circle of a longitude, known by its attributes or its name; else 0."""
    if is_longitude(coordinate):
        return full_turn(coordinate)
    is_named = str(coordinate.name).lower() in ("lon", "longitude")
    return _DEGREES if is_named and "units" not in coordinate.attrs else 0.0


def space_axes(dataset: xr.Dataset, space: Sequence[str], dim: str) -> tuple[SpaceAxis, ...]:
    others = [each for each in dataset.dims if each != dim]
    for name in space:
        if name in dataset.variables and dataset[name].ndim > 1:
            raise ValueError(
                f"space= names {name!r}, which is no dimension. A curvilinear grid is filled by "
                f"its index: pass its dimensions, {listed(dataset[name].dims)}."
            )
        if name not in others:
            raise ValueError(
                f"space= names {name!r}, which is no dimension beside {dim!r}; choose from "
                f"{listed(others)}."
            )
    if len(space) not in (1, 2):
        raise ValueError(
            f"space= takes one or two dimensions, not {len(space)}. The others are filled label "
            "by label."
        )
    return tuple(SpaceAxis.of(dataset, name) for name in space)


def mask_for(
    dataset: xr.Dataset, mask: object, array: xr.DataArray, space: Sequence[str]
) -> xr.Variable:
    """Return the `mask` of the `array`, given as a name, a DataArray or an array on `space`."""
    if isinstance(mask, str):
        if mask not in dataset.variables:
            raise ValueError(
                f"mask={mask!r} is no variable; the data has {listed(dataset.variables)}."
            )
        mask = dataset[mask]
    sizes = {name: array.sizes[name] for name in space}
    if not isinstance(mask, xr.DataArray):
        values = np.ma.filled(mask, 0) if np.ma.isMaskedArray(mask) else np.asarray(mask)
        if values.shape != tuple(sizes.values()):
            raise ValueError(_shape_error(values.shape, sizes))
        mask = xr.DataArray(values, dims=tuple(space))
    if not set(space) <= set(mask.dims) or any(
        array.sizes.get(k) != n for k, n in mask.sizes.items()
    ):
        raise ValueError(_shape_error(dict(mask.sizes), sizes))
    for name in set(mask.indexes) & set(array.indexes):
        mask = _in_order_of(mask, array, name)
    return xr.apply_ufunc(_as_flags, mask.variable, dask="parallelized", output_dtypes=[bool])


def _shape_error(found: object, sizes: dict[str, int]) -> str:
    return f"mask has the shape {found}, but the grid of space= has {sizes}; put it on that grid."


def _as_flags(values: Array) -> Array:
    if values.dtype.kind not in "biuf" or not np.isin(values[values == values], (0, 1)).all():
        raise ValueError(
            "mask must be true, or 1, where values exist, and false, or 0, elsewhere. Make it by "
            "a comparison, such as ds.depth > 0."
        )
    return values > 0


def same_positions(first: Array, second: Array) -> bool:
    """Positions may differ by their rounding to single precision."""
    return np.allclose(first, second, 0, ROUNDING * np.abs(second).max())


def _in_order_of(mask: xr.DataArray, array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Sort a mask that has the labels of the array in another order."""
    own = mask.indexes[dim]
    wanted = array.indexes[dim]
    if own.equals(wanted):
        return mask
    order = own.argsort()[wanted.argsort().argsort()]
    are_positions = {own.dtype.kind, wanted.dtype.kind} <= set("fiu")
    own = own[order]
    if own.equals(wanted) or (are_positions and same_positions(own.values, wanted.values)):
        return mask.isel({dim: order})
    raise ValueError(
        f"mask has other labels along {dim!r} than {array.name!r}; put it on the same grid, as "
        "with mask.reindex_like(ds, method='nearest')."
    )
