"""Checks on real files that the project cannot hold. Select them with `-m shared`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from benchmarks import cases
from tests.helpers import SHARED

from .test_docs import example

pytestmark = pytest.mark.shared
DATA = SHARED / "data"


def geometric_mean(ratios):
    return np.exp(np.log(ratios.dropna().astype(float)).mean())


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("method", ["auto", "AYesCE"])
@pytest.mark.parametrize(
    ("file", "name", "keywords", "with_data"),
    [
        ("argo_profiles", "TEMP", {"argument": "PRES", "curve": "N_PROF"}, 181),
        ("wod_casts", "Temperature", {"argument": "z"}, 100),
        ("glider_contiguous", "temperature", {"argument": "depth"}, 17),
        ("trajectories_indexed", "temperature", {"argument": "z"}, 10),
        ("trajectories_indexed", "temperature", {"argument": "time"}, 10),
    ],
)
def test_netcdf_files_come_out_whole(file, name, keywords, with_data, method, chunks, tmp_path):
    with xr.open_dataset(DATA / f"{file}.nc", chunks=chunks) as ds:
        ds.frag.reconstruct(name, method=method, **keywords).to_netcdf(tmp_path / "out.nc")
        low, high = float(ds[name].min()), float(ds[name].max())
    whole = xr.load_dataset(tmp_path / "out.nc")[name]
    assert whole.notnull().all(keywords["argument"]).sum() == with_data
    assert low - (high - low) / 4 < whole.min() < whole.max() < high + (high - low) / 4


@pytest.mark.parametrize("method", ["auto", "AYesCE"])
@pytest.mark.parametrize("year", [2012, 2024])
def test_electricity_from_csv_to_whole_curves(year, method):
    table = pd.read_csv(DATA / f"electricity_de_{year}.csv")
    local_day = table.timestamp.str[:10]
    table.index = pd.to_datetime(table.pop("timestamp"), utc=True).rename("time")
    table["residual"] = table.load - table.filter(regex="wind|solar").sum(axis=1)
    days = table.to_xarray().frag.fold(tz="Europe/Berlin")
    hours = table.price.notna().groupby(local_day.values).sum()
    assert days.price.count("argument").values.tolist() == hours.tolist()
    price = days.frag.reconstruct("price", argument="residual", method=method).price
    assert price.notnull().all()
    margin = (table.price.max() - table.price.min()) / 3
    assert table.price.min() - margin < price.min() < price.max() < table.price.max() + margin


@pytest.mark.parametrize(("year", "days"), [(2012, 252), (2024, 253)])
def test_the_example_on_both_years(year, days, tmp_path):
    printed = example("electricity.py", tmp_path, DATA / f"electricity_de_{year}.csv")
    assert f"{days} of {days} working days are whole" in printed


def test_the_smard_export_names_its_decimal_commas():
    table = pd.read_csv(DATA / "smard_export.csv", sep=";").set_axis(
        ["from", "to", "value"], axis=1
    )
    with pytest.raises(TypeError, match=r"'55,57'.*decimal="):
        xfrag.from_dataframe(table.assign(curve=0, argument=range(len(table))))


def test_the_papers_method_is_as_good_as_its_authors_package():
    scores = cases.score(SHARED / "cases", "AYesCE")
    assert scores.rmse.notna().all()
    assert geometric_mean(scores.over_same_method) <= 1
    assert scores.over_same_method.max() <= 1.25


@pytest.fixture(scope="module")
def default():
    return cases.score(SHARED / "cases", "auto")


def test_the_default_beats_the_best_peer(default):
    assert geometric_mean(default.over_best_peer) <= 0.8
    assert default.over_best_peer.max() <= 1.05


def test_prediction_intervals_are_wide_enough(default):
    assert default.coverage.min() >= 0.9


@pytest.mark.xfail(strict=True, reason="Two cases are covered too often; see docs/accuracy.md.")
def test_prediction_intervals_are_narrow_enough(default):
    assert default.coverage.max() <= 0.985


@pytest.mark.parametrize("method", ["PACE", "KRAUS"])
def test_the_comparison_methods_answer(method):
    scores = cases.score(SHARED / "cases", method)
    assert len(scores) >= 4
    assert np.isfinite(scores.rmse).all()
