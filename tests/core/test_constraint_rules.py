"""Each tuned rule of the constraints, on a case that goes wrong without it."""

import numpy as np
import pytest
from scipy.stats import norm

from tests import helpers
from tests.helpers import T
from xfrag._core import restriction
from xfrag._core.constraints import Bounds, Constraints
from xfrag._core.estimate import Estimate
from xfrag._core.propagation import propagate
from xfrag._curves.constrained import restricted
from xfrag._curves.process import Process, Settings

RISING = Constraints(direction=1)
POSITIVE = Constraints(Bounds(0))


def level_curve(mean, n_curves=None):
    """Restrict a level curve with unit variance to be positive."""
    one = np.ones((len(T), len(T)))
    process = Process(T, mean + 0 * T, one, 0 * T, one > 0, Settings(n_curves=n_curves))
    estimate = Estimate.from_nodes(T, process.mean[None], one[None, :1], T)
    [(_, out)] = restricted(lambda _: [(np.arange(1), estimate)], T, POSITIVE, process)
    return out.value[0, 0], out.variance[0, 0]


def test_what_is_well_known_moves_least():
    out = RISING.obeyed(np.array([[1.0, -9.0]]), np.array([[1e-6, 1.0]]))
    np.testing.assert_allclose(out, 1, atol=1e-3)


def test_padding_does_not_count_in_the_projection():
    out = RISING.obeyed(np.array([[1.0, 0, 0, 0]]), np.ones((1, 4)))
    np.testing.assert_allclose(out, 0.5)


def test_curves_that_rest_on_a_limit_get_the_moments_of_censored_draws():
    value, variance = level_curve(0.0, n_curves=100)
    assert value == pytest.approx(norm.pdf(0), abs=0.12)
    assert variance == pytest.approx(0.5 - norm.pdf(0) ** 2, abs=0.12)


def test_a_limit_on_which_fewer_curves_rest_does_not_push_them_away_either():
    value, _ = level_curve(1.5, n_curves=100)
    assert value == pytest.approx(1.5 * norm.cdf(1.5) + norm.pdf(1.5), abs=0.04)


def test_knots_are_too_few_to_count_one_limit_many_times():
    assert level_curve(0.0)[1] > 0.13


def test_a_second_sweep_lets_each_site_see_the_others():
    a, G, b = np.array([[0.0, -2.0]]), np.ones((1, 2, 1)), np.zeros((1, 2))
    mean, _ = propagate(a, G, b)
    assert mean[0, 0] == pytest.approx(norm.pdf(2) / norm.sf(2), abs=0.01)


def test_far_sites_are_spared_the_work(monkeypatch):
    monkeypatch.delattr(restriction, "propagate")
    assert level_curve(6.0) == (6, 1)


def test_the_rough_part_may_explain_a_broken_site():
    sites = restriction.Sites(*restriction.inequalities(POSITIVE, 1))
    x, F, r = np.full((1, 1), -1.0), np.ones((1, 1, 1)), np.full((1, 1), 1e4)
    mean, _ = propagate(*restriction.site_terms(sites, x, F, r))
    assert mean[0, 0] < 0.1


def test_a_curve_that_breaks_a_bound_does_not_throw_its_gap_about():
    model = helpers.known(T, np.exp(-0.5 * ((T - T[:, None]) / 0.3) ** 2), 1e-6, T)
    ds = helpers.on_grid([np.where(T < 0.3, -0.2, np.nan)])
    assert ds.frag.reconstruct(model=model, bounds=(0, None), keep_observed=False).y.max() < 3


def test_sites_that_contradict_each_other_still_give_values():
    model = helpers.known(T, np.ones((len(T), len(T))), 1, 2 * T)
    ds = helpers.on_grid([np.where(T == 0, 0, np.nan)])
    assert ds.frag.reconstruct(model=model, bounds=(0, 1)).y.notnull().all()
