"""`validate_series`, against the errors in the real gaps and against closed forms."""

import numpy as np
import pytest
import xarray as xr

from tests.helpers import rmse
from tests.verbs.test_fill import gaps, hours
from tests.verbs.test_fill_quantities import hourly, markov


def score(scores, name, method="fill"):
    return scores[name].sel({"method": method}).squeeze().values


def test_the_scores_foretell_the_errors_in_the_real_gaps():
    truth = hours(80)
    hidden = gaps(truth.size)
    data = truth.where(~hidden)
    scores = data.frag.validate_series(interval=0.8)
    for method, fill in [("fill", data.frag.fill().v), ("linear", data.interpolate_na("time"))]:
        error = (fill - truth)[hidden]
        assert score(scores, "rmse", method) == pytest.approx(rmse(error, 0), rel=0.25)
        assert score(scores, "mae", method) == pytest.approx(float(abs(error).mean()), rel=0.25)
    assert score(scores, "coverage") == pytest.approx(0.8, abs=0.1)
    assert scores.coverage.isnull().values.tolist() == [[False, True, True]]


def test_nothing_beats_the_mean_of_noise():
    scores = hourly(markov(960, 0)).where(np.arange(960) % 7 != 3).frag.validate_series()
    # A line across one step averages two readings, which adds half of their variance.
    np.testing.assert_allclose(scores.rmse[0], [1, np.sqrt(1.5), 1], 0.12)


def test_the_cycle_is_exact_for_a_series_that_repeats():
    scores = hourly(np.tile(markov(24, 0), 10)).frag.validate_series()
    assert score(scores, "rmse", "cycle") < 1e-12 < 0.5 < score(scores, "rmse", "linear")


def test_variables_and_labels_get_their_own_scores_whatever_the_chunks():
    v = hours(6).where(~gaps(144)) * xr.DataArray([1, 1000], {"site": ["a", "b"]})
    ds = xr.Dataset({"v": v.assign_attrs(units="K"), "w": v**2})
    scores = ds.frag.validate_series(using=())
    assert scores.rmse.dims == ("variable", "site", "method")
    assert scores["method"].values.tolist() == ["fill", "linear", "cycle"]
    assert (scores.rmse.sel(site="b") > 100 * scores.rmse.sel(site="a")).all()
    assert "units" not in scores.rmse.attrs
    alone = ds.chunk(time=50, site=1).frag.validate_series("v", using=())
    xr.testing.assert_allclose(alone, scores.sel(variable=["v"]))
    assert alone.rmse.units == "K"


def test_the_seed_decides_the_cuts():
    data = hours(6)
    fresh = data.frag.validate_series(seed=None)
    xr.testing.assert_identical(data.frag.validate_series(seed=int(fresh.seed)), fresh)
    assert not data.frag.validate_series().rmse.equals(fresh.rmse)


def test_gaps_that_would_stay_open_are_not_scored():
    data = hourly(markov(480, 0).cumsum())
    data[20:400:20] = data[420:] = np.nan
    whole = score(data.frag.validate_series(), "rmse")
    for keywords in ({"longest_gap": "2h"}, {"extrapolate": False}):
        assert score(data.frag.validate_series(**keywords), "rmse") < 0.6 * whole


def test_a_model_is_scored_as_it_is():
    model = hours(10).frag.fit_series()
    later = hours(20)[240:]
    assert score(later.frag.validate_series(model=model), "rmse") < 1
    inverted = later.frag.validate_series(model=(-hours(10)).frag.fit_series())
    assert score(inverted, "rmse") > 2


def test_too_few_readings_have_no_scores():
    assert hours()[:2].frag.validate_series().rmse.isnull().all()


@pytest.mark.parametrize("interval", [0, 95])
def test_an_interval_is_a_probability(interval):
    with pytest.raises(ValueError, match="probability"):
        hours(2).frag.validate_series(interval=interval)
