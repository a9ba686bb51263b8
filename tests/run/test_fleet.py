"""Many series at once: their tasks and chunks, and the progress of calls on data in memory."""

import re

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag

from .. import helpers


def fleet(steps=30, **sizes):
    values = np.random.default_rng(0).normal(size=(steps, *sizes.values())).cumsum(axis=0)
    coords = {"time": pd.date_range("2020", periods=steps, freq="MS")}
    return xr.DataArray(values, coords, ("time", *sizes), name="v")


def percents(capsys):
    """Return what each bar has shown."""
    lines = capsys.readouterr().out.split("\n")[:-1]
    return [list(map(int, re.findall(r"(\d+)% Completed", each))) for each in lines]


def test_thousands_of_series_in_chunks_along_time_make_few_tasks_and_large_chunks():
    with pytest.warns(UserWarning, match="pixels"):
        out = fleet(34 * 12, y=42, x=60).chunk(time=12).frag.fill(interval=0.9)
    assert len(out.__dask_graph__()) <= 5000
    assert 16 <= out.v.data.npartitions <= 32
    assert out.v.chunksizes["time"] == (34 * 12,)


@pytest.mark.parametrize("n_tasks", [2, 3, 16])
def test_labels_along_two_dimensions_keep_their_places_in_any_tasks(monkeypatch, n_tasks):
    monkeypatch.setattr("xfrag._chunks.windows._TASKS", n_tasks)
    constant = fleet(a=3, b=3) * 0 + xr.DataArray(np.arange(9).reshape(3, 3), dims=("a", "b"))
    constant = constant.rename("v").transpose("a", "time", "b")
    model = constant.chunk(time=7, b=2).frag.fit_series()
    # Only its own fit knows the value of a series without readings.
    out = (constant * np.nan).rename("v").chunk(time=11).frag.fill(model=model)
    np.testing.assert_array_equal(out.v, constant)


def test_draws_and_scores_of_several_labels_do_not_depend_on_the_chunks(monkeypatch):
    monkeypatch.setattr("xfrag._chunks.windows._TASKS", 2)
    data = fleet(a=2, b=2)
    data[10:13] = np.nan
    model = data.frag.fit_series()
    for verb in (xfrag.fill, xfrag.validate_series):
        eager = verb(data, model=model, n_draws=2, seed=1)
        xr.testing.assert_equal(verb(data.chunk(time=7), model=model, n_draws=2, seed=1), eager)


def test_one_bar_follows_the_labels_of_all_variables(capsys):
    data = xr.Dataset({"v": fleet(a=5), "w": fleet(b=2)})
    with xfrag.progress():
        data.frag.fill(using=[])
    assert percents(capsys) == [[0, 10, 20, 30, 40, 50, 75, 100]]
    data.frag.fill(using=[])
    assert percents(capsys) == []


def test_a_lazy_fill_shows_no_bar_and_an_error_leaves_the_next_bar_whole(capsys):
    data = fleet(a=2)
    broken = data.copy()
    broken[0, 1] = np.inf
    with xfrag.progress():
        data.chunk().frag.fill()
        with pytest.raises(ValueError, match="infinite"):
            broken.frag.fill()
        (0 * data).frag.fit_series()
    assert percents(capsys) == [[0, 50], [0, 50, 100]]


def test_tiles_and_the_labels_of_curves_show_their_progress(capsys):
    cubes = fleet(6, band=2, y=4, x=4).assign_coords(y=np.arange(4), x=np.arange(4))
    sites = xr.concat([helpers.shared(40)[0]] * 2, "site")
    model = sites.frag.fit(method="ANo")
    with xfrag.progress():
        cubes.frag.fill(space=("y", "x"))
        sites.frag.reconstruct(model=model)
    assert percents(capsys) == [[0, 50, 100]] * 2


@pytest.mark.parametrize("verb", ["fill", "fit_series", "validate_series", "reconstruct", "fold"])
def test_a_list_of_variables_is_refused_with_the_fix(verb):
    data = xr.Dataset({"v": fleet(), "w": fleet()})
    with pytest.raises(TypeError, match=r"var= takes one name.*ds\[\["):
        getattr(xfrag, verb)(data, var=["v", "w"])


@pytest.mark.parametrize("verb", [xfrag.fill, xfrag.fit_series, xfrag.validate_series])
def test_too_many_labels_and_too_many_copies_of_helpers_are_refused(verb):
    def wide(n):
        values = np.broadcast_to(np.float32(1), (30, n))
        return xr.DataArray(values, fleet().coords, ("time", "meter"), name="v")

    lazy = wide(10**7 + 1).copy(deep=False, data=da.ones((30, 10**7 + 1)))
    with pytest.raises(ValueError, match="number of labels of 'v' is 10,000,001"):
        verb(lazy)
    data = xr.Dataset({"v": wide(10**4), "w": fleet(station=4000)})
    with pytest.raises(ValueError, match=r"its helpers hold in memory.*ds\.chunk"):
        verb(data, "v", using=["w", "station"])


@pytest.mark.parametrize("sizes", [{}, {"a": 1}, {"a": 1, "b": 3}, {"a": 3, "b": 1}])
@pytest.mark.parametrize("using", [None, "a"])
def test_dimensions_of_one_label_keep_their_readings_in_windows(monkeypatch, sizes, using):
    for name in ("VALUES", "STEPS", "PERIODS"):
        monkeypatch.setattr(f"xfrag._run.series.layout._WINDOW_{name}", 1)
    data = fleet(**sizes)
    out = data.chunk(time=7).frag.fill(using=using if sizes else None, n_draws=1, seed=0)
    assert len(out.v.chunksizes["time"]) > 1
    np.testing.assert_array_equal(out.v, data)
    np.testing.assert_array_equal(out.v_draws[0], data)
