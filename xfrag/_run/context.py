"""Gather each curve's context: a sample of it for fitting, and all of it block by block."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _chunks, _keywords, _limits
from .._chunks import Blocks, Halo, Job
from .._core.arrays import Array
from .._curves.context.dependence import RUN
from .._curves.context.record import Context, Helper, Panel, Sources
from .._curves.context.screen import Screen
from .._curves.data.curves import Curves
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
from .._types import Names
from .alerts import HelperAlerts
from .passes import lack

#: To bound its time, a context is fitted on this many curves at most, and about this many points.
_CURVES = 1200
_POINTS = 2**20
#: However long the curves, each fold of the cross-validation gets a run's worth of them.
_LEAST_CURVES = 3 * RUN

#: The fits of helper curves by their name, their label, and the screen if it took out any points.
#: None stands for one that cannot be fitted.
HelperFits = dict[tuple[str, Label, Screen | None], Process | None]


class ContextRequest(NamedTuple):
    """The keywords `using` and `neighbours`, checked."""

    using: tuple[str, ...] = ()
    neighbours: tuple[int, int] = (0, 0)

    def __bool__(self) -> bool:
        return bool(self.using) or any(self.neighbours)

    @classmethod
    def of(cls, using: Names | None, neighbours: int | Sequence[int] | None) -> "ContextRequest":
        sides = neighbours if isinstance(neighbours, tuple | list) else [neighbours or 0] * 2
        if len(sides) != 2:
            raise ValueError(f"neighbours must be a number or (before, after), not {neighbours!r}.")
        before, after = (_keywords.count(each, "neighbours", 0) for each in sides)
        _limits.check("neighbours", max(before, after), _limits.NEIGHBOURS, "ask for fewer")
        return cls(_keywords.names(using, "using"), (before, after))

    @classmethod
    def by(cls, fitted: Contents) -> "ContextRequest":
        """Return what a model was fitted with."""
        for fit in fitted.fits.values():
            if fit.context:
                return cls(fit.context.sources.using, fit.context.sources.neighbours)
        return cls()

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

    sources: Sources
    helpers: list[Process]
    panel: Panel


def context_sample(
    target: CurveVariable,
    label: Label,
    request: ContextRequest,
    fitted: HelperFits,
    warned: set[str],
) -> Sample:
    """Load runs of consecutive curves. `fitted` remembers the fits of helper curves."""
    seconds = seconds_of_curves(target) if any(request.neighbours) else None
    rows = _sampled_rows(target, RUN if any(request.neighbours) else 1)
    alerts = HelperAlerts(target.name, warned)
    helpers: list[Helper] = []
    processes = []
    curves = []
    covariates = []
    for helper in describe_helpers(target, label, request.using):
        if helper.kind == "curve":
            variable, its_label = helper_curves(target, label, helper)
            sample = variable.blocks(its_label).take(rows)
            helper = helper._replace(screen=Screen.of_curves(sample))
            sound = _screened(helper, sample, alerts)
            key = (variable.name, its_label, None if sound is sample else helper.screen)
            if key not in fitted:
                fitted[key] = _fit_helper(variable, its_label, helper.screen)
            if (process := fitted[key]) is None:
                continue
            processes.append(process)
            curves.append(sound)
        else:
            column = np.asarray(helper_column(target, label, helper)[rows])
            covariates.append(covariate(helper, column, alerts))
        helpers.append(helper)

    step = 0.0 if seconds is None else usual_step(seconds)
    time = rows.astype(float) if seconds is None else seconds[rows] / step
    panel = Panel(target.blocks(label).take(rows), tuple(curves), tuple(covariates), time)
    sources = Sources(request.using, request.neighbours, step, tuple(helpers))
    return Sample(sources, processes, panel)


def _sampled_rows(target: CurveVariable, run: int) -> Array:
    """Return all rows, or as many evenly spread runs of them as the limits allow."""
    n = int(np.prod(target.curve_shape))
    points_each = target.array.size / n / np.prod(target.label_shape)
    return spread_rows(n, min(_CURVES, max(_LEAST_CURVES, int(_POINTS / points_each))), run)


def spread_rows(n: int, count: int, run: int) -> Array:
    """Return about `count` of n rows, in evenly spread runs."""
    if n <= max(count, run):
        return np.arange(n)
    starts = np.linspace(0, n - run, max(1, count // run)).astype(int)
    return np.ravel(starts[:, None] + np.arange(run))


def usual_step(seconds: Array) -> float:
    steps = np.diff(np.unique(seconds))
    return float(np.median(steps)) if len(steps) else 1.0


def _screened(helper: Helper, curves: Curves, alerts: HelperAlerts) -> Curves:
    suspect = helper.screen.suspects(curves)
    alerts.suspect(helper, curves.value[suspect])
    return curves.keep(~suspect)


def _fit_helper(variable: CurveVariable, label: Label, screen: Screen) -> Process | None:
    work = partial(_fit_or_lack, variable.describe(label), variable.axis, screen)
    (outcome,) = _chunks.run_jobs([Job(variable.blocks(label), (Survey.of,), work)])
    if isinstance(outcome, str):
        warnings.warn(f"A helper cannot be fitted, and is left out. {outcome}", stacklevel=2)
        return None
    return outcome


def _fit_or_lack(what: str, axis: Axis, screen: Screen, survey: Survey) -> Process | str:
    sound = survey.sample.keep(~screen.suspects(survey.sample))
    survey = replace(survey, sample=sound).take(np.flatnonzero(sound.counts))
    return lack(survey, what, axis, "pairs") or on_sample(DEFAULT, survey)


def with_context(blocks: Blocks, target: CurveVariable, label: Label, context: Context) -> Blocks:
    """Add to each block what `unpack` needs."""
    sources = context.sources
    variables = [helper_curves(target, label, each) for each in sources.curves]
    helpers = [variable.blocks(its_label) for variable, its_label in variables]
    columns = [helper_column(target, label, each) for each in sources.covariates]
    if any(sources.neighbours) and (seconds := seconds_of_curves(target)) is not None:
        columns.append(seconds / (sources.step or usual_step(seconds)))
    return surrounded(blocks, helpers, columns, max(sources.neighbours))


def unpack(halo: Halo, context: Context, process: Process, alerts: HelperAlerts) -> Panel:
    """Read a block's halo. Its columns are the covariates, and then the time if there are dates."""
    curves, *given = halo.curves
    helpers = map(partial(_screened, alerts=alerts), context.sources.curves, given)
    pairs = zip(context.sources.covariates, halo.columns, strict=False)
    covariates = tuple(covariate(helper, column, alerts) for helper, column in pairs)
    has_dates = len(halo.columns) > len(covariates)
    time = halo.columns[-1] if has_dates else np.arange(len(curves), dtype=float)
    panel = Panel(curves, tuple(helpers), covariates, time)
    return panel.keep_points(process.in_range(curves.argument))
