"""PACE and KRAUS."""

import numpy as np
import pytest

import xfrag
from tests import helpers
from tests.helpers import T


def test_kraus_ridge_minimises_the_gcv_criterion_computed_naively():
    ds, _ = helpers.shared(120, noise=0.2, complete=0.5)
    y = ds.y.values
    seen, mean = ~np.isnan(y), np.nanmean(y, axis=0)
    centred = np.nan_to_num(y - mean)
    covariance, complete = centred.T @ centred / (1.0 * seen.T @ seen), centred[seen.all(axis=1)]
    model = ds.frag.fit(method="KRAUS")
    np.testing.assert_allclose(model.covariance, covariance, atol=1e-12)

    out = ds.frag.reconstruct(model=model)
    for k in np.flatnonzero(~seen.all(axis=1))[:5]:
        o = seen[k]
        block, trials = covariance[np.ix_(o, o)], []
        values = np.linalg.eigvalsh(block)
        for ridge in np.maximum(np.geomspace(1e-8, 10, 73) * values[-1], -2 * values[0]):
            slopes = np.linalg.solve(block + ridge * np.eye(o.sum()), covariance[np.ix_(o, ~o)])
            df = np.sum(values.clip(0) / (values + ridge))
            squares = np.sum((complete[:, ~o] - complete[:, o] @ slopes) ** 2)
            trials.append((squares / (1 - df / len(complete)) ** 2, centred[k, o] @ slopes))
        best = min(trials, key=lambda trial: trial[0])[1]
        np.testing.assert_allclose(out.y[k, ~o], mean[~o] + best, atol=1e-8)


@pytest.mark.parametrize("method", ["PACE", "KRAUS"])
def test_with_no_complete_curve_the_covariance_is_completed_and_flagged(method):
    ds, truth = helpers.shared(200, width=0.5, complete=0)
    out = ds.frag.reconstruct(method=method)
    starts_at_zero = ds.y[:, 0].notnull().values
    assert (out.y_source[starts_at_zero, -1] == 2).all()
    assert (out.y_source == 1).any()
    assert helpers.rmse(out.y, truth) < 0.6 * helpers.rmse(helpers.mean_of(T), truth)


@pytest.mark.parametrize("seed", range(4))
def test_pace_does_not_explode_without_noise(seed):
    ds = xfrag.simulate("DGP4", n=50, seed=seed)
    out = ds.frag.reconstruct(method="PACE")
    truth = ds.true_curve.values
    assert helpers.rmse(out.value, truth) < 0.75 * helpers.rmse(ds.true_mean, truth)


def test_kraus_is_as_good_on_a_long_coordinate_as_on_a_short_one():
    ds, truth = helpers.shared(80, t=np.linspace(0, 1, 1501))
    long = ds.frag.reconstruct(method="KRAUS").y[:, ::30]
    short = ds.isel(argument=slice(None, None, 30)).frag.reconstruct(method="KRAUS").y
    assert helpers.rmse(long, truth[:, ::30]) < 1.1 * helpers.rmse(short, truth[:, ::30])
