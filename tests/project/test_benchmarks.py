"""The benchmarks that need data say what they lack, and their peers are scored as documented."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cases.py .", "lacks a .csv file"),
        ("constraints.py .", "lacks de_smard_2024.csv, berkeley_growth.csv, medfly25.csv"),
        ("constraints.py --parts real", "Give a FOLDER"),
        ("context.py .", "lacks cases/de_paper_window.csv"),
        ("context.py . --parts harm graz", "lacks series/temperature_graz.nc"),
        ("daily_use.py prices.csv", "lacks prices.csv"),
        ("records.py . tide lake", "lacks tide.nc, lake.nc"),
        ("series.py .", "lacks first.nc"),
        ("series.py . --parts stations", "lacks aqi36.nc"),
        ("series.py elsewhere", "lacks peers.csv"),
        ("cubes.py .", "lacks first.nc"),
        ("cubes.py elsewhere", "lacks peers.csv"),
        ("series_peers.py .", "lacks a .nc file"),
        ("cube_peers.py .", "lacks a .nc file"),
    ],
)
def test_a_missing_file_is_named(command, message, tmp_path, monkeypatch):
    script, *arguments = command.split()
    if "peers" in script:
        pytest.importorskip("sklearn")
    (tmp_path / "peers.csv").write_text("case,linear\nfirst,1\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    with pytest.raises(SystemExit, match=f"{message}.*docs/benchmarks.md"):
        runpy.run_path(str(BENCHMARKS / script), run_name="__main__")


@pytest.mark.parametrize(
    ("script", "others", "expected"),
    [("series_peers.py", ["series"], np.sqrt(3)), ("cube_peers.py", ["y", "x"], 3)],
)
def test_straight_lines_miss_a_hidden_peak_by_its_height(script, others, expected, tmp_path):
    pytest.importorskip("sklearn")
    peak = xr.DataArray([0.0, 3, 0], {"time": pd.date_range("2024", periods=3)})
    value = peak.expand_dims(others).transpose("time", ...)
    xr.Dataset({"value": value, "hidden": (value > 0).astype("i1")}).to_netcdf(tmp_path / "peak.nc")
    peers = runpy.run_path(str(BENCHMARKS / script))
    row = peers["scores"](tmp_path / "peak.nc", [peers["linear"]])
    assert row == {"case": "peak", "linear": pytest.approx(expected)}
