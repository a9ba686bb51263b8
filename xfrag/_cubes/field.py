"""The model of one plain field, and its fill."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._series.blend.model import Filled
from .basis import REAL, Basis, Grid
from .depth import depth_features
from .errors import Cells, Errors
from .gaps import Gaps
from .kriging import Kriging
from .learning import learn
from .nearby import Nearby
from .patterns import Patterns
from .spectrum import Spectrum
from .spread import Spread

#: The solver's steps for a first look at a cube, and for a fill.
_FIRST_STEPS = 8
_STEPS = 20
#: The size of the errors is fitted on at most so many cells.
_SAMPLE = 20_000
#: The seasons are fitted if no combination of them is this many times weaker than another.
_CONDITION = 10.0


class FieldFit(NamedTuple):
    """All but the first two are in units of the `scale`, about the `centre`."""

    centre: float
    #: 0 for a field with one value, which has nothing else.
    scale: float
    spectrum: Spectrum | None = None
    patterns: Patterns | None = None
    #: As in `Spread`.
    usual: float = 1.0
    errors: Errors | None = None
    #: (1 + q, Y, X): the level of each pixel, and its coefficients on the first q seasons.
    mean: Array | None = None


class Fitted(NamedTuple):
    """A fit, and what it has worked out that a fill of the same cube can use."""

    fit: FieldFit
    #: The fill and its standard error at the hidden cells.
    held_out: Filled
    basis: Basis | None = None
    #: The standardised cube, with a first fill of its gaps.
    first: Array | None = None


def fit_field(grid: Grid, values: Array, hidden: Array, for_other_dates: bool) -> Fitted:
    """Fit to the `values` that are neither NaN nor `hidden`, and calibrate on the latter."""
    seen = ~np.isnan(values)
    centre = float(values[seen].mean())
    scale = float(values[seen].std()) if np.ptp(values[seen]) else 0.0
    kept = seen & ~hidden
    if not scale:
        return Fitted(FieldFit(float(values[seen][0]), 0.0), _constant(values[seen][0], hidden))
    y = _standardised(values, centre, scale)
    basis = Basis(_with_known_seasons(grid, kept))
    random = np.random.default_rng(0)
    gaps = Gaps.of(grid, kept)
    spectrum, spread, u, simulated = learn(basis, y * kept, gaps, random)

    S = spectrum.power(basis)
    patterns = Patterns.fit(basis, basis.forward(u + simulated) / np.sqrt(S), for_other_dates)
    x = spread.restored(Kriging(basis, S, patterns).completed(u, gaps, _FIRST_STEPS))

    cells = ~kept & seen.any(axis=0)
    depth = depth_features(basis, spectrum, gaps, cells)
    held_out = Cells(depth[hidden[cells]], spread.sigma[hidden], x[hidden])
    some = _sample(len(depth), random)
    tried = _sample(len(held_out.value), random)
    missed = (x - y)[hidden][tried]
    errors = Errors.fit(depth[some], simulated[cells][some], held_out.take(tried), missed)

    first = np.where(seen, y, x)
    mean = _mean(basis.grid, first) if for_other_dates else None
    fit = FieldFit(centre, scale, spectrum, patterns, spread.usual, errors, mean)
    return Fitted(fit, _filled(fit, held_out, []), basis, first)


def fill_field(
    fitted: Fitted | FieldFit, grid: Grid, values: Array, cells: Array, noise: Iterable[Array]
) -> Filled:
    """Equation (F1): fill the missing `cells`, with a draw for each cube of white `noise`."""
    fit = fitted.fit if isinstance(fitted, Fitted) else fitted
    seen = ~np.isnan(values)
    if fit.spectrum is None or fit.errors is None:
        # What was constant says nothing of a field that is not.
        value = fit.centre if (values[seen] == fit.centre).all() else np.nan
        return _constant(value, cells, sum(1 for _ in noise))
    y = _standardised(values, fit.centre, fit.scale)
    gaps = Gaps.of(grid, seen)
    if isinstance(fitted, Fitted) and fitted.basis and fitted.first is not None:
        basis = fitted.basis
        spectrum = fit.spectrum
        mean = np.zeros((1, 1, 1), REAL)
        S = spectrum.power(basis)
        first = fitted.first
    else:
        assert fit.mean is not None
        basis = Basis(grid.without_seasons())
        spectrum = fit.spectrum.of_anomalies()
        mean = np.tensordot(_design(grid)[:, : len(fit.mean)], fit.mean, 1).astype(REAL)
        S = spectrum.power(basis)
        guess = Nearby(basis, seen).guess(y - mean)
        first = Kriging(basis, S).completed(guess, gaps, _FIRST_STEPS)

    spread = Spread.of(basis, first, seen, fit.usual, levels=isinstance(fitted, Fitted))
    u = Kriging(basis, S, fit.patterns).completed(spread.evened(first), gaps, _STEPS)
    x = mean + spread.restored(u)
    known = Cells(depth_features(basis, spectrum, gaps, cells), spread.sigma[cells], x[cells])
    size = fit.errors.of_model(known.depth)
    return _filled(fit, known, [each[cells] / size for each in _errors(basis, S, gaps, noise)])


def _errors(basis: Basis, S: Array, gaps: Gaps, noise: Iterable[Array]) -> Iterable[Array]:
    """Equation (F16): simulate a field from each cube of `noise`, and yield the error of its fill."""
    nearby = None
    kriging = Kriging(basis, S)
    for white in noise:
        nearby = nearby or Nearby(basis, gaps.seen)
        simulated = basis.filtered(white, kriging.root)
        yield simulated - kriging.completed(nearby.guess(simulated), gaps, _STEPS)


def _filled(fit: FieldFit, cells: Cells, errors: list[Array]) -> Filled:
    assert fit.errors is not None
    value = fit.centre + fit.scale * cells.value.astype(float)
    stderr = fit.scale * fit.errors.stderr(cells).astype(float)
    return Filled(value, stderr, np.reshape(errors, (len(errors), len(value))))


def _constant(value: float, cells: Array, n_draws: int = 0) -> Filled:
    values = np.full(cells.sum(), value, float)
    return Filled(values, 0 * values, np.zeros((n_draws, len(values))))


def _standardised(values: Array, centre: float, scale: float) -> Array:
    return np.nan_to_num((values - centre) / scale).astype(REAL)


def _design(grid: Grid) -> Array:
    return np.c_[np.ones(len(grid.t)), grid.seasons]


def _with_known_seasons(grid: Grid, seen: Array) -> Grid:
    """Keep the harmonics that the dates of the images with readings can tell apart."""
    H = _design(grid)[seen.any(axis=(1, 2))]
    q = grid.seasons.shape[1]
    while q and (len(H) <= 2 * q or np.linalg.cond(H[:, : 1 + q]) > _CONDITION):
        q -= 2
    return grid._replace(seasons=grid.seasons[:, :q])


def _mean(grid: Grid, x: Array) -> Array:
    """Equation (F17): regress each pixel of the filled cube on the constant and the seasons."""
    return np.tensordot(np.linalg.pinv(_design(grid)).astype(REAL), x, 1)


def _sample(n: int, random: np.random.Generator) -> Array:
    return random.choice(n, min(n, _SAMPLE), replace=False)
