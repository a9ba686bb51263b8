"""A bad value in a helper counts as missing, and is named once."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.labels.test_values import hours
from xfrag._curves.context.screen import Screen
from xfrag._curves.data.curves import Curves

USING = ["other", "number"]


@pytest.fixture(scope="module")
def clean():
    ds, truth = helpers.shared(60, t=np.linspace(0, 1, 21), width=0.3)
    noise = 0.02 * np.random.default_rng(1).normal(size=truth.shape)
    return ds.assign(other=(ds.y.dims, 2 * truth + noise), number=("curve", truth[:, 0]))


@pytest.fixture(scope="module")
def model(clean, tmp_path_factory):
    path = tmp_path_factory.mktemp("helpers") / "model.nc"
    clean.frag.fit("y", using=USING).save(path)
    return xfrag.open_model(path)


def changed(ds, *faults):
    ds = ds.copy(deep=True)
    for name, where, value in faults:
        ds[name].values[where] = value
    return ds


@pytest.mark.parametrize("chunks", [None, 25])
@pytest.mark.parametrize("fault", ["code", "spike", "stuck", "far curve", "far number"])
def test_a_model_leaves_out_what_it_does_not_believe(clean, model, fault, chunks):
    name, where, value = {
        "code": ("other", np.s_[::9, 4:], -9999),
        "spike": ("other", np.s_[7, 3], float(clean.other.max())),
        "stuck": ("other", np.s_[7, 5:18], float(clean.other[7, 5])),
        "far curve": ("other", np.s_[7], clean.other[7].values + 273),
        "far number": ("number", np.s_[7], 30),
    }[fault]
    faulty = changed(clean, (name, where, value))
    faulty = faulty.chunk(curve=chunks) if chunks else faulty
    with pytest.warns(UserWarning, match=f"The helper '{name}'") as caught:
        out = faulty.frag.reconstruct("y", model=model).load(scheduler="synchronous")
    assert len(caught) == 1
    expected = changed(clean, (name, where, np.nan)).frag.reconstruct("y", model=model)
    xr.testing.assert_allclose(out.drop_vars("number"), expected.drop_vars("number"))


def test_bad_values_do_not_shape_the_fit(clean):
    faults = [("other", np.s_[::9, 4:], -9999), ("other", np.s_[1, 3], 500), ("number", 5, 1e4)]
    with pytest.warns(UserWarning, match="The helper") as caught:
        out = changed(clean, *faults).frag.reconstruct("y", using=USING)
    assert len(caught) == 2
    without = changed(clean, *((name, where, np.nan) for name, where, _ in faults))
    expected = without.frag.reconstruct("y", using=USING)
    xr.testing.assert_allclose(out.drop_vars("number"), expected.drop_vars("number"))


@pytest.mark.parametrize("kind", ["rain", "solar", "steps", "constant", "empty"])
def test_odd_but_sound_helpers_are_believed(kind):
    random, t = np.random.default_rng(0), np.linspace(0, 1, 48)
    size = random.uniform(0.5, 1, (200, 1))
    values = {
        "rain": random.gamma(0.4, 5, (200, 48)) * (random.random((200, 48)) < 0.2),
        "solar": size * np.maximum(-np.cos(2 * np.pi * t), 0),
        "steps": np.round(5 * size * t),
        "constant": size + 0 * t,
        "empty": size + np.nan * t,
    }[kind]
    curves = Curves.from_padded(t, values)
    assert not Screen.of_curves(curves).suspects(curves).any()


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    helper = hours(480, seed=1).interpolate_na("time").fillna(10)
    ds = xr.Dataset({"v": helper + 0.1 * hours(480), "helper": helper})
    ds.v[300:312] = np.nan
    path = tmp_path_factory.mktemp("series") / "model.nc"
    ds.frag.fit_series("v").save(path)
    return ds, xfrag.open_model(path)


@pytest.mark.parametrize("values", [-327.68, np.repeat([-9999, 9999], 30)], ids=["stuck", "codes"])
def test_a_dead_helper_of_a_series_is_left_out_from_its_first_reading(series, values):
    ds, model = series
    with pytest.warns(UserWarning, match="^60 of the readings of 'helper'"):
        out = changed(ds, ("helper", np.s_[305:365], values)).frag.fill("v", model=model)
    without = changed(ds, ("helper", np.s_[305:365], np.nan)).frag.fill("v", model=model)
    xr.testing.assert_allclose(out.v, without.v)


def test_a_helper_of_a_series_far_outside_the_fit_is_named(series):
    ds, model = series
    ds.assign(helper=ds.helper + 2).frag.fill("v", model=model)
    with pytest.warns(UserWarning, match="'helper' lies far outside") as caught:
        ds.assign(helper=ds.helper + 273).frag.fill("v", model=model)
    assert len(caught) == 1


def test_a_skewed_helper_may_break_its_record_but_not_with_a_code():
    screen = Screen.of_numbers(np.geomspace(5, 500, 200))
    found = screen.is_far(np.array([-300, -1, 900, 999, 1100, 2000, np.nan]))
    assert found.tolist() == [True, False, False, True, False, True, False]


@pytest.mark.parametrize("as_coordinate", [False, True])
def test_arrow_strings_are_categories_like_any_others(clean, as_coordinate):
    pytest.importorskip("pyarrow")
    names = np.where(clean.number > clean.number.median(), "high", "low").astype(object)
    names[0] = None
    arrow = clean.assign(kind=("curve", pd.array(names, dtype="string[pyarrow]")))
    arrow = arrow.set_coords("kind") if as_coordinate else arrow
    expected = clean.assign(kind=("curve", names)).frag.reconstruct("y", using="kind")
    np.testing.assert_array_equal(arrow.frag.reconstruct("y", using="kind").y, expected.y)
