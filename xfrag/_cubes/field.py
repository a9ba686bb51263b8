"""The model of one plain field, and its fill."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._series.blend.model import Filled
from .basis import REAL, Basis, Grid
from .clouds import copied_clouds
from .depth import depth_features
from .errors import Cells, Errors
from .gaps import Gaps
from .kriging import Kriging
from .learning import learn
from .nearby import PIXELS, Nearby
from .patterns import Patterns
from .spectrum import Spectrum
from .spread import Spread

#: The solver's steps for a first look at a cube, and for a fill.
_FIRST_STEPS = 8
_STEPS = 20
#: What the fit missed under the copied clouds is spread over these scales in time and in space.
#: Otherwise the step between those readings and the first fill beside them would pass for spread.
_MENDED = ((0.0, np.inf), PIXELS, (0.0, 4.0))
#: So many steps of the solver then take back what the spectrum does not support.
_MENDING_STEPS = 4
#: The size of the errors is fitted on at most so many cells of each kind.
_SAMPLE = 10_000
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

    def standardised(self, values: Array) -> Array:
        return np.nan_to_num((values - self.centre) / self.scale).astype(REAL)

    def filled(self, cells: Cells, errors: list[Array]) -> Filled:
        assert self.errors is not None
        assert self.spectrum is not None
        value = self.centre + self.scale * cells.value.astype(float)
        # The spectrum of a very smooth field has more than the readings' variance, which is 1.
        least = cells.sigma * np.sqrt(cells.lost / max(self.spectrum.theta.sum(), 1))
        stderr = self.scale * np.maximum(self.errors.stderr(cells), least).astype(float)
        return Filled(value, stderr, np.reshape(errors, (len(errors), len(value))))


class Head(NamedTuple):
    """What a fit has worked out, and a fill of the same cube need not do again."""

    basis: Basis
    #: The standardised cube, with a first fill of its gaps.
    first: Array


def fit_field(
    grid: Grid, values: Array, hidden: Array, for_other_dates: bool
) -> tuple[FieldFit, Filled, Head | None]:
    """Fit to the `values` that are neither NaN nor `hidden`, and also return the latter's fill."""
    seen = ~np.isnan(values)
    readings = values[seen]
    if not np.ptp(readings):
        return FieldFit(float(readings[0]), 0.0), _constant(readings[0], hidden, 0), None
    fit = FieldFit(float(readings.mean()), float(readings.std()))
    y = fit.standardised(values)
    gaps = Gaps.of(grid, seen & ~hidden)
    basis = Basis(_with_known_seasons(grid, gaps.seen))
    random = np.random.default_rng(0)
    spectrum, spread, u, simulated = learn(basis, y * gaps.seen, gaps, random)

    S = spectrum.power(basis)
    patterns = Patterns.fit(basis, basis.forward(u + simulated) / np.sqrt(S), for_other_dates)
    fit = fit._replace(spectrum=spectrum, patterns=patterns, usual=spread.usual)
    x = spread.restored(Kriging(basis, S, patterns).completed(u, gaps, _FIRST_STEPS))

    missing = ~gaps.seen & seen.any(axis=0)
    depth, lost = depth_features(basis, spectrum, gaps, missing)
    held_out = Cells(depth[hidden[missing]], lost[hidden[missing]], spread.sigma[hidden], x[hidden])
    simulated = simulated[missing]
    del u, spread, gaps, lost  # What follows is the peak of the memory.
    # Errors under one cloud are alike, so a second set of clouds steadies their size.
    also_hidden = copied_clouds(seen, random, spared=hidden.max(axis=(1, 2)))
    second = _cells(fit, basis, spectrum, y, seen & ~also_hidden, also_hidden, _FIRST_STEPS)[0]
    tried = Cells(*map(np.concatenate, zip(held_out, second, strict=True)))
    missed = tried.value - np.r_[y[hidden], y[also_hidden]]
    some = _sample(len(depth), random)
    few = _sample(len(missed), random)
    errors = Errors.fit(depth[some], simulated[some], tried.take(few), missed[few], len(readings))

    mended = np.where(seen, y, x + Nearby(basis, seen, _MENDED).guess((y - x) * hidden))
    first = Kriging(basis, S).completed(mended, Gaps.of(grid, seen), _MENDING_STEPS)
    fit = fit._replace(errors=errors, mean=_mean(basis.grid, first) if for_other_dates else None)
    return fit, fit.filled(held_out, []), Head(basis, first)


def fill_field(
    fit: FieldFit,
    grid: Grid,
    values: Array,
    wanted: Array,
    noise: Iterable[Array] = (),
    head: Head | None = None,
) -> Filled:
    """Equation (F1): fill the `wanted` cells, with a draw for each cube of white `noise`."""
    seen = ~np.isnan(values)
    if fit.spectrum is None or fit.errors is None:
        # What was constant says nothing of a field that is not.
        value = fit.centre if (values[seen] == fit.centre).all() else np.nan
        return _constant(value, wanted, sum(1 for _ in noise))
    y = fit.standardised(values)
    if head is None:
        assert fit.mean is not None
        basis = Basis(grid.without_seasons())
        spectrum = fit.spectrum.of_anomalies()
        mean = np.tensordot(_design(grid)[:, : len(fit.mean)], fit.mean, 1).astype(REAL)
        cells, gaps = _cells(fit, basis, spectrum, y - mean, seen, wanted, _STEPS, levels=False)
        cells = cells._replace(value=cells.value + mean[wanted])
    else:
        basis = head.basis
        spectrum = fit.spectrum
        cells, gaps = _cells(fit, basis, spectrum, y, seen, wanted, _STEPS, first=head.first)
    size = np.maximum(fit.errors.of_model(cells.depth), np.sqrt(cells.lost))
    errors = _errors(basis, spectrum, gaps, noise)
    return fit.filled(cells, [each[wanted] / size for each in errors])


def _cells(
    fit: FieldFit,
    basis: Basis,
    spectrum: Spectrum,
    y: Array,
    seen: Array,
    wanted: Array,
    steps: int,
    levels: bool = True,
    first: Array | None = None,
) -> tuple[Cells, Gaps]:
    """Condition on `y` where it is `seen`. It may hold the `levels` of its pixels."""
    gaps = Gaps.of(basis.grid, seen)
    S = spectrum.power(basis)
    if first is None:
        first = Nearby(basis, seen).guess(y)
        first = Kriging(basis, S).completed(first, gaps, _FIRST_STEPS)
    spread = Spread.of(basis, first, seen, fit.usual, levels)
    u = Kriging(basis, S, fit.patterns).completed(spread.evened(first), gaps, steps)
    depth, lost = depth_features(basis, spectrum, gaps, wanted)
    return Cells(depth, lost, spread.sigma[wanted], spread.restored(u)[wanted]), gaps


def _errors(
    basis: Basis, spectrum: Spectrum, gaps: Gaps, noise: Iterable[Array]
) -> Iterator[Array]:
    """Equation (F16): simulate a field from each cube of `noise`, and yield its fill's error."""
    kriging = nearby = None
    for white in noise:
        kriging = kriging or Kriging(basis, spectrum.power(basis))
        nearby = nearby or Nearby(basis, gaps.seen)
        simulated = basis.filtered(white, kriging.root)
        yield simulated - kriging.completed(nearby.guess(simulated), gaps, _STEPS)


def _constant(value: float, cells: Array, n_draws: int) -> Filled:
    values = np.full(cells.sum(), value, float)
    return Filled(values, 0 * values, np.zeros((n_draws, len(values))))


def _design(grid: Grid) -> Array:
    return np.c_[np.ones(len(grid.t)), grid.seasons]


def _with_known_seasons(grid: Grid, seen: Array) -> Grid:
    """Keep the harmonics that repeat, and that the dates with readings can tell apart."""
    H = _design(grid)[seen.any(axis=(1, 2))]
    q = grid.n_repeating
    while q and (len(H) <= 2 * q or np.linalg.cond(H[:, : 1 + q]) > _CONDITION):
        q -= 2
    return grid._replace(seasons=grid.seasons[:, :q])


def _mean(grid: Grid, x: Array) -> Array:
    """Equation (F17): regress each pixel of the filled cube on the constant and the seasons."""
    return np.tensordot(np.linalg.pinv(_design(grid)).astype(REAL), x, 1)


def _sample(n: int, random: np.random.Generator) -> Array:
    return random.choice(n, min(n, _SAMPLE), replace=False)
