"""`average` and `sample(model_error=True)`, against sample means and the true model's GLS."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from xfrag._run import population

T = np.linspace(0, 1, 9)


def lines(seed, n=120, noise=0.1):
    """Two arms of straight lines, which are 1 apart at the end."""
    random = np.random.default_rng(seed)
    arm = np.arange(n) % 2
    slope = random.normal(0, 0.5, (n, 1)) + arm[:, None]
    y = random.normal(0, 1, (n, 1)) + slope * T + random.normal(0, noise, (n, len(T)))
    variables = {"y": (("curve", "t"), y, {"units": "m"}), "arm": ("curve", np.array([*"ab"])[arm])}
    return xr.Dataset(variables, {"t": T})


def stopped(ds, seed=0):
    last = xr.DataArray(np.random.default_rng(seed).uniform(0.2, 1.4, len(ds.curve)), dims="curve")
    return ds.assign(y=ds.y.where(ds.t <= last))


def test_whole_curves_give_each_group_its_sample_mean_and_its_own_error():
    ds = lines(0, 400)
    ds["y"] = ds.y * xr.where(ds.arm == "a", 1, 3)
    out = ds.frag.average(by="arm")
    stderr = ds.y.groupby(ds.arm).std(ddof=1) / np.sqrt(200)
    assert out.y.dims == ("arm", "t")
    assert (abs(out.y - ds.y.groupby(ds.arm).mean()) < 0.3 * stderr).all()
    assert abs(out.y_stderr / stderr - 1).max() < 0.2


def test_fragments_give_the_generalised_least_squares_of_the_true_model():
    ds = stopped(lines(1, 300))
    H, g = np.zeros((4, 4)), np.zeros(4)
    for y, is_b in zip(ds.y.values, ds.arm.values == "b", strict=True):
        Z = np.c_[T**0, T][~np.isnan(y)]
        X = np.c_[Z, is_b * Z]
        weighted = np.linalg.solve(Z * [1, 0.25] @ Z.T + 0.01 * np.eye(len(Z)), X)
        H, g = H + X.T @ weighted, g + y[~np.isnan(y)] @ weighted
    stderr = np.sqrt(np.linalg.inv(H)[2:, 2:].sum())
    gap = ds.frag.average(by="arm", n_draws=2000, seed=0).y_draws.diff("arm").sel(t=1)
    assert gap.mean() == pytest.approx(np.linalg.solve(H, g)[2:].sum(), abs=0.3 * stderr)
    assert gap.std() == pytest.approx(stderr, rel=0.15)


def test_leaving_after_a_high_reading_misleads_mean_but_not_average():
    ds = lines(2, 400)
    left = (ds.y > 0.8).cumsum("t").shift(t=1, fill_value=0) > 0
    seen = ds.y.where(~left)
    truth = float(ds.y.sel(t=1).mean())
    out = seen.frag.average().sel(t=1)
    assert abs(out.y - truth) < 2 * out.y_stderr < 0.25
    assert seen.frag.mean().sel(t=1) < truth - 0.5


def test_neighbours_widen_the_error_as_an_autoregression_does():
    ds = lines(3, 600)
    level = np.random.default_rng(0).normal(size=600)
    for day in range(1, 600):
        level[day] = 0.7 * level[day - 1] + np.sqrt(1 - 0.7**2) * level[day]
    y = 0.01 * ds.y + xr.DataArray(level, dims="curve")
    plain, in_order = (y.rename("y").frag.average(neighbours=k).y_stderr for k in (0, 1))
    np.testing.assert_allclose(in_order / plain, np.sqrt(1.7 / 0.3), rtol=0.2)
    independent = ds.y.frag.average(neighbours=1).y_stderr / ds.y.frag.average().y_stderr
    np.testing.assert_allclose(independent, 1.1, atol=0.15)


def test_a_covariate_tells_about_the_curves_that_stop_and_its_sampling_counts():
    random = np.random.default_rng(4)
    dose = random.normal(size=300)
    y = dose[:, None] * np.maximum(T - 0.5, 0) * 4 + random.normal(0, 0.1, (300, 9))
    seen = np.where((dose[:, None] > random.normal(size=(300, 1))) & (T > 0.5), np.nan, y)
    ds = xr.Dataset({"y": (("curve", "t"), seen), "dose": ("curve", dose)}, {"t": T})
    out = ds.frag.average("y", using="dose").sel(t=1)
    assert out.y == pytest.approx(y[:, -1].mean(), abs=0.1)
    assert out.y_stderr == pytest.approx(2 / np.sqrt(300), rel=0.25)


def test_bands_hold_their_share_of_the_draws_and_all_can_be_saved(tmp_path):
    out = stopped(lines(5)).frag.average(
        by="arm", interval=0.9, simultaneous=True, n_draws=2000, seed=0
    )
    held = ((out.y_lower < out.y_draws) & (out.y_draws < out.y_upper)).all("t").mean()
    assert held == pytest.approx(0.9, abs=0.03)
    np.testing.assert_allclose(out.y_draws.std("draw"), out.y_stderr, rtol=0.08)
    assert out.y_stderr.units == "m"
    out.to_netcdf(tmp_path / "average.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "average.nc"), out)


def test_bounds_hold_in_averages_intervals_and_draws():
    out = lines(6, 30).frag.average("y", bounds=(0.2, None), interval=0.95, n_draws=50, seed=0)
    assert min(out[name].min() for name in ("y", "y_lower", "y_draws")) == 0.2


def test_a_model_chunks_labels_and_a_sample_of_the_curves(monkeypatch):
    ds = stopped(lines(7, 400))
    model = ds.frag.fit("y", using="arm")
    out = ds.frag.average("y", by="arm", model=model)
    lazy = ds.chunk(curve=70).frag.average("y", by="arm", model=model)
    xr.testing.assert_allclose(lazy, out)
    both = xr.concat([ds.y, ds.y + 5], "site").to_dataset().assign(arm=ds.arm)
    by_site = both.frag.average("y", curve="curve", by="arm")
    assert by_site.y.dims == ("site", "arm", "t")
    np.testing.assert_allclose(by_site.y - out.y, 0 * by_site.y + [[[0]], [[5]]], atol=0.02)

    monkeypatch.setattr(population, "_ENTRIES", 100 * 9**2)
    thinned = ds.frag.average("y", by="arm", model=model)
    assert thinned.y.n_curves_used == 100
    np.testing.assert_allclose(thinned.y_stderr / out.y_stderr, 2, rtol=0.25)


def test_groups_by_month_with_one_that_is_empty_or_missing():
    ds = lines(8, 90).assign_coords(curve=pd.date_range("2023", periods=90))
    ds["y"] = ds.y.where(ds.curve.dt.month != 2)
    with pytest.warns(UserWarning, match="has no readings"):
        out = ds.frag.average("y", by="curve.month")
    assert out.y.notnull().all("t").to_series().to_dict() == {1: True, 2: False, 3: True}
    ds["arm"] = ds.arm.where(ds.curve.dt.day > 1, "")
    with pytest.warns(UserWarning, match="have no 'arm'"):
        assert ds.frag.average("y", by="arm").y.n_curves_used == 60


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"by": "site"}, "choose from 'arm'"),
        ({"by": "t"}, "one value for each curve"),
        ({"using": "other"}, "'other' holds curves"),
        ({"grid": "y"}, "one for all curves|grid"),
    ],
)
def test_errors_name_the_fix(keywords, message):
    ds = lines(9, 20)
    with pytest.raises(ValueError, match=message):
        ds.assign(other=2 * ds.y).frag.average("y", **keywords)


def test_imputations_with_model_error_follow_rubins_rules():
    """Their total variance is that of `average`. Without the model's error it is too small."""
    ds = lines(10, 200, noise=0.5)
    ds["y"] = ds.y.where((ds.t < 0.3) | (ds.curve < 30))
    expected = ds.frag.average("y", by="arm", n_draws=2000, seed=0).y_draws.sel(t=1).diff("arm")

    def pooled(**keywords):
        draws = ds.frag.sample("y", using="arm", grid=[1.0], n_draws=100, seed=0, **keywords).y
        gap = draws.groupby(ds.arm).mean().diff("arm")
        within = draws.groupby(ds.arm).var(ddof=1).sum("arm").mean() / 100
        return float(gap.mean()), float(np.sqrt(within + gap.var(ddof=1)))

    estimate, stderr = pooled(model_error=True)
    assert estimate == pytest.approx(float(expected.mean()), abs=0.3 * stderr)
    assert stderr == pytest.approx(float(expected.std()), rel=0.2)
    assert pooled()[1] < 0.8 * stderr


@pytest.mark.parametrize("keywords", [{}, {"neighbours": 2}, {"method": "PACE"}])
def test_model_error_depends_on_no_chunks_and_works_on_a_few_curves(keywords):
    ds = stopped(lines(11, 60))
    model = ds.frag.fit("y", **keywords)
    asked = {"model": model, "model_error": True, "n_draws": 4, "seed": 1}
    draws = ds.frag.sample("y", **asked).y
    lazy = ds.chunk(curve=25).frag.sample("y", **asked).y
    assert lazy.chunks
    xr.testing.assert_allclose(lazy, draws)
    few = ds.isel(curve=[0, 1]).frag.sample("y", **asked).y
    whole = ds.frag.reconstruct("y", model=model).isel(curve=[0, 1])
    assert (abs(few - whole.y) < 6 * whole.y_stderr).all()


def test_the_plot_has_a_line_and_a_band_for_each_group():
    pytest.importorskip("matplotlib")
    out = lines(12, 40).frag.average(by="arm", interval=0.8)
    _, _, line, band = xfrag.plot.average(out)
    np.testing.assert_allclose(line.get_ydata(), out.y.sel(arm="b"))
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(out.y_upper.sel(arm="b").max())
