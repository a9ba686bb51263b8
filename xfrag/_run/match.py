"""Check a given model against the data and the keywords of a call."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._curves.predictor import FIT_OPTIONS, Options
from .._labels.read.masking import same_units
from .._labels.read.variable import CurveVariable, Label
from .._labels.values import labels_of
from .._model.header import Header, label_position
from .._model.model import Model, contents_of
from .context import ContextRequest


def check_model(header: Header, targets: Sequence[CurveVariable], options: Options) -> None:
    if len(targets) > 1:
        names = ", ".join(repr(each.name) for each in targets)
        raise ValueError(
            f"A model describes one variable, and {names} hold curves; name one first."
        )
    for key in options.given():
        if key in FIT_OPTIONS:
            raise ValueError(
                f"{key}= has no use with model=, which is already fitted; pass it to fit."
            )
    target = targets[0]
    for array, attrs in (
        (target.array, header.attrs),
        (target.argument, header.argument_attrs),
    ):
        found, expected = array.attrs.get("units"), attrs.get("units")
        if not same_units(found, expected):
            raise ValueError(
                f"{array.name!r} has the units {found!r}, but the model has {expected!r}; "
                "convert the data and its units attribute, or fit a new model."
            )


def model_label(header: Header, target: CurveVariable, label: Label) -> Label:
    """Find a label of the data among those of the model."""
    where, place = dict(zip(target.label_dims, label, strict=True)), []
    for dim, known in header.labels.items():
        if (
            dim in where
            and dim not in target.dataset.coords
            and target.dataset.sizes[dim] != len(known)
        ):
            raise ValueError(
                f"The model has {len(known)} fits along {dim!r}, and the data has no coordinate "
                f"there to tell which it needs; add one, or pick a fit with model.sel({dim}=...)."
            )
        if dim in where:
            value = labels_of(target.dataset[dim])[where[dim]]
        elif dim in target.dataset.coords and not target.dataset[dim].ndim:
            value = target.dataset[dim].values[()]
        else:
            raise ValueError(
                f"The model was fitted label by label along {dim!r}, which {target.name!r} "
                f"lacks as such; pick one fit with model.sel({dim}=...)."
            )
        if dim in where and np.array_equal(labels_of(target.dataset[dim]), known):
            place.append(where[dim])
        elif (position := label_position(known, value)) >= 0:
            place.append(position)
        else:
            raise ValueError(
                f"The model has no fit for {dim}={value}, only for {known}; fit one for it."
            )
    return tuple(place)


def asked_context(using: Any, neighbours: Any, model: Model | None) -> ContextRequest:
    """Return the context of a call: the model's own, if there is one."""
    given = ContextRequest.of(using, neighbours)
    if model is None:
        return given
    fitted = ContextRequest.by(contents_of(model))
    if (using is not None and set(given.using) != set(fitted.using)) or (
        neighbours is not None and given.neighbours != fitted.neighbours
    ):
        raise ValueError(
            f"The model was fitted with using={list(fitted.using)} and neighbours="
            f"{fitted.neighbours}. Leave both out here, or pass them to fit."
        )
    return fitted
