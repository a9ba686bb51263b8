"""What `reconstruct` and `sample` have in common: from a call's keywords to work on blocks."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from . import _limits, _options, _passes
from ._chunks import Block
from ._contents import Contents
from ._fit import check_layout, fit_all
from ._labels.axis import Axis
from ._labels.grid import Grid, GridLike, is_count, make_grid, size_of
from ._labels.target import Label, Target
from ._model import Model
from ._numerics.arrays import Array
from ._numerics.curves import Curves
from ._numerics.kernel_fit import reference_curves
from ._numerics.moments import Fit, Options, Tuning
from ._numerics.reconstruction import Reconstructor


@dataclass
class RangeWarning:
    """Warns once that something lies outside the model's range."""

    given: bool = False

    def __call__(self, name: str, axis: Axis, domain: tuple[float, float]) -> None:
        if not self.given:
            self.given = True
            warnings.warn(
                f"The model of {name!r} covers {axis.name!r} from {axis.describe(*domain)}. Beyond "
                "that, results are NaN and flagged unavailable, and observations are not used; "
                "fit on data that reaches as far, or narrow the grid.",
                stacklevel=2,
            )


@dataclass
class Job:
    """The reconstruction of one label of one variable. It travels to dask's workers."""

    fit: Fit
    method: str
    options: Options
    max_gap: float
    grid: Grid
    dtype: np.dtype[Any]
    keep_observed: bool
    warn: Callable[[], None]
    reconstructor: Reconstructor = field(init=False)

    def __post_init__(self) -> None:
        self.reconstructor = Reconstructor(
            self.fit, self.method, self.options, self.grid.points, self.max_gap
        )

    def curves(self, block: Block) -> Curves:
        """Return the block's curves, less their points outside the model's range."""
        inside = self.fit.moments.in_range(block.curves.argument)
        if not inside.all():
            self.warn()
        return block.curves.keep(inside)

    def restore(self, block: Block, value: Array) -> None:
        """Put measured values back into `value`, (n, labels) or (n, draws, labels)."""
        if self.keep_observed and block.table is not None:
            measured = self.grid.measured(block.table)
            measured = measured[:, None] if value.ndim == 3 else measured
            np.copyto(value, measured, where=~(np.isnan(measured) | np.isnan(value)))

    @property
    def record(self) -> dict[str, Any]:
        """The method and its tuning, for the attributes of the result."""
        given = {key: value for key, value in self.options._asdict().items() if value is not None}
        return {"method": self.method, **self.fit.settings, **given, "max_gap": self.max_gap}


@dataclass(frozen=True)
class Plan:
    targets: list[Target]
    grid: Grid
    #: For each target, a job for each label; None for a label that could not be fitted.
    jobs: list[list[Job | None]]


def plan(
    targets: list[Target],
    grid: GridLike,
    method: str | None,
    model: Model | None,
    tuning: Tuning,
    options: Options,
    max_gap: Any,
    keep_observed: bool,
    repeats: int = 1,
) -> Plan:
    """Check a call, fit if there is no model, and prepare the work. `repeats` counts draws."""
    method = None if method is None else _options.method_name(method)
    max_gap = targets[0].axis.distance(max_gap, "max_gap")
    check_memory(targets, size_of(grid, targets[0]) * repeats)
    if model is None:
        method = _options.resolve(method or "auto", tuning, options)
        contents = fit_all(targets, method, tuning, one_domain=grid is None or is_count(grid))
    else:
        contents = [_check_model(model, targets, tuning)]
        targets = [targets[0].counted_from(contents[0].axis, "the model's argument")]

    ends = np.array([own.domain for own in contents if own.fits])
    made, warn = make_grid(grid, targets[0], ends.min(), ends.max()), RangeWarning()

    def job(target: Target, own: Contents, label: Label) -> Job | None:
        fit = own.fits.get(_model_label(own, target, label))
        if fit is None:
            if model is not None:
                message = (
                    f"The model has no fit for {target.describe(label)}, which comes out as NaN."
                )
                warnings.warn(f"{message} Fit on data that has curves there.", stacklevel=2)
            return None
        name = _method_for(fit, method, options)
        check_layout(target, name)
        gap = fit.settings.get("max_gap") or _gap_without_sample(fit, target)
        if options.n_components == "gcv" and fit.reference is None:
            fit = _with_reference(fit, target, label, gap)
        beyond = partial(warn, target.name, target.axis, own.domain)
        if not fit.moments.in_range(made.points).all():
            beyond()
        return Job(fit, name, options, max_gap or gap, made, target.dtype, keep_observed, beyond)

    pairs = zip(targets, contents, strict=True)
    jobs = [[job(target, own, label) for label in target.labels()] for target, own in pairs]
    return Plan(targets, made, jobs)


def check_memory(targets: Sequence[Target], width: int) -> None:
    eager = (each for each in targets if not each.lazy)
    curves = sum(int(np.prod(each.curve_shape + each.label_shape)) for each in eager)
    _limits.check(
        "The number of values in the result", curves * width, _limits.VALUES_IN_MEMORY,
        "ask for fewer, or chunk the input with ds.chunk and write the result to a file",
    )  # fmt: skip


def _check_model(model: Model, targets: Sequence[Target], tuning: Tuning) -> Contents:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be an xfrag.Model, not {model!r}; load a file with xfrag.open_model."
        )
    if len(targets) > 1:
        names = ", ".join(repr(each.name) for each in targets)
        raise ValueError(
            f"A model describes one variable, and {names} hold curves; name one first."
        )
    for key, value in tuning._asdict().items():
        if value is not None:
            raise ValueError(
                f"{key}= has no use with model=, which is already fitted; pass it to fit."
            )
    contents, target = model._contents, targets[0]
    for array, attrs in (
        (target.array, contents.attrs),
        (target.argument, contents.argument_attrs),
    ):
        found, expected = array.attrs.get("units"), attrs.get("units")
        if None not in (found, expected) and str(found).strip() != str(expected).strip():
            raise ValueError(
                f"{array.name!r} has the units {found!r}, but the model has {expected!r}; "
                "convert the data and its units attribute, or fit a new model."
            )
    return contents


def _model_label(contents: Contents, target: Target, label: Label) -> Label:
    """Find a label of the data among those of the model."""
    where, place = dict(zip(target.label_dims, label, strict=True)), []
    for dim, known in contents.labels.items():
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
            value = target.dataset[dim].values[where[dim]]
        elif dim in target.dataset.coords and not target.dataset[dim].ndim:
            value = target.dataset[dim].values[()]
        else:
            raise ValueError(
                f"The model was fitted label by label along {dim!r}, which {target.name!r} "
                f"lacks as such; pick one fit with model.sel({dim}=...)."
            )
        if dim in where and np.array_equal(target.dataset[dim].values, known):
            place.append(where[dim])
        elif value in (index := pd.Index(known)):
            place.append(int(np.argmax(index == value)))
        else:
            raise ValueError(
                f"The model has no fit for {dim}={value}, only for {known}; fit one for it."
            )
    return tuple(place)


def _method_for(fit: Fit, method: str | None, options: Options) -> str:
    method = _options.resolve(
        fit.method if method in (None, "auto") else str(method), Tuning(), options
    )
    if method == "auto":  # Known moments need no choice between ways to estimate them.
        return "AYesCE" if np.isnan(fit.moments.covariance).any() else "likelihood"
    return method


def _gap_without_sample(fit: Fit, target: Target) -> float:
    """Return the default `max_gap` for known moments, from what is known without computing."""
    if target.shared is None:
        return fit.moments.span / 3
    steps = np.diff(np.unique(target.shared[~np.isnan(target.shared)]))
    return float(max(0.1 * fit.moments.span, 1.5 * steps.max(initial=0)))


def _with_reference(fit: Fit, target: Target, label: Label, gap: float) -> Fit:
    survey = _passes.survey([target], needs="points")[0, label]
    return fit.with_settings(max_gap=gap).with_reference(reference_curves(survey))
