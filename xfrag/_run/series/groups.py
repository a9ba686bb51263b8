"""Which variables of a Dataset are filled together, and which help them."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..._labels.read.find import candidates
from ..._labels.values import check_decoded, check_not_empty, listed, plain
from ..._model.series_contents import Group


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
