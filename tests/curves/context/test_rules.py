"""Each tuned rule of the context, on a case that goes wrong without it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.helpers import modes, rmse
from xfrag._core.calibration import Z95, Errors
from xfrag._curves.context.covariates import encode, fit_score_effects
from xfrag._curves.context.fit import fit_context, recalibrated
from xfrag._curves.context.joint import Joint
from xfrag._curves.context.messages import Messages
from xfrag._curves.context.predictor import InContext
from xfrag._curves.context.record import Dependence, Helper, Panel, Sources
from xfrag._curves.context.same_point import fit_slopes, helper_values
from xfrag._curves.context.trials import CrossValidation, Cuts, helpers_of_cuts
from xfrag._curves.context.variables import count_leading, fit_variables, most_correlated
from xfrag._curves.context.window import prior_from_others
from xfrag._curves.data.curves import Curves
from xfrag._curves.likelihood.conditional import ConditionalMean
from xfrag._curves.predictor import Options
from xfrag._curves.process import Process
from xfrag._curves.validation.cuts import cut

T = np.linspace(0, 1, 16)
MODES = modes(T)
NOISE = 0.1
NUMBER = Helper("s", "number", levels=(0.0, 1.0))


def process(shapes=MODES):
    return Process(T, 0 * T, shapes @ shapes.T, 0 * T + NOISE**2, np.ones((16, 16), bool))


def smooth(n, seed):
    return np.random.default_rng(seed).normal(size=(n, 3)) @ modes(T).T


def panel_of(*tables, covariates=()):
    random = np.random.default_rng(99)
    first, *others = (
        Curves.from_padded(T, each + NOISE * random.normal(size=each.shape)) for each in tables
    )
    return Panel(first, tuple(others), covariates, np.arange(len(first), dtype=float))


def sources_of(helpers=0, neighbours=0):
    named = tuple(Helper(str(h), "curve") for h in range(helpers))
    return Sources((), (neighbours, neighbours), 0.0, named)


def test_the_most_correlated_helpers_are_kept():
    y = smooth(60, 0)
    helpers = [smooth(60, h + 1) + (y if h in (0, 2, 4, 6) else 0) for h in range(7)]
    kept = most_correlated(process(), [process()] * 7, panel_of(y, *helpers))
    assert kept.tolist() == [0, 2, 4, 6]


def test_slopes_are_fitted_and_may_vary():
    x = smooth(60, 0)
    beta = 1 + np.sin(6 * T) / 2
    alone = process(np.hstack([beta[:, None] * modes(T), 0.3 * modes(T)]))
    y = beta * x + 0.3 * smooth(60, 1)
    processes, slopes = fit_variables(alone, [process()], panel_of(y, x))
    assert np.corrcoef(np.interp(T, processes[0].grid, slopes[0]), beta)[0, 1] > 0.98


def test_a_useless_helper_costs_no_second_fit_and_all_curves_weigh_alike():
    adaptive = process().with_settings(own_roughness=1)
    processes, slopes = fit_variables(adaptive, [adaptive], panel_of(smooth(60, 0), smooth(60, 1)))
    assert slopes is None
    assert not any(each.settings.own_roughness for each in processes)


def test_a_useless_context_is_dropped():
    alone = process().with_settings(own_roughness=1)
    context = fit_context(sources_of(1), alone, [process()], panel_of(smooth(40, 0), smooth(40, 1)))
    assert context.dependence is None
    assert context.processes[0] is alone


def test_a_dropped_context_changes_neither_values_nor_errors():
    alone = process().with_settings(own_roughness=1)
    y = smooth(40, 0)
    y[::5] += 0.3 * np.random.default_rng(2).normal(size=(8, len(T)))
    panel = panel_of(y, smooth(40, 1))
    context = fit_context(sources_of(1), alone, [process()], panel)
    [(rows, batch)] = panel.curves.batches(10_000)
    expected = ConditionalMean(alone, Options()).estimate(batch, None, T)
    [(places, found)] = InContext(context).estimates(panel, slice(0, 40), T)
    np.testing.assert_array_equal(places, rows)
    np.testing.assert_allclose(found.value, expected.value, atol=1e-9)
    np.testing.assert_allclose(found.variance, expected.variance, atol=1e-9)


def test_scores_that_would_only_cost_time_are_not_leading():
    z = np.random.default_rng(0).normal(size=(400, 3))
    z[:, 0] = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], z[:, 0])
    shapes = np.cos(np.pi * np.outer(T, range(3))) * [3, 1, 0.5]
    assert count_leading(sources_of(0, 2), [process(shapes)], panel_of(z @ shapes.T)) == (1,)
    assert count_leading(sources_of(4), [process(np.eye(16))] * 5, None) == (6, 3, 3, 3, 3)


def cross_validation(y, x):
    joint = Joint([process()] * 2, None, (3, 3))
    return CrossValidation(joint, sources_of(1), panel_of(y, x), process())


def test_the_shrinkage_follows_what_held_out_curves_show():
    def across(trial):
        return abs(trial.dependence.terms[0, :3, 3:]).max()

    y = smooth(30, 0)
    assert across(cross_validation(y, y)) > 0.7
    assert across(useless := cross_validation(y, smooth(30, 1))) < 0.1
    assert np.bincount(useless.split.rows).min() > 1  # Few curves are cut repeatedly.


@pytest.mark.parametrize("fails_too", [True, False])
def test_a_helper_is_cut_if_it_shares_the_gaps_of_the_variable(fails_too):
    x = smooth(100, 0)
    y = np.where(np.random.default_rng(0).uniform(0.4, 0.9, (100, 1)) > T, x, np.nan)
    panel = panel_of(y, y if fails_too else x)
    split = cut(panel.curves, 1.0)
    (helper,) = helpers_of_cuts(panel, split, process())
    assert np.mean(helper.counts == (split.known.counts if fails_too else len(T))) > 0.9


@pytest.mark.parametrize(
    ("context", "alone", "factor"), [(2, 1, 2), (2, 1.5, 2), (0.8, 0.8, 1), (0.01, 1, 0.5)]
)
def test_standard_errors_are_recalibrated_but_not_flattered(context, alone, factor):
    def errors(size):
        return Errors(np.full(50, size * Z95), np.ones(50), np.zeros(50), np.arange(50))

    scaled = recalibrated(process().with_settings(error_scale=3.0), errors(context), errors(alone))
    assert scaled.settings.error_scale == pytest.approx(3 * factor)


def test_a_fit_recalibrates_moments_that_claim_too_little():
    y = smooth(40, 0)
    timid = process(modes(T) / 5)
    context = fit_context(sources_of(0, 2), timid, [], panel_of(np.repeat(y[:8], 5, axis=0)))
    assert context.processes[0].settings.error_scale not in (None, 1.0)


def effect(z, *numbers):
    """Regress one precisely known score on numbers, and return the fit."""
    panel = Panel(None, (), tuple(encode(NUMBER, each) for each in numbers), 0 * z)
    B, _ = fit_score_effects(Messages(np.full((len(z), 1, 1), 100.0), 100 * z[:, None]), panel, 0)
    return panel.features() @ B[:, 0]


def test_an_effect_may_bend_and_is_weighed_by_what_it_leaves():
    s, noise = np.random.default_rng(0).normal(size=(2, 40))
    bent = np.exp(-((s - 0.5) ** 2)) - np.exp(-((s + 0.5) ** 2))
    assert rmse(effect(bent + 0.05 * noise, s), bent) < 0.04


def test_useless_covariates_are_shrunk_away():
    z, *numbers = np.random.default_rng(0).normal(size=(7, 100))
    assert rmse(effect(z, *numbers), 0) < 0.2


def test_a_missing_covariate_gives_back_the_variance_that_it_explained():
    dependence = Dependence(np.full((4, 1, 1), 0.05), np.ones((1, 1)), np.full((1, 1, 1), 0.8))
    panel = Panel(None, (), (np.array([[1.0], [np.nan]]),), np.arange(2.0))
    silent = Messages(np.zeros((2, 1, 1)), np.zeros((2, 1)))
    prior = prior_from_others(dependence, silent, panel, (0, 0))
    np.testing.assert_allclose(prior.L.ravel() ** 2, [0.2, 1])


def test_slopes_bend_only_as_far_as_the_data_ask():
    x = smooth(30, 0)
    panel = panel_of(0.5 * x + smooth(30, 1), x)
    curves = panel.curves
    alone, helper = (ConditionalMean(process(k * MODES), Options()) for k in (1.1, 1))
    detail = np.random.default_rng(2).normal(size=len(curves.value)) / 20
    w = helper_values(helper, panel.helpers[0], curves) + detail
    slopes = fit_slopes(alone, curves.with_values(curves.value + 0.5 * detail), w[None])
    assert np.ptp(slopes) < 0.1


def test_a_dependence_is_not_scored_on_the_curves_that_it_was_fitted_to():
    y = smooth(12, 0)
    x = y + smooth(12, 1) / 4
    trial = cross_validation(y, x)
    panel = panel_of(y, x)
    joint = Joint([process()] * 2, None, (3, 3))
    prior = prior_from_others(trial.dependence, joint.messages_of(panel), panel, (0, 0))
    seen = Cuts(joint, trial.split, helpers_of_cuts(panel, trial.split, process())).errors(prior)
    assert trial.errors.rmse > 1.01 * seen.rmse
