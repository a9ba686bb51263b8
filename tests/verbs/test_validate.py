import numpy as np
import pytest
import xarray as xr

from benchmarks import kinds
from tests import helpers
from xfrag._curves import scoring
from xfrag._curves.data.curves import Curves
from xfrag._curves.validation import cuts


def test_validate_ranks_methods_above_the_baselines():
    ds, _ = helpers.shared()
    scores = ds.frag.validate(methods=["likelihood", "ayesce", "KRAUS"]).to_dataframe()
    assert list(scores.index) == ["likelihood", "AYesCE", "KRAUS", "mean", "nearest", "linear"]
    assert scores.rmse["likelihood"] < scores.rmse["AYesCE"] < scores.rmse["nearest"]
    assert scores.rmse["mean"] == pytest.approx(float(ds.y.var("curve").mean()) ** 0.5, rel=0.15)
    assert (scores.mae < scores.rmse).all()
    assert scores.coverage[:3].between(0.9, 0.99).all()
    assert scores.coverage[3:].isna().all()


def test_validate_refits_without_the_curves_it_scores():
    # With fewer curves than points, a fit that had seen a curve would predict its white noise.
    ds = helpers.on_grid(np.random.default_rng(0).normal(size=(10, 31)))
    assert float(ds.frag.validate(methods=["KRAUS", "likelihood"]).rmse.min()) > 0.95


def test_validate_is_seeded_and_independent_of_chunks(tmp_path):
    ds, _ = helpers.padded()
    scores = ds.frag.validate(methods="ANo", seed=1)
    xr.testing.assert_allclose(ds.chunk(curve=11).frag.validate(methods="ANo", seed=1), scores)
    assert (ds.frag.validate(methods="ANo", seed=2).rmse != scores.rmse).all()
    scores.to_netcdf(tmp_path / "scores.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "scores.nc"), scores)


def test_validate_scores_each_variable_and_label():
    ds, _ = helpers.shared(30)
    ds["y"] = ds.y * xr.DataArray([1, 10], {"site": ["a", "b"]})
    scores = ds.assign(z=3 * ds.y).frag.validate(methods="ANo", curve="curve").rmse
    np.testing.assert_allclose(scores.sel(site="b"), 10 * scores.sel(site="a"))
    np.testing.assert_allclose(scores.sel(variable="z"), 3 * scores.sel(variable="y"))


def test_the_baselines_match_a_loop():
    ds, _ = helpers.padded(20)
    split = cuts.cut(Curves.from_padded(ds.argument.values, ds.y.values), 0.3)
    expected = []
    for row, point in zip(split.held.owner, split.held.argument, strict=True):
        own = split.known.take([row])
        expected.append(own.value[np.abs(own.argument - point).argmin()])
    np.testing.assert_array_equal(scoring.straight(split, rounded=True), expected)
    lines = [
        np.interp(point, split.known.take([row]).argument, split.known.take([row]).value)
        for row, point in zip(split.held.owner, split.held.argument, strict=True)
    ]
    np.testing.assert_allclose(scoring.straight(split), lines)


@pytest.mark.parametrize(("gaps", "longest"), [(kinds.scattered, 4), (kinds.inner, 25)])
def test_cuts_are_like_the_gaps_of_the_data(gaps, longest):
    t = np.linspace(0, 1, 60)
    values = np.where(gaps(np.random.default_rng(0), 50, t), t, np.nan)
    held = cuts.cut(Curves.from_padded(t, values), 0.1).held
    starts = np.flatnonzero(np.r_[True, (np.diff(held.argument) > 0.02) | ~held.joined])
    runs = np.diff(np.r_[starts, len(held.value)])
    assert longest / 5 < runs.mean() < longest / 2
    assert np.isin(held.argument, [0, 1]).mean() < 0.05
