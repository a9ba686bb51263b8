"""Checks on real files that the project cannot hold. Select them with `-m shared`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from benchmarks import cases, constraints, context, series
from tests.helpers import SHARED
from xfrag._core.mistakes import missing_code
from xfrag._curves.context.screen import Screen
from xfrag._curves.data.survey import Survey
from xfrag._labels.read.find import find_one
from xfrag._run.alerts import likely_mistakes
from xfrag._series.screening import Limits, codes, suspects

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
    assert table.over_alone.max() <= 0.98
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


def electricity(year):
    table = pd.read_csv(DATA / f"electricity_de_{year}.csv")
    table.index = pd.to_datetime(table.pop("timestamp"), utc=True).rename("time")
    return table.to_xarray()


def test_of_all_series_only_a_real_fault_is_suspect():
    paths = [*SHARED.glob("series/*.nc"), *SHARED.glob("records/*.nc")]
    tables = {path.stem: xr.load_dataset(path).value for path in paths}
    tables |= {year: electricity(year).to_dataarray() for year in (2012, 2024)}
    found = set()
    for name, table in tables.items():
        for y in table.transpose(..., "time").values.reshape(-1, table.time.size).astype(float):
            steps = np.flatnonzero(codes(y) | suspects(y, Limits.of(y)))
            found |= {(name, int(step - len(y))) for step in steps}
    # In its last row the lake falls by up to four degrees, and to below that of its bottom.
    assert found == {("lake", -1)}


def real_curves():
    """Yield the source, the data, the variable and the argument of each set of real curves."""
    for path in [*SHARED.glob("cases/*.csv"), *SHARED.glob("context/*.csv")]:
        if path.stem != "peers":
            ds = xfrag.from_dataframe(table := pd.read_csv(path), value=list(table)[2:-1])
            yield from ((path.stem, ds, name, "argument") for name in list(table)[2:-1])
    for year in (2012, 2024):
        days = electricity(year).frag.fold(tz="Europe/Berlin")
        for argument in ("argument", "load"):
            names = set(electricity(year)) - {argument}
            yield from ((year, days, name, argument) for name in names)
    for path in [*SHARED.glob("series/*.nc"), *SHARED.glob("records/*.nc")]:
        days = xr.load_dataset(path).value.frag.fold(freq="YS" if path.stem == "rain" else "D")
        yield path.stem, days, "value", "argument"
    for file, name, argument in [
        ("argo_profiles", "TEMP", "PRES"),
        ("argo_profiles", "PSAL", "PRES"),
        ("wod_casts", "Temperature", "z"),
        ("wod_casts", "Salinity", "z"),
        ("glider_contiguous", "temperature", "depth"),
        ("glider_contiguous", "salinity", "depth"),
        ("trajectories_indexed", "temperature", "z"),
        ("ctd_casts", "temperature", "z"),
    ]:
        yield file, xr.load_dataset(DATA / f"{file}.nc"), name, argument


@pytest.mark.filterwarnings("ignore:.* lie outside its valid range")
def test_of_all_curves_and_helpers_only_real_faults_are_suspect():
    found = set()
    for source, ds, name, argument in real_curves():
        curve = {"argo_profiles": "N_PROF", "ctd_casts": "profile"}.get(source)
        variable = find_one(ds, name, curve, argument)
        for label in variable.labels():
            curves = variable.blocks(label).take(np.arange(np.prod(variable.curve_shape)))
            mistakes = likely_mistakes(name, variable.axis, "", Survey.of(curves))
            assert not mistakes, (source, name)
            if Screen.of_curves(curves).suspects(curves).any():
                found.add((source, name))
    # Each has one salinity below 8 among neighbours above 30.
    assert found == {("argo_profiles", "PSAL"), ("wod_casts", "Salinity")}


@pytest.mark.parametrize("method", ["PACE", "KRAUS"])
def test_the_comparison_methods_answer(method):
    scores = cases.score(SHARED / "cases", method)
    assert len(scores) >= 4
    assert np.isfinite(scores.rmse).all()
