"""From a call's keywords to a task for each variable and label."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np

from .. import _keywords
from .._curves.methods import AUTO, DEFAULT, RIVAL
from .._curves.paper.moments import reference_curves
from .._curves.predictor import Options
from .._curves.process import Process
from .._labels.read.variable import CurveVariable, Label
from .._labels.write.assemble import Where, where_for
from .._labels.write.grid import Grid, GridLike, is_count
from .._labels.write.points_by_curve import PointsByCurve, resolve_grid
from .._model.contents import Contents
from .._model.model import Model, contents_of
from .._threads import one_thread
from .._types import DomainLike, TransformLike
from .alerts import Alerts
from .context import ContextRequest
from .fit_labels import check_layout, fit_all
from .frame import framed, framed_by
from .match import check_model, model_label
from .memory import check_memory, n_curves
from .outputs import OutputOptions
from .passes import Passes
from .task import Task

#: Known moments come without a sample to show the usual gaps. An observed set then bridges this
#: share of the range; on a shared coordinate a smaller one, but always more than one step.
_GAP_OF_OWN_POINTS = 1 / 3
_GAP_OF_SHARED = 0.1
_GAP_IN_STEPS = 1.5


@one_thread()
def prepare(
    targets: list[CurveVariable],
    grid: GridLike,
    method: str | None,
    model: Model | None,
    options: Options,
    context: ContextRequest,
    output: Mapping[str, OutputOptions],
    repeats: int = 1,
    *,
    domain: DomainLike = None,
    transform: TransformLike = None,
) -> tuple[list[CurveVariable], Where, list[list[Task | None]]]:
    """Check a call, fit if there is no model, and make a task for each target and label.

    A label that could not be fitted gets None. `repeats` counts draws.
    """
    method = None if method is None else _keywords.method_name(method)
    asked = resolve_grid(grid, targets)
    check_memory(targets, asked, repeats)
    warned: set[str] = set()
    if model is None:
        targets = framed(targets, domain, transform)
        method = _keywords.resolve(method or AUTO, options)
        models = fit_all(
            targets,
            method,
            options,
            context,
            one_domain=asked is None or is_count(asked) or isinstance(asked, PointsByCurve),
            warned=warned,
        )
    else:
        models = [contents_of(model)]
        check_model(models[0].header, targets, options)
        targets = [framed_by(models[0], targets[0], domain, transform)]

    ends = np.array([each.domain for each in models if each.fits])
    made = where_for(asked, targets[0], ends.min(), ends.max())

    def task(target: CurveVariable, fitted: Contents, label: Label) -> Task | None:
        fit = fitted.fits.get(model_label(fitted.header, target, label))
        if fit is None:
            if model is not None:
                message = (
                    f"The model has no fit for {target.describe(label)}, which comes out as NaN."
                )
                warnings.warn(f"{message} Fit on data that has curves there.", stacklevel=2)
            return None
        process = fit.process
        name = _method_for(process, method, options) if model else str(process.method)
        check_layout(target, context.method(name))
        gap = process.settings.max_gap or _gap_without_sample(process, target)
        if options.n_components == "gcv" and process.reference is None:
            process = _with_reference(process, target, label, gap)
        alerts = Alerts(target.name, target.axis, fitted.domain, warned)
        common = made if isinstance(made, Grid) else None
        return Task(
            fit._replace(process=process),
            name,
            options,
            output[target.name].max_gap or gap,
            common,
            target.dtype,
            output[target.name],
            alerts,
            n_curves(targets),
            target.transform,
        )

    pairs = zip(targets, models, strict=True)
    tasks = [[task(target, each, label) for label in target.labels()] for target, each in pairs]
    return targets, made, tasks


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
        return _GAP_OF_OWN_POINTS * process.span
    steps = np.diff(np.unique(target.shared[~np.isnan(target.shared)]))
    return float(max(_GAP_OF_SHARED * process.span, _GAP_IN_STEPS * steps.max(initial=0)))


def _with_reference(process: Process, target: CurveVariable, label: Label, gap: float) -> Process:
    reference = Passes([target], "points").first(lambda _: reference_curves)[0, label]
    return process.with_settings(max_gap=gap).with_reference(reference)
