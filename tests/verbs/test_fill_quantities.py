"""`fill` on counters, angles, skewed quantities and faulty readings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from tests.helpers import rmse
from tests.verbs.test_fill import gaps, hours


def hourly(values, **attrs):
    stamps = pd.date_range("2023-01-01", periods=len(values), freq="h")
    return xr.DataArray(values, {"time": stamps}, "time", "v", attrs)


def markov(size, phi, seed=0):
    """A Gaussian Markov process of unit variance."""
    shocks = np.random.default_rng(seed).normal(size=size)
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)


@pytest.mark.parametrize(("monotone", "sign"), [("increasing", 1), ("decreasing", -1)])
def test_a_counter_stays_between_its_readings_and_open_across_a_reset(monotone, sign):
    count = np.random.default_rng(0).gamma(0.3, size=480).cumsum()
    count[303:] -= count[303]
    hidden = gaps(480)
    hidden[295:312] = False
    hidden[300:306] = True
    data = hourly(sign * count).where(~hidden)
    with pytest.warns(UserWarning, match="'v' moves against monotone="):
        out = data.frag.fill(monotone=monotone, interval=0.9, n_draws=5, seed=0)
    assert np.flatnonzero(out.v_source == 3).tolist() == list(range(300, 306))
    for name in ("v", "v_lower", "v_upper", "v_draws"):
        values = sign * out[name].values
        assert np.nanmin(np.diff(values)) > -1e-9
        assert (values[..., ~hidden] == count[~hidden]).all()
    filled = (out.v_source == 1).values
    lines = data.interpolate_na("time")
    assert rmse(out.v[filled], sign * count[filled]) < 1.2 * rmse(
        lines[filled], sign * count[filled]
    )


def test_a_counter_that_stands_still_is_filled_in_order_with_its_readings():
    count = np.random.default_rng(0).gamma(2, size=240).cumsum()
    count[100:140] = count[100]
    data = hourly(count).where(abs(np.arange(240) - 120) > 2)
    with pytest.warns(UserWarning, match="stuck sensor"):
        np.testing.assert_allclose(data.frag.fill(monotone="increasing").v, count)
    screened = data.frag.fill(monotone="increasing", screen=True).v
    assert count[100] < screened[120] < count[140]


def test_a_reset_just_before_the_end_is_no_fault():
    count = 1e5 + np.random.default_rng(0).gamma(2, size=240).cumsum()
    count[-4:] -= count[-4]
    out = hourly(count).where(np.arange(240) != 238).frag.fill(monotone="increasing")
    assert count[237] <= out.v[238] <= count[239]


@pytest.mark.parametrize(
    ("where", "fault", "flagged"),
    [
        ([200], 80.0, [200]),
        ([50, 51, 300], -999.0, [50, 51, 300]),
        (range(90, 130), 10.0, range(91, 130)),
    ],
    ids=["spike", "code", "stuck"],
)
def test_faults_do_not_shape_the_fill_and_screen_replaces_them(where, fault, flagged):
    where, flagged = list(where), list(flagged)
    data = hours()
    data[201:205] = data[400:410] = np.nan
    data[where] = fault
    masked = data.copy()
    masked[flagged] = np.nan
    expected = masked.frag.fill(screen=True)
    out = data.frag.fill(screen=True)
    assert np.flatnonzero(out.v_suspect).tolist() == flagged
    np.testing.assert_array_equal(out.v_source, masked.isnull())
    np.testing.assert_allclose(out.v, expected.v)
    with pytest.warns(UserWarning, match=f"the worst is {fault:g} in 'v'"):
        kept = data.frag.fill()
    np.testing.assert_allclose(kept.v, data.fillna(expected.v))


def test_a_spike_in_a_helper_does_not_shape_the_fill():
    truth = hours()
    helper = truth + 0.05 * markov(480, 0)
    helper[202] = 500
    ds = xr.Dataset({"v": truth.where(abs(np.arange(480) - 202) > 3), "w": helper})
    with pytest.warns(UserWarning, match="the worst is 500 in 'w'"):
        assert abs(ds.frag.fill("v").v - truth).max() < 0.6


@pytest.mark.parametrize(
    ("attrs", "start", "turn"),
    [
        ({"standard_name": "wind_from_direction", "units": "degree"}, 0, 360),
        ({"long_name": "heading", "units": "rad"}, 0, 2 * np.pi),
        ({"units": "degrees_east"}, -180, 360),
    ],
)
def test_angles_are_filled_across_the_seam_in_their_own_range(attrs, start, turn):
    unwrapped = start + turn * 0.05 * markov(480, 0.9)
    hidden = gaps(480)
    data = hourly((unwrapped - start) % turn + start, **attrs).where(~hidden)
    out = data.frag.fill(n_draws=5, seed=0)
    for each in (out.v, out.v_draws):
        assert start <= each.min() < each.max() <= start + turn
    error = ((out.v.values - unwrapped + turn / 2) % turn - turn / 2)[hidden]
    assert rmse(error, 0) < 0.05 * turn
    assert 0.5 < rmse(error / out.v_stderr[hidden], 0) < 1.5
    assert out.v.held_out_rmse < 0.05 * turn


def test_degrees_that_may_be_no_direction_get_a_warning():
    with pytest.warns(UserWarning, match="'v' seems to be a direction"):
        hours(2).assign_attrs(units="degree").frag.fill()


def test_a_transform_gives_the_lognormal_mean_and_maps_intervals_back():
    logs = hourly(markov(480, 0.9)).where(~gaps(480))
    plain = logs.frag.fill(interval=0.9)
    out = np.exp(logs).frag.fill(interval=0.9, transform="log")
    mean = np.exp(plain.v + plain.v_stderr**2 / 2)
    np.testing.assert_allclose(out.v, mean, 1e-3)
    np.testing.assert_allclose(out.v_stderr, mean * np.sqrt(np.expm1(plain.v_stderr**2)), 1e-3)
    np.testing.assert_allclose(out.v_lower, np.exp(plain.v_lower), 1e-3)
    np.testing.assert_allclose(out.v_upper, np.exp(plain.v_upper), 1e-3)


@pytest.mark.parametrize("transform", ["log", "sqrt", "asinh"])
def test_far_from_few_readings_a_transformed_fill_stays_near_them(transform):
    data = np.exp(hours(30) / 3).where(np.arange(720) < 30)
    out = data.frag.fill(transform=transform)
    assert out.v.max() < 3 * data.max()
    assert np.isfinite(out.v_stderr).all()
    assert out.v_stderr[-1] > data.std()


def test_bounds_hold_with_a_transform():
    data = np.exp(hours(10) / 3).clip(10, 80).where(~gaps(240))
    out = data.frag.fill(transform="log", bounds=(10, 80), interval=0.95, n_draws=5, seed=0)
    values = out[["v", "v_lower", "v_upper", "v_draws"]].to_dataarray()
    assert (values.min(), values.max()) == (10, 80)


def test_rain_keeps_its_total_and_its_draws_have_dry_hours():
    totals = np.zeros(3)
    for seed in range(4):
        rain = np.maximum(markov(3000, 0.8, seed) - 0.8, 0) ** 2
        hidden = np.random.default_rng(seed + 10).random(1000).repeat(3) < 0.3
        out = hourly(rain).where(~hidden).frag.fill(n_draws=20, seed=0).isel(time=hidden)
        totals += rain[hidden].sum(), out.v.sum(), out.v_draws.sum() / 20
        assert out.v_draws.min() == 0
        assert (out.v_draws == 0).mean() > 0.2
    np.testing.assert_allclose(totals[1], totals[0], 0.15)
    np.testing.assert_allclose(totals[2], totals[1], 0.05)
