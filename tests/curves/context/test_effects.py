"""Effects of covariates on the whole mean, as a context fits and saves them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xfrag
from tests.helpers import rmse
from xfrag._curves.context.covariates import encode
from xfrag._curves.context.effects import Effects, fit_effects
from xfrag._curves.context.record import Helper, Panel, Sources
from xfrag._curves.data.curves import Curves
from xfrag._curves.effects.scores import Basis, Scores
from xfrag._curves.effects.shrunk import Covariate, fit_shrunk
from xfrag._curves.process import Process

DATA = Path(__file__).parents[2] / "data"
T = np.linspace(0, 1, 12)
C = np.exp(-(((T - T[:, None]) / 0.3) ** 2))
NOISE = 0.01
NUMBER = Helper("s", "number", levels=(0.0, 1.0))


def process(size=1.0):
    return Process(T, 0 * T, size * C, 0 * T + NOISE, np.ones(C.shape, bool))


def draw(n, seed):
    covariance = C + NOISE * np.eye(len(T))
    return np.random.default_rng(seed).normal(size=(n, len(T))) @ np.linalg.cholesky(covariance).T


def category(levels):
    return Helper("g", "category", levels=tuple(range(levels)))


def given(y, *pairs):
    """Return the curves, sources and panel for pairs of a covariate and its values."""
    curves = Curves.from_padded(T, y)
    x = tuple(encode(helper, 1.0 * values) for helper, values in pairs)
    sources = Sources((), (0, 0), 0.0, tuple(helper for helper, _ in pairs))
    return curves, sources, Panel(curves, (), x, np.arange(len(y), dtype=float))


def test_effects_under_their_prior_are_those_of_dense_least_squares():
    n = 40
    g, s = np.arange(n) % 3, np.random.default_rng(0).normal(size=n)
    y = 0.3 * draw(3, 1)[g] + np.outer(s, T) + draw(n, 2)
    curves, _, panel = given(y, (category(3), g), (NUMBER, s))
    basis = Basis.of(process(), curves)
    scores = Scores.of(basis, curves, robust=False)
    covariates = list(map(Covariate, panel.covariates, [True, False]))
    beta, prior = fit_shrunk(scores, covariates)
    found = panel.features() @ beta @ basis.b.T

    pairs = zip(panel.features().T, prior, strict=True)
    signal = sum(np.kron(np.outer(x, x), basis.b @ K @ basis.b.T) for x, K in pairs)
    rest = np.kron(np.eye(n), C + NOISE * np.eye(len(T)))
    expected = signal @ np.linalg.solve(signal + rest, y.ravel())
    # The prior has taken one more step than the effects.
    np.testing.assert_allclose(found.ravel(), expected, 0, 0.02)


def test_a_curve_is_scored_under_effects_that_have_not_seen_it():
    g = np.arange(60) // 2
    means = 3 * draw(30, 0)[g]
    y = means + draw(60, 1)
    fitted = Effects(process(), *given(y, (category(30), g)))
    held, without = fitted.held_out
    # A curve's partner predicts it with twice the variance; the mean of both leaves half.
    assert rmse(fitted.expected(), y) < 0.9
    assert 1.2 < rmse(held.shift, y) < 1.6
    assert not without.shift.any()
    assert (without.sizes == 1).all()


def test_the_doubt_matches_the_error_of_rare_and_missing_levels():
    g = np.r_[np.zeros(60, int), 1 + np.arange(120) // 4]
    means = 2 * draw(31, 0)
    fitted = Effects(process(), *given(means[g] + draw(180, 1), (category(31), g)))
    Psi, _, left = fitted.doubt
    claimed = np.sqrt(left**2 @ np.mean(Psi**2, axis=1))
    assert claimed[0] < claimed[1] / 3
    assert claimed[1] == pytest.approx(rmse(fitted.effects[1:], means[1:]), rel=0.25)
    assert np.sqrt(np.sum(Psi**2) / len(T)) == pytest.approx(rmse(means[g], 0), rel=0.15)


def test_the_moments_lose_an_effect_even_where_its_covariate_is_missing():
    g = np.arange(120) % 4
    means = 3 * draw(4, 0)
    known = np.where(np.arange(120) % 3, g, np.nan)
    alone = process()
    alone = Process(T, 0 * T, C + means.T @ means / 4, alone.noise, alone.estimable)
    fitted = fit_effects(alone, *given(means[g] + draw(120, 1), (category(4), known)))
    assert 0.7 < np.diag(fitted.process.whole_covariance).mean() < 1.3


def test_a_useless_covariate_costs_no_second_fit():
    alone = process()
    s = np.random.default_rng(1).normal(size=100)
    fitted = fit_effects(
        alone, *given(draw(100, 0), (NUMBER, s), (category(9), np.arange(100) % 9))
    )
    assert fitted.process is alone
    assert rmse(fitted.expected(), 0) < 0.15


def test_the_version_6_model_with_effects_still_predicts_what_it_did(tmp_path):
    pytest.importorskip("netCDF4")
    known = xr.load_dataset(DATA / "expected_v6_effects.nc")
    xfrag.open_model(DATA / "model_v6_effects.nc").save(tmp_path / "again.nc")
    out = known.frag.reconstruct("y", model=xfrag.open_model(tmp_path / "again.nc"))
    np.testing.assert_allclose(out.y, known.whole, 0, 1e-7)
    np.testing.assert_allclose(out.y_stderr, known.stderr, 0, 1e-7)
