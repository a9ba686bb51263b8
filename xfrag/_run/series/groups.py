"""Which variables of a Dataset are filled together, and which help them."""

import math
import warnings
from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..._labels.read.find import candidates
from ..._labels.values import check_decoded, check_not_empty, listed, plain
from ..._model.series_contents import Group

#: Two dimensions look like a grid if each has so many labels, and together so many pixels.
_SIDE = 10
_PIXELS = 400


def check_one_record(dataset: xr.Dataset, dim: str) -> None:
    """Refuse a dimension along which the readings of several stations follow one another."""
    along = dataset[dim].dims if dim in dataset.variables else (dim,)
    for name, each in dataset.variables.items():
        if _counts_readings(each, dataset, along):
            n_stations = each.size
        elif each.dims == along and _names_stations(each):
            n_stations = each.to_index().dropna().nunique()
        else:
            continue
        if n_stations > 1:
            raise ValueError(
                f"{name!r} divides {dim!r} among {n_stations} stations, as in a ragged array, and "
                "their readings must not be merged. Select one station, or give the stations a "
                "dimension of their own: label each reading with its station, and then call "
                "set_index and unstack."
            )


def _counts_readings(
    variable: xr.Variable, dataset: xr.Dataset, along: tuple[Hashable, ...]
) -> bool:
    counted = variable.attrs.get("sample_dimension")
    if counted is None or counted in dataset.dims:
        return counted in along
    # The attribute does not follow a dimension that is renamed or swapped.
    return any(int(variable.sum()) == dataset.sizes.get(each) for each in along)


def _names_stations(variable: xr.Variable) -> bool:
    is_id = variable.attrs.get("cf_role") in ("timeseries_id", "trajectory_id")
    return is_id or "instance_dimension" in variable.attrs


def numeric_along(dataset: xr.Dataset, dim: str) -> list[str]:
    return [
        name
        for name in candidates(dataset, None)
        if dim in dataset[name].dims and dataset[name].dtype.kind in "fiuc"
    ]


def groups_of(
    dataset: xr.Dataset, var: str | None, dim: str, using: tuple[str, ...] | None
) -> list[Group]:
    numeric = numeric_along(dataset, dim)
    targets = numeric if var is None else [var]
    names = [each for each in using or () if each not in dataset.dims]
    for name in (*targets, *names):
        if name not in dataset.variables or dim not in dataset[name].dims:
            raise ValueError(
                f"{name!r} is no variable along {dim!r}; choose from {listed(numeric)}."
            )
        check_decoded(dataset[name])
        check_not_empty(dataset[name])
    if not targets:
        for each in dataset.data_vars.values():
            plain(each)  # Says so if numbers were read as text.
        raise ValueError(
            f"No numeric variable lies along {dim!r}; the data has {listed(dataset.data_vars)}."
        )

    together: dict[Any, list[str]] = {}
    for name in targets:
        key = frozenset(dataset[name].dims) if using is None else name
        together.setdefault(key, []).append(name)
    out = []
    for filled in together.values():
        dims = set(dataset[filled[0]].dims)
        across = tuple(each for each in using or () if each in dims - {dim})
        helpers = [each for each in (numeric if using is None else names) if each not in filled]
        fitting = [each for each in helpers if set(dataset[each].dims) <= {*dims, *(using or ())}]
        if using is not None and fitting != helpers:
            raise ValueError(
                f"{listed(set(helpers) - set(fitting))} has dimensions that {filled[0]!r} lacks; "
                "name those in using= too, or select one label."
            )
        apart = tuple(str(each) for each in dataset[filled[0]].dims if each not in (dim, *across))
        # Sorted, so that the order of the variables does not matter.
        out.append(Group(tuple(sorted(filled)), tuple(sorted(fitting)), across, apart))
    return out


def cube_groups(
    dataset: xr.Dataset, var: str | None, dim: str, using: tuple[str, ...], space: tuple[str, ...]
) -> list[Group]:
    """Return a group for each variable that lies along time and `space`."""
    grid = {dim, *space}
    cubes = [k for k in numeric_along(dataset, dim) if grid <= set(dataset[k].dims)]
    targets = cubes
    if var is not None:
        targets = [var] if var in dataset.variables and grid <= set(dataset[var].dims) else []
    if not targets:
        raise ValueError(
            f"{'No variable lies' if var is None else f'{var!r} is no variable'} along all of "
            f"{listed([dim, *space])}; the data has {listed(dataset.data_vars)}."
        )
    for name in using:
        if name in dataset.dims or name not in dataset.variables:
            raise ValueError(
                f"With space=, using= takes variables, and {name!r} is none; choose from "
                f"{listed(dataset.data_vars)}."
            )
    for name in (*targets, *using):
        check_decoded(dataset[name])
        check_not_empty(dataset[name])
    out = []
    for name in targets:
        helpers = tuple(sorted(set(using) - {name}))
        if wider := [k for k in helpers if not set(dataset[k].dims) <= set(dataset[name].dims)]:
            raise ValueError(
                f"{listed(wider)} has dimensions that {name!r} lacks; put it on the same grid, or "
                "select one label."
            )
        apart = tuple(str(each) for each in dataset[name].dims if each not in grid)
        out.append(Group((name,), helpers, space, apart))
    return out


def warn_if_grid(dataset: xr.Dataset, groups: list[Group]) -> None:
    """Point to space= where many pixels are about to be filled one by one."""
    for group in groups:
        long = [
            k for k in group.apart if dataset.sizes[k] >= _SIDE and dataset[k].dtype.kind in "fiu"
        ]
        pixels = math.prod(dataset.sizes[each] for each in long[-2:])
        if len(long) > 1 and pixels >= _PIXELS:
            warnings.warn(
                f"{group.filled[0]!r} has {pixels:,} pixels, which are filled one by one, slowly "
                f"and without a look at their neighbours. If it is a stack of images, pass "
                f"space={tuple(long[-2:])}.",
                stacklevel=5,
            )
            return
