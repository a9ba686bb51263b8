"""Checks on real files that the project cannot hold. Select them with `-m shared`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from benchmarks import cases, constraints, context, series
from tests.helpers import SHARED
from xfrag._core.mistakes import missing_code

from .test_docs import example

pytestmark = pytest.mark.shared
DATA = SHARED / "data"


def geometric_mean(ratios):
    return np.exp(np.log(ratios.dropna().astype(float)).mean())


@pytest.mark.filterwarnings("ignore:1 of 12,787 values")  # The float has a reading of 48.5 degC.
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


# One day of 2024 falls steeply to the year's lowest price, -135 EUR, and is continued to -300.
@pytest.mark.filterwarnings("ignore:Some reconstructed values.*residual=-8323")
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


@pytest.mark.filterwarnings("ignore:Some reconstructed values")  # It gives a medfly -9 eggs.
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
    assert default.over_best_peer.max() <= 1


@pytest.mark.parametrize(
    "case",
    [
        "argo_4901079",
        "berkeley_growth",
        "bone_spnbmd",
        "de_paper_window",
        "de_smard_2024",
        "graz_temp_east",
        "medfly25",
        "tecator",
    ],
)
def test_prediction_intervals_cover_on_average_over_cuts(case):
    assert 0.92 <= cases.mean_coverage(SHARED / "cases" / f"{case}.csv", "auto") <= 0.975


def test_the_default_is_close_to_the_papers_method_on_salinity():
    table = pd.read_csv(SHARED / "context" / "salinity.csv")
    assert (
        np.divide(*(np.linalg.norm(cases.predict(table, each)[0]) for each in ("auto", "AYesCE")))
        <= 1.05
    )


def test_the_papers_application(tmp_path):
    printed = example("paper_application.py", tmp_path, DATA / "electricity_de_2012.csv")
    assert 85 <= int(printed.split("%")[0]) <= 95


def test_context_helps_on_every_case():
    table = context.real(SHARED)
    assert table["over_0.1"].max() <= 0.98
    assert table.coverage.between(0.9, 0.985).all()


def test_fill_beats_the_best_peer_on_every_series():
    table = series.real(SHARED / "series")
    assert table.over_best_peer.max() <= 1
    assert table.coverage.between(0.92, 0.975).all()


def test_constraints_hold_and_cost_no_accuracy():
    table = constraints.real(SHARED / "cases")
    assert not table.broken.any()
    assert table.over_unconstrained.max() <= 1.02
    assert table.coverage.between(0.9, 0.985).all()


@pytest.mark.parametrize(
    "path", sorted([*DATA.glob("*.nc"), *SHARED.glob("series/*.nc")]), ids=lambda path: path.name
)
def test_clean_files_have_no_code_for_missing(path):
    for name, each in xr.load_dataset(path).variables.items():
        if each.dtype.kind == "f" and each.size > 500:
            assert missing_code(each.values.ravel()) is None, name


@pytest.mark.parametrize("method", ["PACE", "KRAUS"])
def test_the_comparison_methods_answer(method):
    scores = cases.score(SHARED / "cases", method)
    assert len(scores) >= 4
    assert np.isfinite(scores.rmse).all()
