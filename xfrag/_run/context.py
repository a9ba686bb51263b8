"""Gather each curve's context: a sample of it for fitting, and all of it block by block."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _chunks, _keywords, _limits
from .._chunks import Blocks, Halo, Job
from .._core.arrays import Array
from .._curves.context.dependence import RUN
from .._curves.context.record import Context, Panel
from .._curves.data.survey import Survey
from .._curves.fitting import on_sample
from .._curves.methods import AUTO, DEFAULT, METHODS
from .._curves.process import Process
from .._labels.axis import Axis
from .._labels.read.halo import surrounded
from .._labels.read.helpers import (
    covariate,
    describe_helpers,
    helper_column,
    helper_curves,
    seconds_of_curves,
)
from .._labels.read.variable import CurveVariable, Label
from .._model.contents import Contents
from .alerts import Alerts
from .passes import lack

#: A context is fitted on this many curves at most, and on about this many of their points.
_CURVES, _POINTS = 1200, 2**20


class ContextRequest(NamedTuple):
    """The keywords `using` and `neighbours`, checked."""

    using: tuple[str, ...] = ()
    neighbours: tuple[int, int] = (0, 0)

    def __bool__(self) -> bool:
        return bool(self.using) or any(self.neighbours)

    @classmethod
    def of(cls, using: Any, neighbours: Any) -> "ContextRequest":
        sides = (
            tuple(neighbours) if isinstance(neighbours, tuple | list) else (neighbours or 0,) * 2
        )
        if len(sides) != 2:
            raise ValueError(f"neighbours must be a number or (before, after), not {neighbours!r}.")
        before, after = (_keywords.count(each, "neighbours", 0) for each in sides)
        _limits.check("neighbours", max(before, after), _limits.NEIGHBOURS, "ask for fewer")
        return cls(_keywords.names(using, "using"), (before, after))

    @classmethod
    def by(cls, fitted: Contents) -> "ContextRequest":
        """Return what a model was fitted with."""
        contexts = (fit.context for fit in fitted.fits.values())
        return next((cls(each.using, each.neighbours) for each in contexts if each), cls())

    def method(self, method: str) -> str:
        """Return the method to fit, which must be able to use the context."""
        if self and method != AUTO and not METHODS[method].takes_context:
            raise ValueError(
                f"The method {method!r} treats each curve alone, so it cannot use using= or "
                f"neighbours=, nor a model fitted with them. Leave those out, or use {DEFAULT!r}."
            )
        return DEFAULT if self and method == AUTO else method


class Sample(NamedTuple):
    """All that `fit_context` needs beside the fit of the variable itself."""

    asked: Context
    helpers: list[Process]
    around: Panel


def context_sample(
    target: CurveVariable,
    label: Label,
    asked: ContextRequest,
    fitted: dict[tuple[str, Label], Process | None],
) -> Sample:
    """Load runs of consecutive curves. `fitted` remembers the fits of helper curves."""
    seconds = seconds_of_curves(target) if any(asked.neighbours) else None
    size = int(np.prod(target.curve_shape))
    points = target.array.size / size / np.prod(target.label_shape)
    count, run = (
        min(_CURVES, max(3 * RUN, int(_POINTS / points))),
        RUN if any(asked.neighbours) else 1,
    )
    rows = np.arange(size)
    if size > count:
        rows = (
            np.linspace(0, size - run, count // run).astype(int)[:, None] + np.arange(run)
        ).ravel()

    helpers, processes, curves, columns = [], [], [], []
    for helper in describe_helpers(target, label, asked.using):
        if helper.kind == "curve":
            other, own = helper_curves(target, label, helper)
            if (other.name, own) not in fitted:
                fitted[other.name, own] = _fit_helper(other, own)
            if (process := fitted[other.name, own]) is None:
                continue
            processes.append(process)
            curves.append(other.blocks(own).take(rows))
        else:
            column = np.asarray(helper_column(target, label, helper)[rows])
            columns.append(covariate(helper, column, lambda *_: None))
        helpers.append(helper)

    step = 0.0 if seconds is None else _usual_step(seconds)
    time = rows if seconds is None else seconds[rows] / step
    around = Panel(target.blocks(label).take(rows), tuple(curves), tuple(columns), 1.0 * time)
    return Sample(Context(*asked, step, tuple(helpers)), processes, around)


def _usual_step(seconds: Array) -> float:
    steps = np.diff(np.unique(seconds))
    return float(np.median(steps)) if len(steps) else 1.0


def _fit_helper(variable: CurveVariable, label: Label) -> Process | None:
    work = partial(_fit_or_lack, variable.describe(label), variable.axis)
    (found,) = _chunks.run_jobs([Job(variable.blocks(label), (Survey.of,), work)])
    if isinstance(found, str):
        warnings.warn(f"A helper cannot be fitted, and is left out. {found}", stacklevel=2)
        return None
    return found


def _fit_or_lack(what: str, axis: Axis, survey: Survey) -> Process | str:
    return lack(survey, what, axis, "pairs") or on_sample(DEFAULT, survey)


def with_context(blocks: Blocks, target: CurveVariable, label: Label, context: Context) -> Blocks:
    """Add to each block what `unpack` needs."""
    curves = [
        helper_curves(target, label, each) for each in context.helpers if each.kind == "curve"
    ]
    columns = [
        helper_column(target, label, each) for each in context.helpers if each.kind != "curve"
    ]
    if any(context.neighbours) and (seconds := seconds_of_curves(target)) is not None:
        columns.append(seconds / (context.step or _usual_step(seconds)))
    return surrounded(
        blocks, [other.blocks(own) for other, own in curves], columns, max(context.neighbours)
    )


def unpack(around: Halo, context: Context, process: Process, alerts: Alerts) -> Panel:
    curves, *helpers = around.curves
    named = context.helpers[len(helpers) :]
    covariates = (
        covariate(*each, alerts.unseen) for each in zip(named, around.columns, strict=False)
    )
    time = (
        around.columns[-1]
        if len(around.columns) > len(named)
        else np.arange(len(curves), dtype=float)
    )
    return Panel(
        curves.keep(process.in_range(curves.argument)), tuple(helpers), tuple(covariates), time
    )
