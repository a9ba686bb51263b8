"""The context that a call asks for, and how each block gets it."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _keywords, _limits
from .._chunks import Blocks, Halo
from .._core.arrays import Array
from .._curves.context.record import Context, Helper, Panel, Sources
from .._curves.data.curves import Curves
from .._curves.methods import AUTO, DEFAULT, METHODS
from .._curves.process import Process
from .._labels.read.halo import surrounded
from .._labels.read.helpers import (
    covariate,
    helper_column,
    helper_curves,
    seconds_of_curves,
)
from .._labels.read.variable import CurveVariable, Label
from .._model.contents import Contents
from .._types import Names
from .alerts import HelperAlerts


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


def read_helpers(
    sources: Sources, curves: Sequence[Curves], columns: Sequence[Array], alerts: HelperAlerts
) -> tuple[tuple[Curves, ...], tuple[Array, ...]]:
    """Return the sound points of the helper curves, and the features of the covariates."""
    helpers = tuple(map(partial(_screened, alerts=alerts), sources.curves, curves))
    pairs = zip(sources.covariates, columns, strict=False)
    return helpers, tuple(covariate(helper, column, alerts) for helper, column in pairs)


def time_in_steps(target: CurveVariable, context: Context) -> Array | None:
    """Return the time of each curve in the steps of the fit, if the curves have dates."""
    seconds = seconds_of_curves(target)
    return None if seconds is None else seconds / (context.sources.step or usual_step(seconds))


def with_context(blocks: Blocks, target: CurveVariable, label: Label, context: Context) -> Blocks:
    """Add to each block what `unpack` needs."""
    sources = context.sources
    variables = [helper_curves(target, label, each) for each in sources.curves]
    helpers = [variable.blocks(its_label) for variable, its_label in variables]
    columns = [helper_column(target, label, each) for each in sources.covariates]
    if any(sources.neighbours) and (time := time_in_steps(target, context)) is not None:
        columns.append(time)
    return surrounded(blocks, helpers, columns, max(sources.neighbours))


def unpack(halo: Halo, context: Context, process: Process, alerts: HelperAlerts) -> Panel:
    """Read a block's halo. Its columns are the covariates, and then the time if there are dates."""
    curves, *given = halo.curves
    helpers, covariates = read_helpers(context.sources, given, halo.columns, alerts)
    has_dates = len(halo.columns) > len(covariates)
    time = halo.columns[-1] if has_dates else np.arange(len(curves), dtype=float)
    panel = Panel(curves, helpers, covariates, time)
    return panel.keep_points(process.in_range(curves.argument))
