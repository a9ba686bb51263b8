"""What a fit knows about a curve's context, and the data that the context consists of."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..data.curves import Curves
from ..process import Process

#: From one curve to the next, the correlations of the terms that add up to the leading scores.
CORRELATIONS = np.array([0.0, 0.6, 0.9, 0.98])


class Helper(NamedTuple):
    """A variable that informs the curves: of the kind "curve", "number" or "category"."""

    name: str
    kind: str
    units: str = ""
    #: For another label of the variable itself: its dimension and that label.
    dim: str = ""
    label: str = ""
    #: The categories; or a number's mean and standard deviation.
    levels: tuple[Any, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.dim}={self.label}" if self.dim else self.name


class Dependence(NamedTuple):
    """The distribution of the Q leading scores of all variables, across curves."""

    #: (terms, Q, Q): the covariance of each term of `CORRELATIONS`.
    terms: Array
    #: (features, Q): the regression on numbers and categories.
    effects: Array
    #: (covariates, Q, Q): the variance that each explains, which returns where it is missing.
    explained: Array


@dataclass(frozen=True)
class Context:
    #: As the user gave them.
    using: tuple[str, ...]
    neighbours: tuple[int, int]
    #: The usual time from one curve to the next, in seconds; 0 if there were no dates.
    step: float
    #: Those of the kind "curve" come first.
    helpers: tuple[Helper, ...]
    #: Of the curves less their regression on the helpers at the same point; then of each helper.
    processes: tuple[Process, ...] = ()
    #: (helper curves, G): the slopes of that regression.
    slopes: Array | None = None
    #: How many leading scores each process has in the `dependence`.
    leading: tuple[int, ...] = ()
    #: None if the context did not help, so that curves are reconstructed as if alone.
    dependence: Dependence | None = None
    #: For all sources, and for each: the held-out RMSE with it, over that without it.
    gains: dict[str, float] = field(default_factory=dict)


class Panel(NamedTuple):
    """Consecutive curves, with all that may inform them."""

    curves: Curves
    helpers: tuple[Curves, ...]
    #: (n, features) for each number or category; a row of NaN where it is unknown.
    covariates: tuple[Array, ...]
    #: In steps from one curve to the next.
    time: Array

    def take(self, rows: Array) -> Panel:
        helpers, covariates = (
            (each.take(rows) for each in self.helpers),
            (each[rows] for each in self.covariates),
        )
        return Panel(self.curves.take(rows), tuple(helpers), tuple(covariates), self.time[rows])

    def informed(self, neighbours: tuple[int, int]) -> Array:
        """Tell which curves have anything to be reconstructed from."""
        seen = np.sum([each.counts for each in (self.curves, *self.helpers)], axis=0)
        before, after = neighbours
        near = np.convolve(seen, np.ones(before + after + 1))[after : after + len(self.time)] > 0
        return np.any([near, *(~np.isnan(each[:, 0]) for each in self.covariates)], axis=0)
