"""Kraus (2015): pointwise moments, and ridge regression of the missing part on the observed."""

from functools import partial

import numpy as np

from ..._core.arrays import Array, distinct_rows, divide, interpolate, nearest
from ..._core.estimate import Estimate
from ..data.curves import MAX_POINTS, Batch, Curves
from ..data.noise import noise_variance
from ..data.observed import estimable_pairs
from ..data.sums import Binning, Sums
from ..data.survey import Survey, fold_of
from ..paper.errors import BATCH_VALUES, LinearErrors
from ..predictor import MakePredictor, NeedsSums, Options
from ..process import Process, Settings
from ..validation.held_out import calibrated

#: The number of bins for a coordinate with too many points to treat one by one.
_BINS = 101
#: GCV needs a few complete curves; the upper limit bounds the size of a model.
_FEWEST_COMPLETE = 3
_MOST_COMPLETE = 512
#: A binned count below this is rounding.
_EMPTY = 1e-6
#: Known moments count as those of so many curves, which leaves almost no ridge.
_KNOWN_CURVES = 1e9
#: Candidate ridges, as shares of the largest eigenvalue.
_CANDIDATES = np.geomspace(1e-8, 10, 73)


def fit_pointwise(survey: Survey, options: Options, make: MakePredictor) -> NeedsSums:
    nodes = survey.nodes(_BINS)
    binning = Binning.of(survey, nodes, nodes)
    return NeedsSums(
        binning, lambda sums: calibrated(partial(_averages, survey, binning, sums), make, survey)
    )


def _averages(survey: Survey, binning: Binning, folds: Sums, without_fold: int | None) -> Process:
    """Average the available values at each point, and the available pairs at each pair."""
    grid = binning.grid
    sums = folds.pooled()
    if without_fold is not None:
        sums = sums.without(folds.fold(without_fold))
    seen = sums.count > _EMPTY
    mean = np.interp(grid, grid[seen], sums.total[seen] / sums.count[seen])
    pairs = sums.pair_count + np.diag(sums.count)
    products = sums.centred_products(mean) + np.diag(sums.centred_squares(mean))
    estimable = estimable_pairs(np.round(pairs))
    if survey.distinct is None:  # One curve may put many pairs into a bin.
        estimable = estimable_pairs(sums.coverage) & (pairs > _EMPTY)
    covariance = divide((products + products.T) / 2, pairs * estimable, np.nan)

    mean = mean + binning.shift
    sample = survey.sample
    residuals = sample.with_values(sample.value - interpolate(grid, mean, sample.argument))
    complete = _complete(sample.take(fold_of(survey.position) != without_fold), grid)
    size = survey.n_curves
    noise = noise_variance(residuals, grid)
    settings = Settings(
        max_gap=binning.max_gap, covariance_holds_noise=1, n_curves=size, n_curves_used=size
    )
    reference = Curves.from_padded(grid, complete)
    return Process(grid, mean, covariance, noise, estimable, settings, reference=reference)


def _complete(curves: Curves, grid: Array) -> Array:
    """Return the curves that have a value at every node: (n, G)."""
    curves = curves.averaged(nearest(grid, curves.argument))
    return curves.take(curves.counts == len(grid)).value.reshape(-1, len(grid))[:_MOST_COMPLETE]


class RidgeRegression:
    longest = MAX_POINTS

    def __init__(self, process: Process, options: Options) -> None:
        self._process = process = process.without_rough()
        self.nodes = process.grid
        self._measured = process.in_measured_range(self.nodes)
        self._ridge = options.ridge
        self.batch_points = BATCH_VALUES // len(self.nodes)
        self._errors = LinearErrors(process)
        self._covariance = process.completed
        self._noise = process.noise * (not process.settings.covariance_holds_noise)
        self._n_curves = process.settings.n_curves or _KNOWN_CURVES
        complete = np.empty((0, len(self.nodes)))
        if process.reference is not None:
            measured = process.measured_grid
            mean = interpolate(self.nodes, process.mean, measured)
            complete = _complete(process.reference, measured) - mean
            # Nodes beyond the data get a column, but do not count in choosing the ridge.
            complete = interpolate(measured, complete, self.nodes, axis=1)
        self._n_complete = len(complete)
        self._products = complete.T @ complete

    def estimate(self, batch: Batch, observed: Array, points: Array) -> Estimate:
        node = nearest(self.nodes, batch.argument)
        rows = np.arange(len(observed))[:, None]
        counts = np.zeros(observed.shape)
        np.add.at(counts, (rows, node), batch.valid)
        patterns, which = distinct_rows(counts > 0)
        slopes = np.zeros((len(patterns), len(self.nodes), len(self.nodes)))
        sizes = patterns.sum(axis=1)
        for size in np.unique(sizes):
            sets = np.flatnonzero(sizes == size)
            nodes = np.nonzero(patterns[sets])[1].reshape(-1, size)
            slopes[sets[:, None], nodes] = self._regress(nodes, ~patterns[sets] & self._measured)
        # Replicates at a node share its weight.
        weights = slopes[which[:, None], node] * (batch.valid / counts[rows, node])[:, :, None]
        return self._errors.estimate(weights.mT, self._process.at(batch), points)

    def _regress(self, nodes: Array, missing: Array) -> Array:
        """Return the slopes (sets, observed, G) for sets of equally many observed nodes."""
        block = nodes[:, :, None], nodes[:, None, :]
        values, vectors = np.linalg.eigh((self._covariance + np.diag(self._noise))[block])
        cross = vectors.mT @ self._covariance[nodes]
        ridge = np.full(len(nodes), self._ridge or 0.0)
        if self._ridge is None:
            # Pairwise moments need not be positive definite; the ridge must outweigh that.
            least = np.maximum(-2 * values[:, 0], self._process.noise_floor)
            ridge = np.maximum(least, values.sum(axis=1) / self._n_curves)
            if self._n_complete >= _FEWEST_COMPLETE:
                best = self._gcv(nodes, values, vectors, cross * missing[:, None, :], least)
                ridge = np.where(missing.any(axis=1), best, ridge)
        return vectors @ (cross / (values + ridge[:, None])[:, :, None])

    def _gcv(
        self, nodes: Array, values: Array, vectors: Array, cross: Array, least: Array
    ) -> Array:
        """Score every candidate ridge on the complete curves, from the one decomposition."""
        ridges = np.maximum(values[:, -1:] * _CANDIDATES, least[:, None])
        inverse = 1 / (values[:, None, :] + ridges[:, :, None])
        products = vectors.mT @ self._products[nodes]
        scores = np.take_along_axis(products, nodes[:, None, :], axis=2) @ vectors
        missing = cross.any(axis=1)
        # The squared error is |y|^2 + |fit|^2 - 2 y'fit, summed over the complete curves.
        total = (missing @ np.diag(self._products))[:, None]
        quadratic = inverse @ (scores * (cross @ cross.mT))
        linear = (products * cross).sum(axis=2)[:, None]
        squares = total + np.sum(inverse * (quadratic - 2 * linear), axis=2)
        left = 1 - np.sum(inverse * np.maximum(values, 0)[:, None, :], axis=2) / self._n_complete
        criterion = divide(squares, left * np.abs(left), np.inf)
        return ridges[np.arange(len(ridges)), criterion.argmin(axis=1)]
