"""Check data against a series model, and find the fits of its labels."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..._core.arrays import Array
from ..._labels.read.masking import same_units
from ..._labels.read.space import same_positions
from ..._labels.values import check_decoded, check_not_empty, labels_of, listed
from ..._model.header import label_position
from ..._model.series_contents import Group, SeriesContents
from .groups import numeric_along

#: An error names so many labels at most.
_NAMED = 5


def matched(dataset: xr.Dataset, var: str | None, dim: str, model: SeriesContents) -> list[Group]:
    """Return the model's groups that a call needs, without the dimensions that it selected away."""
    filled = [name for group in model.groups for name in group.filled]
    space = {each.name for each in model.space}
    present = [name for name in numeric_along(dataset, dim) if space <= set(dataset[name].dims)]
    asked = [var] if var is not None else present if model.fills_all else []
    if unknown := set(asked) - set(filled):
        raise ValueError(
            f"The model fills {listed(filled)}, and not {listed(unknown)}. Name one of the former, "
            "or fit a new model."
        )
    groups = [group for group in model.groups if var is None or var in group.filled]
    for name in dict.fromkeys(name for group in groups for name in group.variables):
        _check_variable(dataset, name, dim, model, groups)
    return [
        group._replace(apart=tuple(each for each in group.apart if each in dataset.dims))
        for group in groups
    ]


def _check_variable(
    dataset: xr.Dataset, name: str, dim: str, model: SeriesContents, groups: list[Group]
) -> None:
    known = model.variables[name]
    may_be_a_map = model.space and all(name not in group.filled for group in groups)
    if name not in dataset.variables or not (dim in dataset[name].dims or may_be_a_map):
        raise ValueError(
            f"The model needs {name!r} along {dim!r}, but the data has only "
            f"{listed(numeric_along(dataset, dim))}. Add it, as NaN if it was not measured."
        )
    array = dataset[name]
    check_decoded(array)
    check_not_empty(array)
    if not same_units(array.attrs.get("units"), known.units):
        raise ValueError(
            f"{name!r} has the units {array.attrs['units']!r}, but the model has {known.units!r}; "
            "convert the data and its units attribute, or fit a new model."
        )
    apart = {each for group in groups for each in group.apart}
    selected = {each for each in apart if each in dataset.coords and each not in dataset.dims}
    if differing := (set(array.dims) - {dim}) ^ (set(known.dims) - selected):
        raise ValueError(
            f"{name!r} has other dimensions than in the model: {listed(differing)}. Give it those "
            "of the fit, or pick one label with model.sel."
        )
    for other in set(known.dims) - apart:
        labels = model.labels[other]
        if model.space:
            _check_grid(dataset[other].values, other, labels)
            continue
        positions = _positions(dataset, other, labels)
        if not np.array_equal(positions, np.arange(len(labels))):
            absent = np.delete(labels, positions)[:_NAMED].tolist()
            raise ValueError(
                f"The labels of {other!r} inform each other, so the data needs all of the model's, "
                f"in its order{f', and lacks {absent}' if absent else ''}. Use "
                f"ds.reindex({other}=model.labels[{other!r}])."
            )


def _check_grid(labels: Array, dim: str, known: Array) -> None:
    if len(labels) != len(known) or not same_positions(labels, known):
        raise ValueError(
            f"The model knows the {len(known)} positions from {known[0]:g} to {known[-1]:g} along "
            f"{dim!r}, and the data has others, or another order. Put it on the model's grid, as "
            f"with ds.reindex({dim}=model.labels[{dim!r}]), or fit a new model."
        )


def fits_for(dataset: xr.Dataset, group: Group, model: SeriesContents | None) -> list[Any]:
    """Return the fit of each label of the data; without a model, None for each."""
    if model is None:
        return [None] * math.prod(dataset.sizes[each] for each in group.apart)
    number = [each.filled for each in model.groups].index(group.filled)
    apart = model.groups[number].apart
    positions = [_positions(dataset, each, model.labels[each]) for each in apart]
    places = np.arange(len(model.fits[number])).reshape([len(model.labels[k]) for k in apart])
    return [model.fits[number][place] for place in places[np.ix_(*positions)].ravel()]


def _positions(dataset: xr.Dataset, dim: str, known: Any) -> list[int]:
    """Find the data's labels along `dim` among the model's."""
    if dim not in dataset.coords and dataset.sizes[dim] != len(known):
        raise ValueError(
            f"The model has {len(known)} labels along {dim!r}, and the data has no coordinate "
            f"there to tell which it needs; add one, or pick a fit with model.sel({dim}=...)."
        )
    labels = labels_of(dataset[dim]) if dim in dataset.dims else dataset[dim].values[None]
    if np.array_equal(labels, known):
        return list(range(len(known)))
    positions = [label_position(known, each) for each in labels]
    if unknown := [str(each) for each, k in zip(labels, positions, strict=True) if k < 0]:
        raise ValueError(
            f"The model has no fit for {dim}={', '.join(unknown[:_NAMED])}; drop those labels, or "
            "fit a model that has them."
        )
    return positions
