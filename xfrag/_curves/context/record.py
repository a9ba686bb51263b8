"""What a context is to consist of, what a fit knows about it, and its data.

The letters and the equations (C1), (C2), ... of this folder are those of docs/maths/context.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..data.curves import Curves
from ..process import Process
from .means import Doubt, Means
from .screen import Screen

#: From one curve to the next, the correlations of the terms that add up to the leading scores.
#: Their sums can mimic any memory of up to about 50 curves. Model files rely on these values.
RHO = np.array([0.0, 0.6, 0.9, 0.98])
#: The steps over which the slowest term fades.
MEMORY = 1 / (1 - RHO[-1])


class Helper(NamedTuple):
    """A variable that informs the curves: of the kind "curve", "number" or "category"."""

    name: str
    kind: str
    units: str = ""
    #: For another label of the variable itself: its dimension and that label.
    dim: str = ""
    label: str = ""
    #: The categories; or a number's mean and standard deviation.
    levels: tuple[str | float, ...] = ()
    screen: Screen = Screen()

    @property
    def title(self) -> str:
        return f"{self.dim}={self.label}" if self.dim else self.name


class Sources(NamedTuple):
    """What a context is to consist of. Nothing here is fitted."""

    #: As the user gave them.
    using: tuple[str, ...]
    neighbours: tuple[int, int]
    #: The usual time from one curve to the next, in seconds; 0 if there were no dates.
    step: float
    #: Those of the kind "curve" come first.
    helpers: tuple[Helper, ...]

    @property
    def curves(self) -> tuple[Helper, ...]:
        return tuple(each for each in self.helpers if each.kind == "curve")

    @property
    def covariates(self) -> tuple[Helper, ...]:
        return tuple(each for each in self.helpers if each.kind != "curve")


class Dependence(NamedTuple):
    """The distribution of the Q leading scores z of all variables, across curves."""

    #: C, (terms, Q, Q): the covariance of each term of `RHO`.
    terms: Array
    #: B, (features, Q): the regression on numbers and categories. A fit leaves it 0 for the
    #: variable's own scores, since `Context.effects` acts there.
    effects: Array
    #: E, (covariates, Q, Q): the variance that each explains, which returns where it is missing.
    explained: Array


@dataclass(frozen=True)
class Context:
    """A fitted context."""

    #: Less the helper curves that the fit left out.
    sources: Sources
    #: Of the curves less their regression on the helpers at the same point; then of each helper.
    processes: tuple[Process, ...]
    #: beta, (helper curves, G): the slopes of that regression; None if there is none.
    slopes: Array | None
    #: How many leading scores each process has in the `dependence`.
    leading: tuple[int, ...]
    #: None if the context did not help, so that curves are reconstructed as if alone.
    dependence: Dependence | None
    #: For all sources, and for each: the held-out RMSE with it, over that without it.
    gains: dict[str, float]
    #: (features, G), on the grid of the first process: what each feature adds to its mean.
    effects: Array | None = None
    #: What is not known of those effects, for a rare level or a missing covariate.
    doubt: Doubt | None = None

    def with_means(self, panel: Panel) -> Panel:
        """Equation (C18): give the curves of a panel the means that their covariates imply."""
        if self.effects is None:
            return panel
        x = panel.features()
        sizes = x[:, :0] if self.doubt is None else self.doubt.sizes(x, panel.is_missing())
        return panel._replace(means=Means(self.processes[0].grid, x @ self.effects, sizes))


class Panel(NamedTuple):
    """Consecutive curves, with all that may inform them."""

    curves: Curves
    helpers: tuple[Curves, ...]
    #: (n, features) for each number or category; a row of NaN where it is unknown.
    covariates: tuple[Array, ...]
    #: In steps from one curve to the next.
    time: Array
    #: None if the covariates leave the mean as it is.
    means: Means | None = None

    def take(self, rows: Array) -> Panel:
        helpers = tuple(each.take(rows) for each in self.helpers)
        covariates = tuple(each[rows] for each in self.covariates)
        means = self.means and self.means.take(rows)
        return Panel(self.curves.take(rows), helpers, covariates, self.time[rows], means)

    def keep_points(self, kept: Array) -> Panel:
        """Keep some of the points of the variable itself, and all of its context."""
        return self._replace(curves=self.curves.keep(kept))

    def features(self) -> Array:
        """Return the features x of all covariates side by side, with 0 for the unknown."""
        none = np.empty((len(self.time), 0))
        return np.nan_to_num(np.hstack([none, *self.covariates]))

    def is_missing(self) -> Array:
        """Tell which covariates are unknown for each curve: (n, covariates)."""
        return np.isnan(np.column_stack([each[:, 0] for each in self.covariates]))

    def lacks_neighbours(self, neighbours: tuple[int, int]) -> bool:
        """Tell whether there are points, but none in any curve's window that is near in time."""
        before, after = neighbours
        has_points = np.any([each.counts for each in (self.curves, *self.helpers)], axis=0)
        is_near = np.diff(self.time) <= MEMORY
        has_earlier = before > 0 and (is_near & has_points[:-1]).any()
        has_later = after > 0 and (is_near & has_points[1:]).any()
        return bool(has_points.any() and not has_earlier and not has_later)

    def informed(self, neighbours: tuple[int, int]) -> Array:
        """Tell which curves have anything to be reconstructed from."""
        before, after = neighbours
        points = np.sum([each.counts for each in (self.curves, *self.helpers)], axis=0)
        in_window = np.convolve(points, np.ones(before + after + 1))[after : after + len(points)]
        known = [~np.isnan(each[:, 0]) for each in self.covariates]
        return np.any([in_window > 0, *known], axis=0)
