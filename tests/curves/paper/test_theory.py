"""The paper's theorems, with known moments unless a test says otherwise."""

import numpy as np
import pytest

from tests import helpers
from tests.helpers import PAPER, T, gaussian, known, on_grid

ORNSTEIN = np.exp(-np.abs(T - T[:, None]) / 0.5)
MATERN = (1 + np.abs(T - T[:, None]) / 0.2) * np.exp(-np.abs(T - T[:, None]) / 0.2)


def cut(values, observed):
    return on_grid(np.where(observed, values, np.nan))


def conditional_variance(covariance, observed, noise=0.0):
    block = covariance[np.ix_(observed, observed)] + noise * np.eye(observed.sum())
    cross = covariance[observed]
    return np.diag(covariance - cross.T @ np.linalg.solve(block, cross))


@pytest.mark.parametrize("method", [*PAPER, "likelihood"])
def test_brownian_motion_reconstructs_to_its_last_value(method):
    covariance = np.minimum.outer(T, T)
    x = gaussian(covariance, 20)
    out = cut(x, T <= 0.5).frag.reconstruct(model=known(T, covariance), method=method)
    np.testing.assert_allclose(out.y[:, 16:], x[:, 15:16].repeat(15, axis=1), atol=1e-6)
    np.testing.assert_allclose(out.y_stderr[0, 16:] ** 2, T[16:] - 0.5, atol=1e-6)


@pytest.mark.parametrize("method", PAPER)
@pytest.mark.parametrize("observed", [T < 0.4, (T < 0.2) | (abs(T - 0.65) < 0.1)])
def test_finite_rank_process_is_recovered_exactly(method, observed):
    _, truth = helpers.shared(10)
    out = cut(truth, observed).frag.reconstruct(
        model=helpers.true_model(), method=method, n_components=3, keep_observed=False
    )
    np.testing.assert_allclose(out.y, truth, atol=1e-5)
    assert out.y_stderr.max() < 1e-3


@pytest.mark.parametrize("method", ["ANo", "AYesCE"])
def test_error_is_uncorrelated_with_the_observed_part_and_has_the_theorems_variance(method):
    observed, x = (T > 0.25) & (T < 0.65), gaussian(MATERN, 6000)
    model = known(T, MATERN)
    out = cut(x, observed).frag.reconstruct(model=model, method=method, n_components=31)
    error = (x - out.y.values)[:, ~observed]
    correlation = np.corrcoef(error.T, x[:, observed].T)[: error.shape[1], error.shape[1] :]
    assert np.abs(correlation).max() < 4 / np.sqrt(len(x))

    eigen = model.eigen(T[observed][[0, -1]], n_components=31)
    theorem = np.diag(MATERN) - (eigen.eigenvalue * eigen.eigenfunction**2).sum("component")
    np.testing.assert_allclose(theorem, conditional_variance(MATERN, observed), atol=1e-8)
    np.testing.assert_allclose(out.y_stderr[0] ** 2, theorem, atol=1e-6)
    np.testing.assert_allclose(error.var(axis=0), theorem[~observed], rtol=0.08)


@pytest.mark.parametrize("method", [*PAPER, "PACE", "KRAUS"])
def test_stderr_holds_the_error_of_scores_truncation_alignment_and_iteration(method):
    banded = np.where(np.abs(T - T[:, None]) < 0.46, ORNSTEIN, np.nan)
    x = gaussian(ORNSTEIN, 4000)
    noisy = x + 0.3 * np.random.default_rng(1).normal(size=x.shape)
    option = {"ridge": 0.5} if method == "KRAUS" else {"n_components": 2}
    out = cut(noisy, (T > 0.1) & (T < 0.35)).frag.reconstruct(
        model=known(T, banded, 0.09), method=method, keep_observed=False, **option
    )
    assert (out.y_source[0, -5:] == 2).all()
    np.testing.assert_allclose(out.y_stderr[0] ** 2, np.mean((out.y - x) ** 2, axis=0), rtol=0.1)


def test_aligned_curves_do_not_jump():
    t = np.linspace(0, 1, 201)
    covariance = np.exp(-(((t - t[:, None]) / 0.25) ** 2))
    x, observed = gaussian(covariance, 30), ((t > 0.1) & (t < 0.4)) | ((t > 0.6) & (t < 0.8))
    ds, edges = on_grid(np.where(observed, x, np.nan), t), np.flatnonzero(np.diff(observed))

    def jump(method):
        out = ds.frag.reconstruct(model=known(t, covariance), method=method, n_components=1)
        return np.abs(np.diff(out.y)[:, edges]).max()

    assert jump("AYes") < np.abs(np.diff(x)).max() < jump("ANo") / 10


def test_alignment_interpolates_between_intervals():
    observed, x = (T < 0.21) | (T > 0.69), gaussian(MATERN, 5)
    options = {"model": known(T, MATERN), "n_components": 2, "keep_observed": False}
    plain = cut(x, observed).frag.reconstruct(method="ANo", **options).y.values
    aligned = cut(x, observed).frag.reconstruct(method="AYes", **options).y.values
    offsets = [np.interp(T, T[observed], each[observed]) for each in x - plain]
    np.testing.assert_allclose(aligned, plain + offsets, atol=1e-9)


def test_two_step_error_obeys_the_propositions_bound():
    band = np.abs(T - T[:, None]) < 0.51
    first, x = T < 0.21, gaussian(MATERN, 4000)
    model, ds = known(T, np.where(band, MATERN, np.nan)), cut(x, first)
    one, two = (
        ds.frag.reconstruct(model=model, method="ANo", n_components=31, max_steps=steps)
        for steps in (1, 2)
    )
    reached = one.y.notnull().values[0]
    new = two.y.notnull().values[0] & ~reached
    assert reached.sum() == 16
    assert new.any()
    assert (two.y_source[0, new] == 2).all()
    assert (one.y_source[0, ~reached] == 3).all()
    second = reached & (T > 0.22)  # The upper half of what the first step gave.
    bound = conditional_variance(MATERN, second) + conditional_variance(MATERN, first)
    error = np.mean((two.y.values - x) ** 2, axis=0)
    assert (error[new] <= bound[new]).all()
    assert (error[new] >= 0.9 * conditional_variance(MATERN, first)[new]).all()


def test_iteration_runs_until_every_curve_is_whole():
    ds, truth = helpers.padded(300, width=0.25, complete=0)
    model = ds.frag.fit(method="AYesCE")
    assert model.covariance[0, -1].isnull()
    whole = ds.frag.reconstruct(model=model)
    three = ds.frag.reconstruct(model=model, max_steps=3)
    assert whole.y.notnull().all()
    assert 0 < three.y.isnull().mean() < 0.6
    np.testing.assert_allclose(three.y, whole.y.where(three.y.notnull()), atol=1e-10)
    assert helpers.rmse(whole.y, truth) < 0.8 * helpers.rmse(model.mean, truth)


@pytest.mark.parametrize("method", ["AYesCE", "likelihood"])
def test_errors_fall_as_the_sample_grows(method):
    def error(n, m):
        ds, truth = helpers.padded(n, m, noise=0.3)
        return helpers.rmse(ds.frag.reconstruct(method=method).y, truth)

    assert error(30, 5) > error(120, 15) > error(480, 60)


@pytest.mark.parametrize("method", ["ANoCE", "PACE", "likelihood"])
def test_conditional_scores_equal_the_dense_formula(method):
    random = np.random.default_rng(2)
    y = gaussian(MATERN, 6) + 0.2 * random.normal(size=(6, len(T)))
    observed = (T > 0.3) & (random.random(y.shape) < 0.8)
    out = cut(y, observed).frag.reconstruct(
        model=known(T, MATERN, 0.04), method=method, keep_observed=False
    )
    for k, o in enumerate(observed):
        dense = MATERN[:, o] @ np.linalg.solve(
            MATERN[np.ix_(o, o)] + 0.04 * np.eye(o.sum()), y[k, o]
        )
        np.testing.assert_allclose(out.y[k], dense, atol=1e-7)
        np.testing.assert_allclose(
            out.y_stderr[k] ** 2, conditional_variance(MATERN, o, 0.04), atol=2e-4
        )


def test_eigenfunctions_of_brownian_motion():
    t = np.linspace(0, 1, 201)
    eigen = known(t, np.minimum.outer(t, t)).eigen((0, 0.5), n_components=3)
    frequency = (np.arange(3)[:, None] + 0.5) * np.pi / 0.5
    np.testing.assert_allclose(eigen.eigenvalue, 1 / frequency[:, 0] ** 2, rtol=1e-3)
    np.testing.assert_allclose(
        eigen.eigenfunction, 2 * np.sin(frequency * t.clip(max=0.5)), atol=1e-6
    )
