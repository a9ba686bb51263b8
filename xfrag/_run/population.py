"""Load the curves on which a regression rests, with their covariates and their times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._curves.context.dependence import RUN
from .._curves.context.record import Helper
from .._curves.data.curves import Curves
from .._curves.effects.scores import most_functions
from .._curves.effects.shrunk import Covariate
from .._labels.read.helpers import covariate, helper_column, seconds_of_curves
from .._labels.read.variable import CurveVariable, Label
from .alerts import HelperAlerts
from .context import spread_rows, usual_step
from .task import Task

#: The information of all curves on their means has at most so many entries (256 MiB), and the
#: curves about so many points.
_ENTRIES = 2**25
_POINTS = 2**22


class Population(NamedTuple):
    """Curves that have points."""

    curves: Curves
    covariates: tuple[Covariate, ...]
    #: In steps; None if the curves are independent.
    time: Array | None
    #: The position of each curve's group.
    group: Array
    #: How many curves with points these stand for.
    n_at_hand: float


def load_population(
    task: Task,
    target: CurveVariable,
    label: Label,
    helpers: Sequence[Helper],
    in_order: bool,
    group: Array | None = None,
) -> Population:
    """Load all curves at `label` that have a `group`, or of each group as many as memory allows."""
    n = math.prod(target.curve_shape)
    group = np.zeros(n, int) if group is None else group
    points_each = target.array.size / n / math.prod(target.label_shape)
    count = min(_ENTRIES // most_functions(task.process) ** 2, int(_POINTS / points_each) + RUN)
    rows = _rows_of_groups(group, count, RUN if in_order else 1)
    if not len(rows):
        return Population(Curves(np.zeros(0), np.zeros(0), rows), (), None, rows, 0.0)

    curves = task.in_range(target.blocks(label).take(rows))
    n_at_hand = float(np.mean(curves.counts > 0) * np.count_nonzero(group >= 0))
    rows = rows[curves.counts > 0]
    alerts = HelperAlerts(target.name, task.alerts.given)
    covariates = []
    for helper in helpers:
        x = covariate(helper, np.asarray(helper_column(target, label, helper)[rows]), alerts)
        covariates.append(Covariate(np.nan_to_num(x), helper.kind == "category"))
    time = _time_in_steps(target)[rows] if in_order else None
    curves = curves.take(curves.counts > 0)
    return Population(curves, tuple(covariates), time, group[rows], n_at_hand)


def _rows_of_groups(group: Array, count: int, run: int) -> Array:
    """Thin the largest groups to the same size, such that `count` rows are left."""
    members = [np.flatnonzero(group == each) for each in np.unique(group[group >= 0])]
    kept = [np.zeros(0, int)]
    for done, rows in enumerate(sorted(members, key=len)):
        kept.append(rows[spread_rows(len(rows), count // (len(members) - done), run)])
        count -= len(kept[-1])
    return np.sort(np.concatenate(kept))


def _time_in_steps(target: CurveVariable) -> Array:
    seconds = seconds_of_curves(target)
    if seconds is None:
        return np.arange(math.prod(target.curve_shape), dtype=float)
    return (seconds - seconds[0]) / usual_step(seconds)
