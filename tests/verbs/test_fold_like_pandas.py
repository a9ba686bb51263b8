"""`fold` and `unfold` against `resample`, over frequencies, zones, calendars and units."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil import tz

import xfrag  # noqa: F401

ZONES = [
    None,
    "Europe/Berlin",
    tz.gettz("America/New_York"),
    tz.tzoffset(None, 19800),
    tz.tzutc(),
    datetime.UTC,
]
CASES = [
    ("h", "D"), ("30min", "D"), ("h", "W"), ("D", "W-FRI"), ("D", "2W"), ("D", "MS"), ("D", "ME"),
    ("D", "QE-NOV"), ("MS", "YS"), ("MS", "YE-JUN"), ("ME", "2YS"), ("D", "2ME"),
]  # fmt: skip


def holey(stamps, random):
    present = random.random(len(stamps)) > 0.05
    present[[0, -1]] = True
    return xr.DataArray(random.normal(size=len(stamps)), {"time": stamps}, "time", "x"), present


def check(data, present, freq, expected):
    folded = data[present].frag.fold(freq=freq)
    np.testing.assert_allclose(folded.sum(folded.dims[-1]), expected)
    back = folded.frag.unfold()
    assert list(back.indexes["time"]) == list(data.indexes["time"])
    np.testing.assert_array_equal(back, data.where(present))


@pytest.mark.parametrize("seed", range(36))
def test_numpy_dates(seed):
    random, (step, freq) = np.random.default_rng(seed), CASES[seed % len(CASES)]
    start = pd.Timestamp("2021-02-01") + pd.Timedelta(int(random.integers(300)), "D")
    zone, unit = ZONES[random.integers(len(ZONES))], random.choice(["s", "us", "ns"])
    data, present = holey(
        pd.date_range(
            start, periods=1500 if "M" not in step else 150, freq=step, tz=zone, unit=str(unit)
        ),
        random,
    )
    check(data, present, freq, data[present].to_series().resample(freq).sum())


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "julian"])
@pytest.mark.parametrize(("step", "freq"), [("6h", "D"), ("D", "MS"), ("MS", "YS")])
def test_other_calendars(calendar, step, freq):
    stamps = xr.date_range("0850-03-01", periods=200, freq=step, calendar=calendar, use_cftime=True)
    data, present = holey(stamps, np.random.default_rng(0))
    check(data, present, freq, data[present].resample(time=freq).sum())


def test_weeks_of_cftime_begin_on_monday():
    data, _ = holey(
        xr.date_range("2001", periods=40, calendar="noleap", use_cftime=True),
        np.random.default_rng(0),
    )
    assert {each.dayofwk for each in data.frag.fold(freq="W").curve.values} == {0}


def test_centuries_in_nanoseconds():
    data, present = holey(
        pd.date_range("1800", "2199-12", freq="MS", unit="ns"), np.random.default_rng(0)
    )
    check(data, present, "YS", data[present].to_series().resample("YS").sum())


def test_local_stamps_get_no_hour_that_the_clock_skips_and_categories_come_along():
    local = pd.date_range("2024-03-01", "2024-11-01", freq="h", tz="Europe/Berlin").tz_localize(
        None
    )
    table = pd.DataFrame(
        {"x": 1.0, "kind": pd.Categorical(np.resize(["a", "b"], len(local)))}, local.rename("time")
    )
    back = table.to_xarray().frag.fold(tz="Europe/Berlin").frag.unfold()
    assert back.indexes["time"].equals(local)
    assert back.kind.values.tolist() == table.kind.tolist()


def test_a_selection_of_periods_unfolds_on_a_new_grid():
    data, _ = holey(pd.date_range("2024", periods=360, freq="h"), np.random.default_rng(0))
    later = data.frag.fold(freq="36h")[1:].drop_vars("in_series")
    xr.testing.assert_equal(later.frag.unfold(), data[36:])
