"""Work that the fit does on many points or folds at once, against the same work done singly."""

import numpy as np
import pytest

from tests import helpers
from xfrag._core.calibration import Errors
from xfrag._curves.data.curves import Curves
from xfrag._curves.data.survey import Survey
from xfrag._curves.likelihood.mixed.basis import Domain
from xfrag._curves.likelihood.prior import kernels
from xfrag._curves.likelihood.prior.size import fit_prior
from xfrag._curves.likelihood.trials import Trials
from xfrag._curves.validation.cuts import by_fold


@pytest.fixture(scope="module")
def survey():
    ds, _ = helpers.padded(30, 12)
    return Survey.of(Curves.from_padded(ds.argument.values, ds.y.values))


def test_the_first_mean_is_the_least_squares_fit_to_all_points(survey, monkeypatch):
    monkeypatch.setattr(kernels, "_CURVATURE_PENALTY", 0)
    domain, curves = Domain.of(survey), survey.sample
    basis = domain.basis(kernels.COARSEST)
    design = np.column_stack([np.interp(curves.argument, domain.grid, b) for b in basis.T])
    expected = basis @ np.linalg.lstsq(design, curves.value)[0]
    np.testing.assert_allclose(kernels.pooled_mean(domain, curves), expected, atol=1e-6)


def test_each_cut_is_scored_by_the_state_of_its_own_fold(survey):
    model, state, *_ = fit_prior(Domain.of(survey), survey.sample, 20, heavy_tails=True)
    splits = by_fold(survey)
    states = [state._replace(mu=state.mu + k, L=state.L[:, : k + 1]) for k in range(len(splits))]
    singly = [
        Trials(model, state, {fold: split}).errors([own])
        for (fold, split), own in zip(splits.items(), states, strict=True)
    ]
    together = Trials(model, state, splits).errors(states)
    for found, expected in zip(together, Errors.concatenate(singly), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)
