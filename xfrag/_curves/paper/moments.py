"""The paper's estimators of the moments (its Section 3), with bandwidths from the data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..._core.arrays import Array, interpolate, interpolate_square
from ..data.curves import Curves
from ..data.noise import noise_variance
from ..data.observed import estimable_pairs
from ..data.sums import Binning, Sums
from ..data.survey import Survey, fold_of
from ..predictor import MakePredictor, NeedsSums, Options
from ..process import Process, Settings
from ..validation.held_out import calibrated
from . import local_linear
from .smoothing import choose_bandwidth

#: Enough for GCV to find forty curves that cover most observed sets.
REFERENCE_CURVES = 256
#: Four bins to each step of the paper's grid. A coordinate of twice that grid is used as it is.
_BINS = 201
#: Half as many are enough to compare methods, and there are a quarter as many pairs of them.
_SAMPLE_BINS = 101
_GRID = 51
_EXACT_GRID = 101


def binning_for(survey: Survey, n_bins: int = _BINS) -> Binning:
    return Binning.of(survey, survey.nodes(n_bins), survey.nodes(_GRID, _EXACT_GRID))


def reference_curves(survey: Survey, without_fold: int | None = None) -> Curves:
    """Return the bounded sample on which GCV chooses the number of components."""
    rows = np.flatnonzero(fold_of(survey.position) != without_fold)
    return survey.sample.take(rows[:REFERENCE_CURVES]).thinned(_EXACT_GRID)


@dataclass
class KernelSmoother:
    """Smooths the sums of all folds. Bandwidths not given are cross-validated when needed."""

    survey: Survey
    binning: Binning
    folds: Sums
    options: Options = Options()

    @classmethod
    def of_sample(cls, survey: Survey) -> KernelSmoother:
        """Smooth the survey's sample alone, which takes no second pass."""
        binning = binning_for(survey, _SAMPLE_BINS)
        return cls(survey, binning, binning.sums_at(survey.sample, survey.position))

    @cached_property
    def _all(self) -> Sums:
        return self.folds.pooled()

    @cached_property
    def mean_bandwidth(self) -> float:
        if self.options.mean_bandwidth is not None:
            return self.options.mean_bandwidth
        bins, grid = self.binning[:2]
        count = self.folds.count
        total = self.folds.total
        rest = local_linear.line(bins, count.sum(0) - count, total.sum(0) - total, grid)
        spread = interpolate(grid, np.eye(len(grid)), bins).T
        return local_linear.cross_validate(rest, count, total, grid, lambda fit: fit @ spread)

    @cached_property
    def covariance_bandwidth(self) -> float:
        if self.options.covariance_bandwidth is not None:
            return self.options.covariance_bandwidth
        bins, grid = self.binning[:2]
        mean = self._smooth_mean(self._all, bins)
        # Binned onto the grid, the pairs rank the candidates as well, and much sooner.
        share = interpolate(grid, np.eye(len(grid)), bins)
        count = share.T @ self.folds.pair_count @ share
        total = share.T @ self.folds.centred_products(mean) @ share
        rest = local_linear.plane(grid, count.sum(0) - count, total.sum(0) - total, grid)
        return local_linear.cross_validate(rest, count, total, grid)

    def _smooth_mean(self, sums: Sums, points: Array) -> Array:
        smoother = local_linear.line(self.binning.bins, sums.count, sums.total, points)
        return local_linear.widened(smoother, self.mean_bandwidth)

    def mean(self, points: Array) -> Array:
        """Return the mean at `points`."""
        return self.binning.shift + self._smooth_mean(self._all, points)

    def covariance(self, points: Array) -> Array:
        """Return the covariance at all pairs of `points`, NaN where not estimable."""
        grid = self.binning.grid
        support = np.where(estimable_pairs(self._all.coverage), 0.0, np.nan)
        support = interpolate_square(grid, support, points)
        return self._smooth_covariance(self._all, points, ~np.isnan(support))

    def _smooth_covariance(self, sums: Sums, points: Array, wanted: Array) -> Array:
        bins = self.binning.bins
        products = sums.centred_products(self._smooth_mean(sums, bins))
        smoother = local_linear.plane(bins, sums.pair_count, products, points)
        return local_linear.widened(smoother, self.covariance_bandwidth, wanted)

    @cached_property
    def _noise_and_bandwidth(self) -> tuple[Array, float]:
        sample = self.survey.sample
        grid = self.binning.grid
        residuals = sample.with_values(
            sample.value - interpolate(grid, self.mean(grid), sample.argument)
        )
        bandwidth = self.options.curve_bandwidth or choose_bandwidth(residuals, self.survey.span)
        return noise_variance(residuals, grid), bandwidth

    def fit(self, without_fold: int | None = None) -> Process:
        """Return the fit to all curves, or to all but one fold."""
        bins, grid, shift, max_gap, _ = self.binning
        sums = self._all
        if without_fold is not None:
            sums = sums.without(self.folds.fold(without_fold))
        estimable = estimable_pairs(sums.coverage)
        if not estimable.any():
            estimable = estimable_pairs(self._all.coverage)
        covariance = self._smooth_covariance(sums, grid, estimable)
        noise, curve_bandwidth = self._noise_and_bandwidth
        settings = Settings(
            mean_bandwidth=self.mean_bandwidth,
            covariance_bandwidth=self.covariance_bandwidth,
            curve_bandwidth=curve_bandwidth,
            max_gap=max_gap,
            n_curves=self.survey.n_curves,
            n_curves_used=self.survey.n_curves,
        )
        mean = shift + self._smooth_mean(sums, grid)
        reference = reference_curves(self.survey, without_fold)
        process = Process(grid, mean, covariance, noise, estimable, settings, reference=reference)

        # The paper's noise variance (Yao, Müller and Wang, 2005) is what the variance of the
        # values exceeds the smoothed covariance by. It also holds whatever was smoothed away.
        squares = sums.centred_squares(self._smooth_mean(sums, bins))
        explained = interpolate(grid, np.diag(process.completed) + noise, bins)
        unresolved = (squares.sum() - explained @ sums.count) / max(sums.count.sum(), 1)

        return process.with_settings(unresolved_variance=max(float(unresolved), 0.0))


def fit_smoothed(survey: Survey, options: Options, make: MakePredictor) -> NeedsSums:
    binning = binning_for(survey)
    smoother = partial(KernelSmoother, survey, binning, options=options)
    return NeedsSums(binning, lambda sums: calibrated(smoother(sums).fit, make, survey))
