"""The model of a group of series: the candidates, their weights, and the size of its errors."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, divide
from ..._core.calibration import COVERAGE, Z95
from ..clock import Clock
from ..runs import gap_lengths
from .candidates import ALONE, ROOTED, Candidates, Fills
from .cuts import cut_like, number_of_cuts
from .error_size import ErrorSize
from .signals import Baseline, signals
from .trials import Trials
from .weights import fit_weights, gap_class, prior_weights

#: The errors of the joint process are standardised by their spread over so many draws at least.
_LEAST_DRAWS = 16


class Filled(NamedTuple):
    """The fill and its standard error (T, series); errors of variance 1 (draws, T, series)."""

    value: Array
    stderr: Array
    errors: Array


class HeldOut(NamedTuple):
    """The fills of readings that neither the candidates nor their weights saw, one a row."""

    cut: Array
    step: Array
    column: Array
    value: Array
    stderr: Array


class Blend(NamedTuple):
    #: The numbers of its S series in the table: first those that it fills, and then their helpers.
    columns: Array
    #: (S,): each series is standardised by these.
    centre: Array
    unit: Array
    candidates: Candidates
    baseline: Baseline
    #: The others have a row for each series that is filled. (series, classes, candidates):
    weights: Array
    #: The factor on `Fills.lost` that restores the mean of the rooted process.
    kappa: Array
    error_size: ErrorSize
    n_readings: Array

    @classmethod
    def fit(
        cls, table: Array, columns: Array, n_filled: int, gaps: Array, clock: Clock
    ) -> "tuple[Blend, HeldOut]":
        """Fit to the `columns` of a table, for gaps like `gaps`."""
        values = table[:, columns]
        centre = np.nanmean(values, axis=0)
        unit = np.nanstd(values, axis=0)
        values = (values - centre) / unit
        seen = ~np.isnan(values)
        candidates = Candidates.fit(values, n_filled, clock)[0]
        baseline = Baseline.of(values, clock.period)

        random = np.random.default_rng(0)
        n_cuts = number_of_cuts(seen)
        cuts = [cut_like(gaps[:, columns], seen, clock.period, random) for _ in range(n_cuts)]
        trials = Trials.concatenate(
            [Trials.of(values, each, n_filled, clock, baseline, candidates) for each in cuts]
        )
        # A cut that leaves a series constant has no standard errors to learn from.
        trials = trials.take(trials.stderr > 0)

        n_readings = seen.sum(axis=0)[:n_filled]
        prior = prior_weights(candidates.available[:n_filled], n_readings)
        root_squares = _by_series(trials, trials.root_error**2, n_filled)
        kappa = divide(root_squares, _by_series(trials, trials.lost, n_filled))
        trials.errors[:, ROOTED] += kappa[trials.series] * trials.lost
        errors = _unseen_errors(trials, prior, clock.period)
        trials = trials._replace(stderr=trials.stderr * _student(n_readings)[trials.series])
        error_size = ErrorSize.fit(trials, errors, n_filled)
        weights = fit_weights(trials, prior, clock.period)

        k = trials.series
        value = centre[k] + unit[k] * (values[trials.step, k] + errors)
        stderr = unit[k] * error_size.stderr(k, trials.stderr, trials.signals)
        blend = cls(
            columns, centre, unit, candidates, baseline, weights, kappa, error_size, n_readings
        )
        return blend, HeldOut(trials.cut, trials.step, columns[k], value, stderr)

    @property
    def filled_columns(self) -> Array:
        return self.columns[: len(self.weights)]

    def fill(self, table: Array, clock: Clock, n_draws: int, random: np.random.Generator) -> Filled:
        """Fill the `filled_columns` of a table, with the standard errors of equation (S19)."""
        n_filled = len(self.weights)
        fills = self.candidates.fills((table[:, self.columns] - self.centre) / self.unit, clock)
        missing = fills.guess.missing[:, :n_filled]
        steps, series = np.nonzero(missing)
        at = steps, series
        candidates = fills.values[:, steps, series].T
        candidates[:, ROOTED] += self.kappa[series] * fills.lost[at]
        w = self.weights[series, gap_class(gap_lengths(missing)[at], clock.period)]
        blend = (w * candidates).sum(axis=1)

        alone = fills.guess.stderr[at] * _student(self.n_readings)[series]
        foretold = self.error_size.stderr(
            series, alone, signals(fills, self.baseline, clock.period, at)
        )
        # The error is at least the spread of the candidates, which a wild helper sets apart.
        disagreement = np.sqrt((w * (candidates - blend[:, None]) ** 2).sum(axis=1))

        value = table[:, self.filled_columns]
        value[at] = self.centre[series] + self.unit[series] * blend
        stderr = np.zeros(value.shape)
        stderr[at] = self.unit[series] * np.maximum(foretold, disagreement)
        errors = np.zeros((n_draws, *value.shape))
        if n_draws and len(steps):
            # A candidate that does not apply repeats the series alone.
            share_alone = w[:, ALONE] + (w * ~self.candidates.available[series]).sum(axis=1)
            errors[:, steps, series] = self._draw_z(fills, at, share_alone, n_draws, random)
        return Filled(value, stderr, errors)

    def _draw_z(
        self,
        fills: Fills,
        at: tuple[Array, Array],
        share_alone: Array,
        n_draws: int,
        random: np.random.Generator,
    ) -> Array:
        """Equation (S20): draw errors (draws, points) of unit variance, as the models tie them."""
        steps, series = at
        alone = np.empty((n_draws, len(steps)))
        for k in np.unique(series):
            errors = self.candidates.alone[k].errors(fills.guess.missing[:, k], n_draws, random)
            alone[:, series == k] = errors[steps[series == k]].T
        alone = divide(alone, fills.guess.stderr[at])
        if fills.conditioned is None:
            return alone
        joined = self.candidates.joined
        inside = np.isin(series, joined)
        cells = steps[inside], np.searchsorted(joined, series[inside])
        count = max(n_draws, _LEAST_DRAWS)
        joint = np.array([fills.conditioned.error(random)[cells] for _ in range(count)])
        joint = divide(joint[:n_draws], np.sqrt(np.mean(joint**2, axis=0)))
        share = np.minimum(share_alone[inside], 1)
        alone[:, inside] = np.sqrt(share) * alone[:, inside] + np.sqrt(1 - share) * joint
        return alone


def _by_series(trials: Trials, x: Array, n_series: int) -> Array:
    return np.bincount(trials.series, x, n_series).astype(float)


def _unseen_errors(trials: Trials, prior: Array, period: int) -> Array:
    """Return the errors of the blend in each half of the gaps, with the other half's weights."""
    errors = np.empty(len(trials.series))
    for half in (0, 1):
        unseen = trials.half == half
        weights = fit_weights(trials.take(~unseen), prior, period)
        w = weights[trials.series[unseen], gap_class(trials.length[unseen], period)]
        errors[unseen] = (w * trials.errors[unseen]).sum(axis=1)
    return errors


def _student(n_readings: Array) -> Array:
    """Return how much wider an interval must be because its variance rests on few readings."""
    from scipy.special import stdtrit

    return stdtrit(n_readings - 1, (1 + COVERAGE) / 2) / Z95
