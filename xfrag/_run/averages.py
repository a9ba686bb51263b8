"""The averages of the groups of one label, with their errors, intervals and draws."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.draws import normals
from .._core.summary import drawn, summary
from .._curves.effects.average import averages, student_factor, within_groups
from .._curves.effects.shrunk import Covariate
from .._curves.extension import extended_means
from .._curves.model_error import about_effects
from .population import Population
from .task import Task


class AverageOptions(NamedTuple):
    n_groups: int
    n_draws: int
    has_interval: bool
    #: Whether the covariance may be fitted again, to what the groups and covariates leave.
    refits: bool

    def blank(self, n_points: int) -> dict[str, Array]:
        """Return the fields of a result, as NaN. Each has a row for each group."""
        names = ("value", "stderr", *("lower", "upper") * self.has_interval)
        shapes = dict.fromkeys(names, (self.n_groups, n_points))
        out = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
        if self.n_draws:
            out["draws"] = np.full((self.n_groups, self.n_draws, n_points), np.nan)
        return out


def average_fields(
    task: Task, population: Population, options: AverageOptions, stream: int
) -> dict[str, Array]:
    """Return the fields on the task's grid. A group without readings stays NaN."""
    assert task.grid is not None
    out = options.blank(len(task.grid.points))
    curves, covariates, time, group, _ = population
    present = np.unique(group)
    if not len(present) or not len(task.points):
        return out
    is_member = group[:, None] == present
    if len(present) > 1:
        covariates = (Covariate(1.0 * is_member, is_category=True), *covariates)
    process = about_effects(task.fit)
    if process.measured_range and process.in_measured_range(curves.argument).all():
        # A regression knows nothing where no curve was read, so its result is carried on instead.
        process = process.on(process.measured_grid)
    is_extended = not process.in_range(task.points).all()
    if covariates and options.refits:
        process = within_groups(process, curves, covariates)
    points = process.grid if is_extended else task.points
    widening = student_factor(covariates, len(curves)) if options.refits else 1.0
    task.check_moments(process.mean, np.diag(process.whole_covariance))
    estimate = averages(process, curves, covariates, time, is_member, points, task.scale, widening)
    if is_extended:
        estimate = extended_means(estimate, process.grid, task.points)
        if estimate.gaussian:
            task.check_moments(estimate.gaussian.value, estimate.gaussian.variance)

    constraints = task.output.constraints
    obeying = constraints.obeyed(estimate.value, estimate.variance)
    estimate = estimate._replace(value=obeying, gaussian=estimate.gaussian or estimate)
    fields = summary(estimate, constraints, task.output.interval)
    if options.n_draws:
        shared = normals(stream, np.zeros(1, int), options.n_draws, estimate.n_normals)
        fields["draws"] = drawn(estimate, constraints, shared)
    for name, values in fields.items():
        out[name][present, ..., task.columns] = values
    return out
