"""Names that the docstring examples take for granted."""

import functools

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag

# A test runs these programs in a folder of its own; collecting their examples would run them here.
collect_ignore_glob = ["tests/project/program_for_*.py"]

matplotlib.use("Agg")
matplotlib.rcParams["figure.max_open_warning"] = 0


@functools.cache
def _example():
    ds = xfrag.simulate("DGP1", n=100, seed=0)
    days = xfrag.datasets.greensboro().temperature[:72]
    stations = xr.concat([days, days + 2], pd.Index(["north", "south"], name="station"))
    return {
        "ds": ds,
        "model": ds.frag.fit(method="AYesCE"),
        "stations": stations.frag.fit_series(),
    }


@pytest.fixture(autouse=True)
def _docstring_names(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        doctest_namespace.update(np=np, pd=pd, xr=xr, xfrag=xfrag, folder=folder, **_example())
