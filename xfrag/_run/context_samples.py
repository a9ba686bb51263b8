"""The samples that contexts are fitted to. Each is loaded and used in a task of its own."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _chunks
from .._chunks import Call, Job, Rows
from .._core.arrays import Array
from .._curves.context.dependence import RUN
from .._curves.context.record import Helper, Panel, Sources
from .._curves.context.screen import Screen
from .._curves.data.curves import Curves
from .._curves.data.survey import Survey
from .._curves.fitting import on_sample
from .._curves.methods import DEFAULT
from .._curves.process import Process
from .._labels.axis import Axis
from .._labels.read.helpers import (
    helper_column,
    helper_curves,
    helpers_by_label,
    seconds_of_curves,
)
from .._labels.read.variable import CurveVariable, Label
from .alerts import HeldAlerts, warn_once
from .context import ContextRequest, read_helpers, spread_rows, usual_step
from .passes import lack

#: To bound its time, a context is fitted on this many curves at most, and about this many points.
_CURVES = 1200
_POINTS = 2**20
#: However long the curves, each fold of the cross-validation gets a run's worth of them.
_LEAST_CURVES = 3 * RUN

_FitKey = tuple[str, Label, Screen | None]
#: The fits of helper curves by their name, their label, and the screen if it took out any points.
#: None stands for one that cannot be fitted.
HelperFits = dict[_FitKey, Process | None]


class Sample(NamedTuple):
    """All that `fit_context` needs beside the fit of the variable itself."""

    sources: Sources
    helpers: list[Process]
    panel: Panel


class _HelperCurves(NamedTuple):
    """One label of a variable that informs others, and the rows of it that are sampled."""

    variable: CurveVariable
    label: Label
    rows: Rows


def on_context_samples(
    target: CurveVariable,
    works: Mapping[Label, Callable[[Sample], Any]],
    request: ContextRequest,
    fitted: HelperFits,
    warned: set[str],
) -> dict[Label, Any]:
    """Return each label's `work(sample)`. `fitted` remembers the fits of helper curves."""
    seconds = seconds_of_curves(target) if any(request.neighbours) else None
    rows = _sampled_rows(target, RUN if any(request.neighbours) else 1)
    step = 0.0 if seconds is None else usual_step(seconds)
    time = rows.astype(float) if seconds is None else seconds[rows] / step
    described = helpers_by_label(target, list(works), request.using)

    sampled: dict[tuple[Helper, Label], _HelperCurves] = {}

    def key_of(label: Label, helper: Helper) -> tuple[Helper, Label]:
        variable, its_label = helper_curves(target, label, helper)
        if (helper, its_label) not in sampled:
            its_rows = Rows(variable.blocks(its_label), rows)
            sampled[helper, its_label] = _HelperCurves(variable, its_label, its_rows)
        return helper, its_label

    keys = {
        label: [key_of(label, each) for each in helpers if each.kind == "curve"]
        for label, helpers in described.items()
    }
    usable = _fit_helpers(target.name, sampled, fitted, warned)

    def call(label: Label) -> Call:
        kept = [key for key in keys[label] if key in usable]
        covariates = [each for each in described[label] if each.kind != "curve"]
        helpers = (*(usable[key][0] for key in kept), *covariates)
        sources = Sources(request.using, request.neighbours, step, helpers)
        processes = [usable[key][1] for key in kept]
        inputs = (
            Rows(target.blocks(label), rows),
            *(sampled[key].rows for key in kept),
            *(Rows(helper_column(target, label, each), rows) for each in covariates),
        )
        return Call(
            partial(_on_loaded, works[label], target.name, sources, processes, time), inputs
        )

    results = {}
    for label, (result, held) in zip(works, _chunks.run_calls(map(call, works)), strict=True):
        _give(held, warned)
        results[label] = result
    return results


def context_sample(
    target: CurveVariable, label: Label, request: ContextRequest, warned: set[str]
) -> Sample:
    """Load the sample of one label."""
    return on_context_samples(target, {label: Sample._make}, request, {}, warned)[label]


def _sampled_rows(target: CurveVariable, run: int) -> Array:
    """Return all rows, or as many evenly spread runs of them as the limits allow."""
    n = int(np.prod(target.curve_shape))
    points_each = target.array.size / n / np.prod(target.label_shape)
    return spread_rows(n, min(_CURVES, max(_LEAST_CURVES, int(_POINTS / points_each))), run)


def _fit_helpers(
    name: str,
    sampled: Mapping[tuple[Helper, Label], _HelperCurves],
    fitted: HelperFits,
    warned: set[str],
) -> dict[tuple[Helper, Label], tuple[Helper, Process]]:
    """Screen and fit the helper curves of the variable `name`, and return those that have a fit."""
    calls = (Call(partial(_screen, name, key[0]), (each.rows,)) for key, each in sampled.items())
    screened = {}
    jobs: dict[_FitKey, Job] = {}
    for key, (helper, held) in zip(sampled, _chunks.run_calls(calls), strict=True):
        _give(held, warned)
        variable, label, rows = sampled[key]
        fit_key = (variable.name, label, helper.screen if held else None)
        screened[key] = helper, fit_key
        if fit_key not in fitted:
            work = partial(_fit_or_lack, variable.describe(label), variable.axis, helper.screen)
            jobs[fit_key] = Job(rows.source, (Survey.of,), work)
    for fit_key, outcome in zip(jobs, _chunks.run_jobs(jobs.values()), strict=True):
        if isinstance(outcome, str):
            warnings.warn(f"A helper cannot be fitted, and is left out. {outcome}", stacklevel=2)
        fitted[fit_key] = None if isinstance(outcome, str) else outcome
    return {
        key: (helper, process)
        for key, (helper, fit_key) in screened.items()
        if (process := fitted[fit_key]) is not None
    }


def _screen(name: str, helper: Helper, curves: Curves) -> tuple[Helper, dict[str, str]]:
    """Return the helper with its screen, and a warning if that takes out any points."""
    helper = helper._replace(screen=Screen.of_curves(curves))
    alerts = HeldAlerts(name)
    alerts.suspect(helper, curves.value[helper.screen.suspects(curves)])
    return helper, alerts.held


def _fit_or_lack(what: str, axis: Axis, screen: Screen, survey: Survey) -> Process | str:
    sound = survey.sample.keep(~screen.suspects(survey.sample))
    survey = replace(survey, sample=sound).take(np.flatnonzero(sound.counts))
    return lack(survey, what, axis, "pairs") or on_sample(DEFAULT, survey)


def _on_loaded(
    work: Callable[[Sample], Any],
    name: str,
    sources: Sources,
    processes: list[Process],
    time: Array,
    curves: Curves,
    *given: Any,
) -> tuple[Any, dict[str, str]]:
    """Return what `work` makes of the loaded curves, helper curves and columns; and warnings."""
    alerts = HeldAlerts(name)
    helpers, covariates = read_helpers(
        sources, given[: len(processes)], given[len(processes) :], alerts
    )
    panel = Panel(curves, helpers, covariates, time)
    return work(Sample(sources, processes, panel)), alerts.held


def _give(held: Mapping[str, str], warned: set[str]) -> None:
    for kind, message in held.items():
        warn_once(warned, kind, message)
