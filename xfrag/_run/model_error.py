"""Draws of which each has a model of its own."""

from dataclasses import replace

import numpy as np

from .._chunks import Block
from .._core.arrays import WHOLE_LINE, Array
from .._curves.extension import extended
from .._curves.fit import Fit
from .._curves.model_error import drawn_fits
from .._labels.read.variable import CurveVariable, Label
from .._threads import one_thread
from .drawn import draw_block
from .population import load_population
from .task import Task

#: The streams of the draws lie this far apart, since each takes a few neighbouring numbers.
_STREAMS_APART = 4


@one_thread()
def models_for(
    task: Task, target: CurveVariable, label: Label, n_draws: int, stream: int
) -> list[Fit]:
    """Read the curves at `label`, and draw a fit for each draw."""
    context = task.fit.context
    helpers = context.sources.covariates if context else ()
    in_order = bool(context and any(context.sources.neighbours))
    curves, covariates, time, _, n_curves = load_population(task, target, label, helpers, in_order)
    process = task.process
    curves = curves.within(process.measured_range or WHOLE_LINE)
    if not len(curves.value):
        task.alerts.once(
            f"no model error {target.name}",
            f"model_error=True takes the model's error from the curves at hand, and "
            f"{target.describe(label)} has no readings. Any draws there lack that error; pass "
            "the curves of the fit too.",
        )
        return [task.fit] * n_draws
    # A regression knows nothing where no curve was read, so each drawn fit is carried on instead.
    measured = process.on(process.measured_grid) if process.measured_range else process
    fit = task.fit._replace(process=measured)
    return [
        each._replace(process=extended(each.process, process.grid[0], process.grid[-1]))
        for each in drawn_fits(fit, curves, covariates, time, n_curves, stream, n_draws)
    ]


def draw_under_models(
    task: Task, fits: list[Fit], stream: int, add_noise: bool, block: Block
) -> list[Array]:
    """As `draw_block`, with one draw under each of the `fits`."""
    draws = [
        draw_block(replace(task, fit=fit), 1, stream ^ (_STREAMS_APART * number), add_noise, block)
        for number, fit in enumerate(fits, 1)
    ]
    return [np.concatenate([each for (each,) in draws], axis=1)]
