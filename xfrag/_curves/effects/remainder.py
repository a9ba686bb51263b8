"""What is left of curves once the effects of their covariates are taken out."""

import numpy as np

from ..._core.arrays import Array, locate
from ..data.curves import Curves
from ..data.survey import Survey
from ..likelihood.fit import fit_with_errors
from ..predictor import Options
from ..process import Process


def effect_at_points(grid: Array, effects: Array, x: Array, curves: Curves) -> Array:
    """Equation (A1): the sum of `effects` (F, G) for features x (n, F), at each curve's points."""
    return at_points(grid, x @ effects, curves)


def at_points(grid: Array, on_grid: Array, curves: Curves) -> Array:
    """Evaluate each curve's own function, `on_grid` (n, G), at its points."""
    cell, fraction = locate(grid, curves.argument)
    left = on_grid[curves.owner, cell]
    right = on_grid[curves.owner, cell + 1]
    return (1 - fraction) * left + fraction * right


def fit_remainder(
    grid: Array, curves: Curves, explained: Array, options: Options = Options()
) -> Process:
    """Fit the default estimator, over all of `grid`, to the curves less an `explained` part."""
    survey = Survey.of(curves.with_values(curves.value - explained))
    ends = Survey.of_points(grid[np.array([0, -1])])
    return fit_with_errors(survey.spanning(ends), options)[0]
