"""Ridge regression of readings whose errors follow each other."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.ridge import NormalEquations, fit_ridge

#: Candidates for how many steps the errors last.
_LENGTHS = np.geomspace(0.25, 256, 11)
#: So many readings show which.
_SAMPLE = 4096
#: A design is built for so many steps at a time, which bounds its memory.
_ROWS = 1024
#: The penalties barely move after so many of MacKay's updates.
_UPDATES = 8

#: Returns the columns (n, p) of a regression at n steps.
Design = Callable[[Array], Array]


class Whitening(NamedTuple):
    """For each reading but the first: its correlation with the one before."""

    phi: Array

    @classmethod
    def likeliest(cls, t: Array, residual: Array) -> "Whitening":
        """Fit a rough Markov term to residuals at the steps `t`."""
        spacing = np.diff(t[:_SAMPLE])
        residual = residual[:_SAMPLE] - residual[:_SAMPLE].mean()
        phi = np.exp(-spacing / _LENGTHS[:, None])
        squares = np.mean((residual[1:] - phi * residual[:-1]) ** 2 / (1 - phi**2), axis=1)
        deviance = squares * np.exp(np.log(1 - phi**2).mean(axis=1))
        return cls(np.exp(-np.diff(t) / _LENGTHS[deviance.argmin()]))

    def __call__(self, columns: Array, first: int = 0) -> Array:
        """Equation (S3): the standardised innovations of consecutive readings, from `first` on."""
        phi = self.phi[first : first + len(columns) - 1, None]
        innovations = -phi * columns[:-1]
        innovations += columns[1:]
        innovations /= np.sqrt(1 - phi**2)
        return innovations


def regress(design: Design, group: Array, t: Array, y: Array, whiten: Whitening) -> Array:
    """Return the coefficients of the design. Each `group` of columns has a penalty of its own.

    A level and a trend are fitted too, so that they do not leak into the columns.
    """
    unit = y.std()
    standard = (y - y.mean()) / unit
    products = np.zeros((len(group) + 3,) * 2)
    for first in range(0, len(t) - 1, _ROWS):
        rows = slice(first, first + _ROWS + 1)
        trend = (t[rows] - t[0]) / (t[-1] - t[0])
        columns = np.column_stack([np.ones(len(trend)), trend, design(t[rows]), standard[rows]])
        innovations = whiten(columns, first)
        products += innovations.T @ innovations
    # What is left of the products once the level and the trend are regressed out.
    products = products[2:, 2:] - products[2:, :2] @ np.linalg.solve(
        products[:2, :2], products[:2, 2:]
    )
    if products[-1, -1] <= np.finfo(float).eps * len(t):
        return np.zeros(len(group))
    sums = NormalEquations(products[:-1, :-1], products[:-1, -1], products[-1, -1], len(t) - 3)
    return unit * fit_ridge(sums, np.unique(group, return_inverse=True)[1], _UPDATES).b


def evaluate(design: Design, coefficients: Array, size: int) -> Array:
    """Return the fit at all `size` steps."""
    pieces = (np.arange(first, min(first + _ROWS, size)) for first in range(0, size, _ROWS))
    return np.concatenate([design(steps) @ coefficients for steps in pieces])
