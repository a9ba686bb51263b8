"""The modes, the solver and the draws of a small cube, against dense matrices."""

from functools import reduce

import numpy as np
import pytest

from xfrag._cubes.basis import Basis, Grid, Modes
from xfrag._cubes.clouds import copied_clouds
from xfrag._cubes.field import fill_field, fit_field
from xfrag._cubes.spread import Spread

from .scenes import clouds, eddies, rms


def grid_of(random, shape):
    """Return uneven dates with one harmonic, and even pixels."""
    t = np.cumsum(random.uniform(0.5, 1.5, shape[0]))
    seasons = np.c_[np.cos(2 * t), np.sin(2 * t)]
    return Grid(t, *(np.arange(n, dtype=float) for n in shape[1:]), seasons, 2)


def fitted(shape):
    random = np.random.default_rng(0)
    grid = grid_of(random, shape)
    missing = clouds(random, shape, 0.5, 0.15)
    missing[2] = True
    values = np.where(missing, np.nan, eddies(random, shape))
    fit, _, head = fit_field(grid, values, copied_clouds(~missing, random), False)
    return grid, values, fit, head


def dense_covariance(basis, spectrum, patterns=None):
    """Return the inverse of (F5)."""
    U = reduce(np.kron, [each.U.astype(float) for each in basis.modes])
    S = spectrum.power(basis).astype(float)
    T = len(S)
    W = np.eye(S.size)
    if patterns and patterns.bands:
        pixels = np.arange(S[0].size)
        pairs = zip(patterns.W, patterns.bands, strict=True)
        W = sum(np.kron(each, np.diag(np.isin(pixels, band))) for each, band in pairs)
    elif patterns:
        W = np.kron(np.eye(T), patterns.W[0])
    root = U * np.sqrt(S.ravel())
    return root @ np.linalg.solve(W, root.T)


def conditioned(C, missing):
    """Return the weights of the readings, and the covariance that they leave."""
    m = missing.ravel()
    weights = np.linalg.solve(C[~m][:, ~m], C[~m][:, m]).T
    return weights, C[m][:, m] - weights @ C[~m][:, m]


@pytest.mark.parametrize(
    ("shape", "n_matrices"),
    [((30, 5, 6), 0), ((40, 4, 6), 1), ((5, 16, 16), 3)],
    ids=["stationary", "patterns of pixels", "patterns of images"],
)
def test_the_fill_is_the_dense_conditional_mean(shape, n_matrices):
    grid, values, fit, head = fitted(shape)
    assert len(fit.patterns.W if fit.patterns else ()) == n_matrices
    missing = np.isnan(values)
    weights, left = conditioned(dense_covariance(head.basis, fit.spectrum, fit.patterns), missing)
    mu, sigma, _ = Spread.of(head.basis, head.first, ~missing, fit.usual)
    u = mu + ((values - fit.centre) / fit.scale - mu) / sigma
    expected = mu[missing] + sigma[missing] * (weights @ u[~missing] - mu[missing])

    ours = (fill_field(fit, grid, values, missing, head=head).value - fit.centre) / fit.scale
    worst = np.max(np.abs(ours - expected) / (sigma[missing] * np.sqrt(np.diag(left))))
    assert worst < 0.02


def test_draws_have_the_dense_conditional_covariance():
    grid, values, fit, head = fitted((6, 4, 4))
    missing = np.isnan(values)
    left = conditioned(dense_covariance(head.basis, fit.spectrum), missing)[1]
    # A draw is linear in its noise, so unit vectors give its covariance without sampling error.
    units = np.eye(values.size).reshape(-1, *values.shape)
    z = fill_field(fit, grid, values, missing, units, head).errors
    ours = z.T @ z
    size = np.sqrt(np.diag(ours))
    stderr = np.sqrt(np.diag(left))
    correlation = left / np.outer(stderr, stderr)
    assert np.abs(correlation - np.eye(len(left))).max() > 0.5
    np.testing.assert_allclose(ours / np.outer(size, size), correlation, atol=0.02)
    assert rms(np.log(size)) < 0.4


def test_the_modes_of_an_even_axis_are_cosines():
    modes = Modes.of(np.arange(9.0))
    frequency = np.pi * np.arange(9) / 9
    cosines = np.cos(np.outer(np.arange(9) + 0.5, frequency))
    cosines /= np.linalg.norm(cosines, axis=0)
    np.testing.assert_allclose(np.abs(modes.U.T @ cosines), np.eye(9), atol=1e-5)
    np.testing.assert_allclose(modes.roughness, 2 - 2 * np.cos(frequency), atol=1e-5)


def test_uneven_modes_begin_with_the_seasons_and_have_their_roughness():
    grid = grid_of(np.random.default_rng(0), (25, 1, 1))
    U, roughness, *_ = Modes.of(grid.t, grid.seasons)
    np.testing.assert_allclose(U.T @ U, np.eye(25), atol=1e-5)
    np.testing.assert_allclose(U[:, 3:].T @ np.c_[np.ones(25), grid.seasons], 0, atol=1e-5)
    np.testing.assert_allclose(roughness, 1 / np.diff(grid.t) @ np.diff(U, axis=0) ** 2, atol=1e-4)


@pytest.mark.parametrize("in_time", [0, 1.5, np.inf])
def test_the_short_cuts_of_a_blur_change_nothing(in_time):
    random = np.random.default_rng(0)
    cube = random.normal(size=(9, 4, 5))
    basis = Basis(grid_of(random, cube.shape))
    U = reduce(np.kron, [each.U for each in basis.modes])
    expected = U @ (basis.blur(in_time, 2).ravel() * (U.T @ cube.ravel()))
    np.testing.assert_allclose(basis.blurred(cube, in_time, 2).ravel(), expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(96, 2, 3), (2, 100, 3), (3, 2, 105)])
def test_the_fast_transform_is_the_product_with_the_modes(shape):
    random = np.random.default_rng(0)
    cube = random.normal(size=shape)
    rounded = (np.arange(n) + random.uniform(0, 1e-3, n) for n in shape)
    basis = Basis(Grid(*rounded, np.empty((shape[0], 0))))
    assert basis.modes[np.argmax(shape)].signs is not None
    U = reduce(np.kron, [each.U for each in basis.modes])
    coefficients = U.T @ cube.ravel()
    np.testing.assert_allclose(basis.forward(cube).ravel(), coefficients, atol=1e-5)
    np.testing.assert_allclose(basis.inverse(basis.forward(cube)), cube, atol=1e-5)
    expected = U @ (basis.blur(5, 8).ravel() * coefficients)
    np.testing.assert_allclose(basis.blurred(cube, 5, 8).ravel(), expected, atol=1e-5)


def test_a_long_axis_with_a_hole_is_not_taken_for_even():
    position = np.delete(np.arange(97.0), 40)
    modes = Modes.of(position)
    found = modes.forward(np.eye(96, dtype="f4")[None], 2, 96)[0]
    roughness = 1 / np.diff(position) @ np.diff(found, axis=0) ** 2
    np.testing.assert_allclose(modes.roughness, roughness, atol=1e-4)
