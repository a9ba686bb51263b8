"""What `reconstruct` and `sample` have in common: from a call's keywords to work on blocks."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _keywords, _limits
from .._labels.grid import Grid, GridLike, is_count, size_of
from .._labels.intake import same_units
from .._labels.output import Where, where_for
from .._labels.own_points import OwnPoints, resolve_grid
from .._labels.values import labels_of
from .._labels.variable import CurveVariable, Label
from .._model.header import Header, label_position
from .._model.model import Model
from .._numerics.estimate import FIT_OPTIONS, Options
from .._numerics.knowledge.intervals import Interval
from .._numerics.methods import AUTO, DEFAULT, RIVAL
from .._numerics.paper.moments import reference_curves
from .._numerics.process import Process
from .._threads import one_thread
from .alerts import Alerts
from .context import Asked
from .fit_labels import check_layout, fit_all
from .outputs import Wishes
from .passes import Passes
from .task import Task


@one_thread()
def prepare(
    targets: list[CurveVariable],
    grid: GridLike,
    method: str | None,
    model: Model | None,
    options: Options,
    context: Asked,
    wishes: Mapping[str, Wishes],
    repeats: int = 1,
) -> tuple[list[CurveVariable], Where, list[list[Task | None]]]:
    """Check a call, fit if there is no model, and make a task for each target and label.

    A label that could not be fitted gets None. `repeats` counts draws.
    """
    method = None if method is None else _keywords.method_name(method)
    asked = resolve_grid(grid, targets)
    check_memory(targets, asked, repeats)
    warned: set[str] = set()
    if model is None:
        method = _keywords.resolve(method or AUTO, options)
        models = fit_all(
            targets,
            method,
            options,
            context,
            one_domain=asked is None or is_count(asked) or isinstance(asked, OwnPoints),
            warned=warned,
        )
    else:
        models = [_check_model(model, targets, options)]
        targets = [targets[0].counted_from(models[0]._header.axis, "the model's argument")]

    ends = np.array([own._domain for own in models if own._processes])
    made = where_for(asked, targets[0], ends.min(), ends.max())

    def task(target: CurveVariable, own: Model, label: Label) -> Task | None:
        process = own._processes.get(_model_label(own._header, target, label))
        if process is None:
            if model is not None:
                message = (
                    f"The model has no fit for {target.describe(label)}, which comes out as NaN."
                )
                warnings.warn(f"{message} Fit on data that has curves there.", stacklevel=2)
            return None
        name = _method_for(process, method, options) if model else str(process.method)
        check_layout(target, context.method(name))
        gap = process.settings.max_gap or _gap_without_sample(process, target)
        if options.n_components == "gcv" and process.reference is None:
            process = _with_reference(process, target, label, gap)
        alerts = Alerts(target.name, target.axis, own._domain, warned)
        common = made if isinstance(made, Grid) else None
        return Task(
            process,
            name,
            options,
            wishes[target.name].max_gap or gap,
            common,
            target.dtype,
            wishes[target.name],
            alerts,
            _n_curves(targets),
        )

    pairs = zip(targets, models, strict=True)
    tasks = [[task(target, own, label) for label in target.labels()] for target, own in pairs]
    return targets, made, tasks


def wishes_for(
    targets: Sequence[CurveVariable],
    max_gap: Any,
    keep_observed: bool,
    bounds: Any,
    monotone: Any,
    interval: Interval | None = None,
) -> dict[str, Wishes]:
    known = _keywords.constraints(bounds, monotone, [each.name for each in targets])
    gap = targets[0].axis.distance(max_gap, "max_gap")
    return {name: Wishes(gap, keep_observed, each, interval) for name, each in known.items()}


def asked_context(using: Any, neighbours: Any, model: Model | None) -> Asked:
    """Return the context of a call: the model's own, if there is one."""
    given, fitted = Asked.of(using, neighbours), Asked.by(model)
    if model is None:
        return given
    if (using is not None and set(given.using) != set(fitted.using)) or (
        neighbours is not None and given.neighbours != fitted.neighbours
    ):
        raise ValueError(
            f"The model was fitted with using={list(fitted.using)} and neighbours="
            f"{fitted.neighbours}. Leave both out here, or pass them to fit."
        )
    return fitted


def check_memory(targets: Sequence[CurveVariable], asked: Any, repeats: int = 1) -> None:
    if repeats > 1:
        first = targets[0]
        width = (
            math.prod(asked.shape(first)) if isinstance(asked, OwnPoints) else size_of(asked, first)
        )
        _limits.check(
            "The number of values drawn for one curve",
            repeats * width,
            _limits.CURVE_VALUES,
            "ask for fewer draws",
        )
    eager = (each for each in targets if not each.lazy)
    if isinstance(asked, OwnPoints):
        size = sum(each.array.size for each in eager)
    else:
        size = _n_curves(eager) * size_of(asked, targets[0])
    _limits.check(
        "The number of values in the result", size * repeats, _limits.VALUES_IN_MEMORY,
        "ask for fewer, or chunk the input with ds.chunk and write the result to a file",
    )  # fmt: skip


def _n_curves(targets: Iterable[CurveVariable]) -> int:
    return sum(math.prod(each.curve_shape + each.label_shape) for each in targets)


def _check_model(model: Model, targets: Sequence[CurveVariable], options: Options) -> Model:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be an xfrag.Model, not {model!r}; load a file with xfrag.open_model."
        )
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
    header, target = model._header, targets[0]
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
    return model


def _model_label(header: Header, target: CurveVariable, label: Label) -> Label:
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


def _method_for(process: Process, method: str | None, options: Options) -> str:
    method = _keywords.resolve(
        (process.method or AUTO) if method in (None, AUTO) else str(method), options
    )
    if method == AUTO:  # Known moments need no choice between ways to estimate them.
        return RIVAL if np.isnan(process.covariance).any() else DEFAULT
    return method


def _gap_without_sample(process: Process, target: CurveVariable) -> float:
    """Return the default `max_gap` for known moments, from what is known without computing."""
    if target.shared is None:
        return process.span / 3
    steps = np.diff(np.unique(target.shared[~np.isnan(target.shared)]))
    return float(max(0.1 * process.span, 1.5 * steps.max(initial=0)))


def _with_reference(process: Process, target: CurveVariable, label: Label, gap: float) -> Process:
    reference = Passes([target], "points").first(lambda _: reference_curves)[0, label]
    return process.with_settings(max_gap=gap).with_reference(reference)
