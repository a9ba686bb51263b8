"""The standard error of a fill: the model's own, times a factor learnt under copied clouds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.calibration import MEAN_SIZE
from .._core.error_size import DOUBT, gamma_regression, tail_factor

#: Errors under one cloud are alike, so n of them count as n to this power.
_INDEPENDENT = 0.55
#: A size that is expected beforehand counts as so many errors, in the doubt about the estimate.
_PRIOR_ERRORS = 1.0
#: So few readings can be fitted by chance, and leave an error as large as their own spread.
_UNKNOWNS = 8.0


class Size(NamedTuple):
    """A standard deviation exp(X b), with each column of X kept to the range that was seen."""

    low: Array
    high: Array
    centre: Array
    b: Array

    @classmethod
    def fit(cls, X: Array, errors: Array, weight: float) -> Size:
        """Fit to `errors` whose size is expected to be 1. The first column of X is 1."""
        if not len(errors):
            return cls(*np.zeros((4, X.shape[1])))
        X = X.astype(float)
        centre = np.r_[0, X[:, 1:].mean(axis=0)]
        size = np.abs(errors) / MEAN_SIZE
        b = gamma_regression(X - centre, size, np.full(len(X), weight), np.zeros(len(centre)))
        return cls(X.min(axis=0), X.max(axis=0), centre, b)

    def at(self, X: Array) -> Array:
        low, high, centre, b = (each.astype(X.dtype) for each in self)
        return np.exp((np.clip(X, low, high) - centre) @ b)


class Cells(NamedTuple):
    """What is known of some missing cells: their `depth_features`, their spread and their fill."""

    depth: Array
    lost: Array
    sigma: Array
    value: Array

    def take(self, chosen: Array) -> Cells:
        return Cells(*(each[chosen] for each in self))

    @property
    def features(self) -> Array:
        return np.column_stack([self.depth, np.log(self.sigma), np.arcsinh(self.value)])


class Errors(NamedTuple):
    #: The size of simulated errors over their rough standard error, and of real ones over that.
    simulated: Size
    real: Size
    #: How much further the tails of the real errors reach than those of a normal distribution.
    tail: float
    #: The variance that is added for the doubt about the model.
    doubt: float = 0.0

    @classmethod
    def fit(
        cls, depth: Array, simulated: Array, held_out: Cells, errors: Array, n_readings: int
    ) -> Errors:
        """Equation (F15), from `simulated` errors at cells of some `depth`, and real `errors`."""
        none = Size.fit(held_out.features[:0], errors[:0], 0)
        model = cls(Size.fit(depth, simulated / np.exp(depth[:, 1]), 1), none, 1.0)
        n = len(errors) ** _INDEPENDENT
        weight = n / max(len(errors), 1)
        real = Size.fit(held_out.features, errors / model.stderr(held_out), weight)
        model = model._replace(real=real)
        z = errors / model.stderr(held_out)
        widened = 1 + DOUBT / np.sqrt(n + _PRIOR_ERRORS)
        tail = widened * tail_factor(z, np.full(len(z), weight), 1.0)
        return model._replace(tail=tail, doubt=(_UNKNOWNS / n_readings) ** 2)

    def of_model(self, depth: Array) -> Array:
        """Return the standard error of a fill of the stationary normal field."""
        return np.exp(depth[:, 1]) * self.simulated.at(depth)

    def stderr(self, cells: Cells) -> Array:
        size = cells.sigma * self.of_model(cells.depth) * self.real.at(cells.features)
        return np.sqrt((self.tail * size) ** 2 + self.doubt)
