"""Each tuned rule of the cuts and of the choice of a method."""

import numpy as np
import pytest

from tests import helpers
from tests.helpers import T
from xfrag._core.calibration import Errors, error_scale
from xfrag._curves import fitting
from xfrag._curves.data.curves import Curves
from xfrag._curves.data.survey import Survey
from xfrag._curves.validation import cuts


def test_several_donors_are_tried_for_one_whose_gap_hides_something():
    values = np.tile(T, (200, 1))
    values[::2, 10] = values[1::2, 20] = np.nan
    held = cuts.cut(Curves.from_padded(T, values), 0.1).held
    assert np.mean(held.counts == 1) > 0.85


def test_a_small_sample_is_cut_several_times():
    survey = Survey.of(Curves.from_padded(T, helpers.shared(20)[0].y.values))
    assert sum(len(each.rows) for each in cuts.by_fold(survey).values()) > 100


def test_a_scale_from_few_errors_covers_a_new_one():
    e, ones = np.random.default_rng(0).normal(size=(1000, 20)), np.ones(20)
    scales = [error_scale(Errors(each, ones, 0 * ones, np.arange(20)), 0) for each in e]
    assert np.mean(1.96 * np.array(scales) > abs(np.roll(e, 1, axis=0)).T) > 0.935


@pytest.mark.parametrize(
    ("error", "n_folds"),
    [(np.ones(50), 5), (np.full(50, 1.05), 2), (np.r_[30, np.ones(49)], 2)],
    ids=["as good", "clearly worse", "far worse on one curve"],
)
def test_a_beaten_rival_is_given_up_after_two_folds(error, n_folds, monkeypatch):
    ones = np.ones(50)
    default = Errors(ones, ones, ones, np.arange(50))
    folds = (default._replace(error=error).take(default.row // 10 == k) for k in range(5))
    monkeypatch.setattr(fitting, "cross_validated", lambda *_: folds)
    survey = Survey.of(Curves.from_padded(T, helpers.shared(20)[0].y.values))
    _, rival = fitting._contest(survey, default)
    assert len(rival.error) == 10 * n_folds
