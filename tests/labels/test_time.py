"""Steps, calendars and schedules: rows that are taken out of an index come back exactly."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from xfrag._labels.time.timeline import Timeline

BERLIN = "Europe/Berlin"
DAYS = pd.date_range("2015", "2020-12-31")
HOURS = pd.date_range("2024-02-05", periods=24 * 7 * 16, freq="h", tz=BERLIN)
EDGES = xr.date_range("0001", periods=121, freq="MS", calendar="noleap")
OFFICE = HOURS[(HOURS.day_of_week < 5) & HOURS.hour.isin([8, 9, 10, 11, 13, 14, 15, 16])]
SHOP = HOURS[(HOURS.hour >= 9) & (HOURS.hour < np.array([19] * 5 + [13, 0])[HOURS.day_of_week])]
FREQUENCIES = "250ns 10ms 7min h D 3D W 28D B SMS SME MS ME BME QS YE WOM-2TUE"
INDEXES = {
    **{
        freq: pd.date_range("2001-03-05 06:00", periods=150, freq=freq)
        for freq in [
            "250ns",
            "10ms",
            "7min",
            "h",
            "D",
            "3D",
            "W",
            "28D",
            "B",
            "SMS",
            "SME",
            "MS",
            "ME",
            "BME",
            "QS",
            "YE",
            "WOM-2TUE",
        ]
    },
    "local hours": HOURS,
    "local six hours": HOURS[HOURS.hour % 6 == 0],
    "local days": DAYS.tz_localize(BERLIN),
    "local months": DAYS[DAYS.day == 1].tz_localize(BERLIN),
    "the 28th": DAYS[DAYS.day == 28],
    "the 30th": pd.DatetimeIndex([DAYS[29] + pd.DateOffset(months=k) for k in range(60)]),
    "ten days": DAYS[DAYS.day.isin([1, 11, 21])],
    "half months": DAYS[DAYS.day.isin([1, 16])],
    "eight days": DAYS[DAYS.day_of_year % 8 == 1],
    "sixteen days": DAYS[DAYS.day_of_year % 16 == 9],
    "no Sundays": DAYS[DAYS.day_of_week < 6],
    "Mondays and Thursdays": DAYS[DAYS.day_of_week.isin([0, 3])],
    "three days a week": DAYS[DAYS.day_of_week.isin([0, 2, 4])],
    "three times a day": HOURS[HOURS.hour.isin([7, 14, 21])],
    "office": OFFICE,
    "shop": SHOP,
    "mid-month": xr.CFTimeIndex(EDGES.values[:-1] + np.diff(EDGES.values) / 2),
    "360 days": xr.date_range("0001", periods=150, freq="6h", calendar="360_day"),
    "cftime months": xr.date_range("0001", periods=150, freq="MS", use_cftime=True),
    "durations": pd.timedelta_range(0, periods=150, freq="40ms"),
    "periods": pd.period_range("2000-01", periods=150, freq="M"),
    "quarters": pd.period_range("2000-01", periods=150, freq="Q"),
    "years": pd.Index(np.arange(1900, 2020)),
    "large integers": pd.Index(2**60 + 5 * np.arange(150)),
    "floats": pd.Index(np.arange(150) / 4),
}


def series(index):
    noise = np.random.default_rng(0).normal(0, 0.05, len(index))
    return xr.Dataset({"x": ("time", np.sin(np.arange(len(index)) / 9) + noise)}, {"time": index})


def thinned(index, seed, share=0.2):
    random = np.random.default_rng(seed)
    kept = random.random(len(index)) > share
    start = random.integers(len(index) - 5)
    kept[start : start + 5] = False
    kept[[0, -1]] = True
    return series(index).isel(time=kept)


def restored(ds, base=None, **keywords):
    line = Timeline.on(ds, "time", base) if base else Timeline.of(ds, "time", **keywords)
    return list(xr.Dataset(coords={"time": line.index(line.scheduled)}).indexes["time"])


@pytest.mark.parametrize("kind", INDEXES)
def test_absent_rows_come_back_and_no_others(kind):
    index = INDEXES[kind]
    for seed, share in enumerate([0, 0.1, 0.2, 0.3]):
        assert restored(thinned(index, seed, share)) == list(index)
    base = Timeline.of(series(index), "time").base
    stretch = index[40:52]
    assert restored(series(stretch.delete([3, 4])), base) == list(stretch)


@pytest.mark.parametrize("share", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("index", [HOURS, DAYS], ids=["hours", "days"])
def test_chance_makes_no_schedule_and_no_longer_step(index, share):
    for seed in range(8):
        assert restored(thinned(index, seed, share)) == list(index)


@pytest.mark.parametrize("kind", ["B", "ten days", "periods", "durations", "years"])
def test_fill_and_a_saved_model_restore_the_index(kind, tmp_path):
    index = INDEXES[kind][:120]
    out = thinned(index, 0).frag.fill()
    assert out.indexes["time"].equals(index)
    assert abs(out.x - series(index).x).max(skipna=False) < 0.5
    series(index).frag.fit_series().save(tmp_path / "model.nc")
    out = series(index[20:30].delete(4)).frag.fill(model=xfrag.open_model(tmp_path / "model.nc"))
    assert out.x.dropna("time").indexes["time"].equals(index[20:30])


@pytest.mark.parametrize(
    "kind", ["B", "office", "ten days", "eight days", "the 28th", "local days"]
)
def test_unfold_restores_the_same_index(kind):
    back = thinned(INDEXES[kind], 0).frag.fold(freq="YS").frag.unfold()
    assert list(back.indexes["time"]) == list(INDEXES[kind])


def test_three_weeks_show_a_weekend_but_one_outage_does_not():
    assert restored(series(INDEXES["B"][:15])) == list(INDEXES["B"][:15])
    assert restored(series(DAYS[:12].delete([5, 6]))) == list(DAYS[:12])


@pytest.mark.parametrize(("slower", "step"), [("15min", None), ("14min", None), ("25min", "10min")])
def test_a_rate_that_does_not_fit_the_step_gets_even_rows_too(slower, step):
    even = pd.date_range("2024", "2024-01-09", freq="10min")
    index = even[:720].union(pd.date_range(even[720], even[-1], freq=slower))
    assert restored(series(index), step=step) == list(index.union(even[even < index[-1]]))


def test_irregular_stamps_get_the_whole_grid_of_a_given_step():
    seconds = np.random.default_rng(0).integers(60, 7200, 200).cumsum()
    index = DAYS[0] + pd.to_timedelta(seconds, "s")
    out = series(index).frag.fill(step="h").x.dropna("time")
    assert list(out.indexes["time"]) == list(index.union(pd.date_range(*index[[0, -1]], freq="h")))


def test_a_slower_station_is_filled_and_nights_are_left_open():
    x = series(HOURS[:600].tz_localize(None)).x
    hour = x.time.dt.hour
    weeks_by_hand = (hour == 9) | (np.arange(600) < 200)
    ds = xr.Dataset({"x": x, "slow": x.where(hour % 3 == 0), "by_hand": x.where(weeks_by_hand)})
    assert ds.frag.fill().notnull().all().to_array().all()
    by_day = x.where((hour > 5) & (hour < 20))
    for step in (None, "h"):
        with pytest.warns(UserWarning, match="never measured"):
            assert by_day.frag.fill(step=step).x.isnull().equals(by_day.isnull())


def test_without_new_rows_stamps_may_be_any_distance_apart():
    index = DAYS[0] + pd.to_timedelta([10**9, 0, 1, 2, 3, 500], "s")
    line = Timeline.of(series(index), "time", add_rows=False)
    assert line.rows.tolist() == [1, 2, 3, 4, 5, 0]
    assert line.seconds.tolist() == [0, 1, 2, 3, 500, 10**9]
    later = Timeline.on(series(DAYS[1:20]), "time", line.base, add_rows=False)
    assert later.seconds.tolist() == [86400 * k for k in range(1, 20)]


def test_an_empty_label_dimension_is_named():
    ds = series(DAYS[:30]).expand_dims(station=[1])
    for model in (None, ds.frag.fit_series()):
        with pytest.raises(ValueError, match="empty along 'station'"):
            ds.isel(station=[]).frag.fill(model=model)


def test_one_saturday_at_work_opens_no_others():
    index = DAYS[(DAYS.day_of_week < 5) | (DAYS == "2017-03-04")]
    assert restored(series(index)) == list(index)


def test_naive_stamps_follow_the_clock_that_they_keep():
    for index in (DAYS.tz_localize(BERLIN).tz_convert(None), DAYS):
        assert restored(thinned(index, 0, 0.4), tz=BERLIN) == list(index)


def test_a_slower_stretch_gets_even_rows():
    by_hand = DAYS[DAYS.day.isin([1, 16]) | (DAYS.year > 2019)]
    assert restored(series(by_hand)) == list(DAYS)
    daily = HOURS[(HOURS.month != 3) | (HOURS.hour == 9)]
    assert restored(series(daily)) == list(HOURS)


def test_faster_readings_keep_their_stamps_and_gaps_are_durations():
    slow = pd.date_range("2024", periods=300, freq="15min")
    index = slow.union(pd.date_range(slow[200], periods=101, freq="min"))
    ds = series(index)
    ds.x[50:55] = ds.x[210:240] = np.nan
    out = ds.drop_sel(time=slow[207:210]).frag.fill(longest_gap="1h")
    assert out.indexes["time"].equals(index)
    assert np.flatnonzero(out.x.isnull()).tolist() == [50, 51, 52, 53, 54]


def test_a_weekend_does_not_lengthen_a_gap():
    out = series(INDEXES["B"].delete([5, 21, 22])).frag.fill(longest_gap="1D")
    assert np.flatnonzero(out.x.isnull()).tolist() == [21, 22]


@pytest.mark.parametrize(
    "step", ["B", "bh", "SMS", "2MS", "W-WED", "6h", pd.offsets.CDay(holidays=["2024-01-03"])]
)
def test_a_given_step_needs_no_evidence(step):
    index = pd.date_range("2024-01-01 09:00", periods=20, freq=step)
    assert restored(series(index[[0, 7, 19]]), step=step) == list(index)


def test_a_given_step_overrides_the_schedule_and_add_rows_both():
    ds = thinned(INDEXES["B"], 0)
    daily = ds.frag.fill(step="D").x.dropna("time")
    assert list(daily.indexes["time"]) == list(pd.date_range(*INDEXES["B"][[0, -1]]))
    assert ds.frag.fill(add_rows=False).indexes["time"].equals(ds.indexes["time"])


def test_only_dates_have_a_cycle_by_default():
    hours = series(pd.timedelta_range(0, periods=200, freq="h"))
    assert Timeline.of(hours, "time").base.periods == ()
    assert Timeline.of(hours, "time", period="D").clock.period == 24
    assert Timeline.of(series(np.arange(200) / 2), "time", period=[12, 7]).base.periods == (12, 7)


@pytest.mark.parametrize("kind", ["timestamp[us]", "timestamp[s, tz=Europe/Berlin]", "date32"])
def test_arrow_dates(kind):
    pytest.importorskip("pyarrow")
    index = DAYS[:30].tz_localize(BERLIN if "tz" in kind else None)
    arrow = pd.Index(index.date if kind == "date32" else index, dtype=f"{kind}[pyarrow]")
    assert restored(series(arrow.delete(7))) == list(index)


def test_months_are_no_milliseconds():
    line = Timeline.of(series(INDEXES["MS"]), "time", period="QS")
    assert line.steps_in("2MS", "longest_gap") == pytest.approx(2)
    assert line.clock.period == 3


@pytest.mark.parametrize(
    ("index", "keywords", "message"),
    [
        (DAYS[:0], {}, "'time' is empty"),
        (DAYS, {"period": 24}, "duration such as"),
        (DAYS, {"longest_gap": "24"}, "duration such as"),
        (DAYS, {"longest_gap": ["1D", "2D"]}, "one positive duration"),
        (INDEXES["years"], {"step": "1D"}, "positive number"),
        (INDEXES["years"], {"tz": BERLIN}, "Only dates"),
        (INDEXES["durations"], {"step": "B"}, "needs numpy dates"),
        (DAYS, {"tz": "Mars/Olympus"}, "no time zone"),
    ],
)
def test_refusals_name_the_fix(index, keywords, message):
    with pytest.raises(ValueError, match=message):
        series(index).frag.fill(**keywords)


@pytest.mark.parametrize("zone", [None, BERLIN])
def test_a_step_longer_than_the_readings_does_not_shorten_their_gaps(zone):
    index = pd.date_range("2024-03-25", periods=1500, freq="10min", tz=zone)
    walk = np.random.default_rng(0).normal(size=len(index)).cumsum()
    is_read = np.arange(len(index)) % 100 // 30 != 1
    x = xr.DataArray(walk, {"time": index}, name="x")[is_read]
    is_kept = is_read | (index.minute == 0)
    hourly = x.frag.fill(step="h")
    assert list(hourly.indexes["time"]) == list(index[is_kept])
    at_own_step = x.frag.fill().x_stderr.values[is_kept]
    assert hourly.x_stderr.values.sum() == pytest.approx(at_own_step.sum(), rel=0.2)
    assert x.frag.fill(step="h", longest_gap="4h").x.count() == is_read.sum()


@pytest.mark.parametrize(
    ("seconds", "step"),
    [
        (np.random.default_rng(0).integers(600, 3000, (50, 1)).cumsum(axis=0) + range(10), "h"),
        (600 * np.r_[0:20, 30:50], "7min"),
        (600 * np.r_[0:3, 5], "h"),
    ],
    ids=["bursts", "a shorter step", "too few to show a step"],
)
def test_other_readings_get_no_rows_at_their_own_rate(seconds, step):
    index = DAYS[0] + pd.to_timedelta(seconds.ravel(), "s")
    timeline = Timeline.of(series(index), "time", step=step)
    np.testing.assert_array_equal(timeline.at_own_rate().stamps, timeline.stamps)
