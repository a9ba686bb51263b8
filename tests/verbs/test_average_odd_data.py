"""`average` and `sample(model_error=True)` on few curves, odd groups and old models."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag

T = np.linspace(0, 1, 9)
DATA = Path(__file__).parents[1] / "data"


def lines(n, n_groups=2):
    random = np.random.default_rng(0)
    y = random.normal(size=(n, 1)) + random.normal(0, 0.5, (n, 1)) * T
    y += random.normal(0, 0.1, y.shape)
    variables = {"y": (("curve", "t"), y), "dose": ("curve", random.normal(size=n))}
    return xr.Dataset(variables, {"t": T, "arm": ("curve", np.arange(n) % n_groups)})


def pooled_stderr(ds):
    groups = ds.y.groupby("arm")
    return np.sqrt(groups.var(ddof=1).mean("arm") / groups.count())


def test_few_curves_get_the_interval_of_students_t():
    y = lines(5).y
    out = y.frag.average(interval=0.95)
    expected = 2.776 * y.std("curve", ddof=1) / np.sqrt(5)
    assert ((out.y_upper - out.y) / expected).mean() == pytest.approx(1, abs=0.15)


def test_groups_of_two_get_the_pooled_error():
    ds = lines(40, 20)
    ratio = ds.y.frag.average(by="arm").y_stderr / pooled_stderr(ds)
    assert ratio.mean() == pytest.approx(1, abs=0.1)


def test_groups_of_one_get_the_spread_of_all_curves():
    y = lines(12, 12).y
    assert (y.frag.average(by="arm").y_stderr / y.std("curve")).min() > 0.7


@pytest.mark.parametrize(("gap", "has_model"), [(1000, False), (10, True)])
def test_a_gap_between_groups_is_no_part_of_their_errors(gap, has_model):
    ds = lines(60)
    ds = ds.assign(y=ds.y + gap * ds.arm * (ds.t > 0.6 if has_model else 1), arm=ds.arm.astype(str))
    model = ds.frag.fit("y", using="arm") if has_model else None
    ratio = ds.frag.average("y", by="arm", model=model).y_stderr / pooled_stderr(ds)
    assert ratio.mean() == pytest.approx(1, abs=0.15)


def test_a_categorical_keeps_its_order():
    ds = lines(20)
    ds = ds.assign(y=ds.y + 5 * ds.arm)
    ds["level"] = "curve", pd.Categorical.from_codes(ds.arm.values, ["low", "high", "unused"])
    out = ds.frag.average("y", by="level")
    assert list(out.level.values) == ["low", "high"]
    assert (out.y.diff("level") > 3).all()


def test_by_must_suit_every_variable():
    ds = lines(20)
    with pytest.raises(ValueError, match="one value for each curve of 'w'"):
        ds.assign(w=(("other", "t"), ds.y.values)).frag.average(by="arm")


def test_a_label_without_groups_or_readings_leaves_the_others():
    y = lines(20).y.expand_dims(site=2)
    model = y.frag.fit(curve="curve")
    is_first = y.site == 0
    with pytest.warns(UserWarning, match="have no 'arm'|has no readings"):
        out = y.assign_coords(arm=y.arm.where(is_first)).frag.average(
            by="arm", argument="t", model=model
        )
    assert (out.y.notnull() == is_first).all()
    with pytest.warns(UserWarning, match="site=1 has no readings"):
        out = y.where(is_first).frag.sample(model=model, model_error=True, n_draws=2)
    assert (out.y.notnull() == is_first).all()


@pytest.mark.parametrize("n_rows", [1, 60])
def test_one_new_reading_does_not_undo_a_model(n_rows):
    ds = lines(60)
    ds["y"] = ds.y + 30 * np.sin(3 * ds.t) + ds.dose
    model = ds.frag.fit("y", using="dose")
    new = ds.assign(y=ds.y.where((ds.curve == 0) & (ds.t == 0))).isel(curve=slice(n_rows))
    draws = new.frag.sample("y", model=model, model_error=True, n_draws=50, seed=0).y
    plain = new.frag.reconstruct("y", model=model)
    z = ((draws - plain.y) / plain.y_stderr).isel(curve=0, t=slice(1, None))
    assert np.sqrt((z**2).mean()) < 1.5


@pytest.mark.parametrize("name", ["v2_rough", "v3_context", "v4_labels", "v5_own_roughness"])
def test_older_models_give_averages_and_drawn_models(name):
    ds = xr.load_dataset(DATA / f"expected_{name[:2]}.nc")
    model = xfrag.open_model(DATA / f"model_{name}.nc")
    whole = ds.frag.reconstruct("y", model=model)
    draws = ds.frag.sample("y", model=model, model_error=True, n_draws=3, seed=0).y
    assert (abs(draws - whole.y) / whole.y_stderr).median() < 1.5
    out = ds.frag.average("y", model=model)
    plain = whole.y.mean(set(whole.y.dims) - set(out.y.dims))
    assert (abs(out.y - plain) / out.y_stderr).median() < 1


def test_known_moments_without_noise_give_the_error_of_a_sample_mean():
    t = xr.DataArray(T, {"t": T})
    scores = np.random.default_rng(0).normal(size=(2, 60))
    y = xr.DataArray(scores[0], dims="curve") + xr.DataArray(scores[1], dims="curve") * t
    y = y.rename("y").assign_coords(arm=("curve", np.arange(60) % 2))
    model = xfrag.Model(0 * t, 1 + t * t.rename(t="s"), 0)
    ratio = y.frag.average(by="arm", model=model).y_stderr / pooled_stderr(y.to_dataset())
    np.testing.assert_allclose(ratio, 1, atol=0.2)
