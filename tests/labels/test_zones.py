"""Zones and the types of dates stay with curves, their models and their plots."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag

HOURS = pd.date_range("2024-06-01", periods=13, freq="h", tz="Asia/Tokyo")
FAST = {"method": "AYesCE", "curve": "curve", "argument": "argument"}
LABELS = {
    "cftime": xr.date_range("2020", periods=2, use_cftime=True),
    "360 days": xr.date_range("0001-02-29", periods=2, calendar="360_day"),
    "before nanoseconds": pd.date_range("1500", periods=2, unit="s"),
    "microseconds": pd.date_range("2020", periods=2, freq="5us", unit="us"),
    "zoned": HOURS[:2],
    "durations": pd.to_timedelta([1, 36], "h"),
}


def curves(argument=HOURS):
    random = np.random.default_rng(0)
    level, slope = random.normal(size=(2, 30, 1))
    values = level + slope * np.linspace(0, 1, 13) + random.normal(0, 0.05, (30, 13))
    return xr.Dataset({"x": (("curve", "argument"), values)}, {"argument": argument})


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("zoned") / "model.nc"
    curves().frag.fit(**FAST).save(path)
    return xfrag.open_model(path)


def test_a_model_keeps_the_zone_of_its_argument(model):
    rebuilt = xfrag.Model(model.mean, model.covariance)
    for each in (model.mean, model.covariance, model.eigen(), rebuilt.mean):
        assert str(each.indexes["argument"].tz) == "Asia/Tokyo"
        assert each.indexes["argument"][0] == HOURS[0]


def test_text_is_read_in_the_zone_unless_it_has_an_offset(model):
    grid = ["2024-06-01 03:00", "2024-05-31T20:00Z"]
    out = curves().frag.reconstruct(model=model, grid=grid)
    assert list(out.indexes["argument"]) == list(HOURS[[3, 5]])
    np.testing.assert_array_equal(out.x, curves().x[:, [3, 5]])
    observed = model.eigen(("2024-06-01 00:00", "2024-06-01 06:00")).observed
    assert observed[observed].indexes["argument"][-1] == HOURS[6]


@pytest.mark.parametrize("kind", LABELS)
def test_dated_labels_come_back_from_a_model_file(kind, tmp_path):
    both = xr.concat([curves(), 2 * curves()], "run").assign_coords(run=LABELS[kind])
    fitted = both.frag.fit(**FAST)
    fitted.save(tmp_path / "model.nc")
    opened = xfrag.open_model(tmp_path / "model.nc")
    assert list(opened.mean.indexes["run"]) == list(LABELS[kind])
    assert opened.sel(run=LABELS[kind][1]).mean.equals(fitted.mean.isel(run=1, drop=True))


@pytest.mark.parametrize("kind", ["microseconds", "durations"])
def test_labels_that_help_are_found_in_another_unit(kind):
    one = curves(np.arange(13))
    both = xr.concat([one, 2 * one], "run").assign_coords(run=LABELS[kind].as_unit("us"))
    where = {"curve": "curve", "argument": "argument"}
    fitted = both.frag.fit(using="run", **where)
    out = both.assign_coords(run=LABELS[kind].as_unit("ns")).frag.reconstruct(model=fitted, **where)
    assert out.x.notnull().all()


@pytest.mark.parametrize("plot", ["fragments", "mean", "covariance", "eigen", "whole", "filled"])
def test_plots_show_the_local_clock(plot, model):
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    ds = curves()
    {
        "fragments": lambda: xfrag.plot.fragments(ds, ax=ax),
        "mean": lambda: xfrag.plot.mean(ds, model=model, ax=ax),
        "covariance": lambda: xfrag.plot.covariance(model, ax=ax),
        "eigen": lambda: xfrag.plot.eigenfunctions(model, ax=ax),
        "whole": lambda: xfrag.plot.reconstruction(ds.frag.reconstruct(model=model), ax=ax),
        "filled": lambda: xfrag.plot.filled(ds.isel(curve=0).frag.fill(dim="argument"), ax=ax),
    }[plot]()
    ax.figure.draw_without_rendering()
    ticks = " ".join(each.get_text() for each in ax.get_xticklabels())
    assert "10" in ticks  # In UTC, the hours run from 15 to 3.
    assert "Tokyo" in ax.get_xlabel()


def test_periods_are_drawn_at_their_start():
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    ds = curves(pd.period_range("2020-01", periods=13, freq="M")).isel(curve=0)
    line = xfrag.plot.filled(ds.frag.fill(dim="argument"), ax=ax)[-1]
    assert line.get_xdata()[1] == np.datetime64("2020-02-01")
