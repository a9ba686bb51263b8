"""Each tuned rule of the default estimator, on data where the error rises without it.

A bound lies about half way between the error with the rule and the error without it.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import xfrag
from benchmarks import kinds
from tests import helpers
from tests.helpers import T, rmse
from xfrag._curves.fit import Fit
from xfrag._curves.likelihood.prior.weights import update_weights
from xfrag._curves.likelihood.strays import stray_noise
from xfrag._curves.rough import White
from xfrag._model.model import contents_of, model_of

pytestmark = pytest.mark.filterwarnings("ignore:Some reconstructed values")


def fitted(ds, **keywords):
    return ds.frag.reconstruct(method="likelihood", **keywords)


@cache
def draw(seed):
    _, data, truth = kinds.draw(seed)
    missing = data.isnull().values
    return rmse(fitted(data).value.values[missing], truth[missing])


def three_points_each(seed):
    ds, truth = helpers.padded(8, 3, seed)
    return rmse(fitted(ds, grid=np.linspace(0, 1, 51)).y, truth)


def beside_a_huge_value(seed):
    ds, truth = helpers.shared(100, seed, noise=0.01)
    ds.y[0, np.flatnonzero(ds.y[0].notnull())[3]] = 1e5
    with pytest.warns(UserWarning, match="holds 100000, very far"):
        return rmse(fitted(ds).y[1:], truth[1:])


def rippled_mean(seed):
    t = np.linspace(0, 1, 101)
    ds, truth = helpers.shared(40, seed, noise=0.01, t=t)
    ripple = 100 * np.sin(70 * t)
    return rmse(fitted(ds + ripple).y, truth + ripple)


def straight_lines(seed):
    random = np.random.default_rng(seed)
    truth = random.normal(size=(20, 1)) * T + random.normal(size=(20, 1))
    seen = kinds.few_reach_the_end(random, 20, T)
    values = truth + 0.05 * random.normal(size=truth.shape)
    return rmse(fitted(helpers.on_grid(np.where(seen, values, np.nan))).y, truth)


def known_with(**settings):
    """Return the true model, with the settings of a fit."""
    contents = contents_of(helpers.true_model(noise=0.05**2))
    process = contents.fits[()].process.with_settings(**settings)
    return model_of(contents._replace(fits={(): Fit(process)}))


def noisy_curves(seed):
    ds, truth = helpers.shared(200, seed, noise=1.0, complete=0)
    out = fitted(ds, model=known_with(own_roughness=1), keep_observed=False)
    return rmse(out.y, truth)


def spiked_curves(seed):
    ds, truth = helpers.shared(50, seed, complete=0)
    ds.y.values[np.arange(50), ds.y.notnull().values.argmax(axis=1) + 1] += 10
    return rmse(fitted(ds, model=known_with(heavy_tails=1), keep_observed=False).y, truth)


RULES = {
    "knots follow the data": (draw, 11, 0.349),
    "first mean is penalised": (three_points_each, 2, 0.443),
    "scale is clipped": (beside_a_huge_value, 2, 0.0965),
    "slope kernel": (straight_lines, 2, 0.173),
    "Matern kernels": (three_points_each, 1, 0.26),
    "exponential kernels": (draw, 211, 0.167),
    "profile of spread": (draw, 35, 0.0107),
    "profile of change": (draw, 211, 0.167),
    "profile of leftover": (draw, 291, 0.145),
    "unused kernels are revived": (rippled_mean, 1, 0.242),
    "search goes past a size": (draw, 121, 0.714),
    "largest basis": (draw, 365, 11.3),
    "rough part": (draw, 251, 0.0893),
    "wide variance is a geometric mean": (draw, 11, 0.348),
    "narrow window": (draw, 11, 0.372),
    "steadying follows the data": (draw, 36, 1.44),
    "error of the mean": (draw, 60, 0.000146),
    "early stop": (draw, 60, 0.00016),
    "only leading components free": (draw, 58, 0.325),
    "loss on whole curves": (draw, 29, 0.432),
    "loss on cuts": (draw, 251, 0.0636),
    "Student's loss": (draw, 11, 0.3337),
    "candidates are averaged": (draw, 291, 0.126),
    "outliers are rare": (draw, 774, 0.427),
    "strays take several passes": (spiked_curves, 0, 0.23),
    "rough curves are trusted less": (noisy_curves, 0, 0.791),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_lowers_the_error(rule):
    error, seed, bound = RULES[rule]
    assert error(seed) < bound


def test_curves_without_noise_about_a_steep_mean_are_rebuilt_closely():
    """The last bit of the data moves this error between 5e-5 and 2e-4. The curves vary by 1."""
    assert draw(27) < 5e-4


def test_a_weight_moves_by_a_bounded_step():
    one = np.eye(2)
    K = np.array([np.diag(each) for each in one])
    state = SimpleNamespace(mu=np.zeros(2), L_prior_mean=one)
    evidence = SimpleNamespace(S=np.diag([1e-6, 1e6]), H=one, g=np.zeros(2))
    assert update_weights(np.ones((2, 2)), K, state, evidence)[0].tolist() == [0.05, 5]


def test_the_range_of_the_rough_part_is_fitted():
    t = np.linspace(0, 1, 150)
    values = helpers.gaussian(np.exp(-abs(t - t[:, None]) / 0.004), 20)
    model = helpers.on_grid(values, t).frag.fit(method="likelihood", n_basis=20)
    assert model.settings["rough_length"] < 0.9 / (20 * np.pi)


def test_a_wild_curve_gets_wider_errors():
    ds = helpers.on_grid(np.where(T < 0.5, helpers.mean_of(T) + np.c_[[0, 10]], np.nan))
    calm, wild = fitted(ds, model=known_with(heavy_tails=0)).y_stderr[:, -1]
    assert wild > 2 * calm


def test_calibration_never_narrows_the_errors():
    assert xfrag.fit(kinds.draw(160)[1], method="likelihood").settings["error_scale"] == 1


def test_a_curve_that_is_noisy_throughout_has_only_its_spike_discounted():
    residual = 20 * np.random.default_rng(0).normal(size=(1, 50))
    residual[0, 7] = 1000
    R = White(np.ones((1, 50)), np.ones((1, 50), bool))
    noise = stray_noise(R, np.zeros((1, 50, 1)), residual, np.zeros((1, 1)))
    assert np.flatnonzero(noise > 1).tolist() == [7]
