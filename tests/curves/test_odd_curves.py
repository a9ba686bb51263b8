"""Odd curves and samples have a defined answer, and raise no numpy warning."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests import helpers
from tests.helpers import IRREGULAR, METHODS, rmse


@pytest.mark.parametrize("method", IRREGULAR)
def test_short_curves_and_replicates(method):
    ds, _ = helpers.padded()
    for row in range(4):
        ds.y[row, row:] = np.nan
    ds.argument[4] = 0.4
    ds.argument[5, 2] = ds.argument[5, 1]
    ds.argument[6, 3] = np.nan
    out = ds.frag.reconstruct(method=method)
    assert out.y[0].isnull().all()
    assert (out.y_source[0] == 3).all()
    assert (abs(out.y[1:]) < 10).all()
    assert (out.y_stderr[[1, 4]].mean("argument") > 1.2 * out.y_stderr[7:].mean()).all()
    ds.y[6, 3] = 1e6
    helpers.assert_same(ds.frag.reconstruct(method=method), out)


@pytest.mark.parametrize("method", METHODS)
def test_holes_of_all_kinds(method):
    ds, truth = helpers.shared(100, complete=0.6)
    ds["y"] = ds.y.where(np.random.default_rng(0).random(ds.y.shape) > 0.3)
    ds.y[:, [0, 14]] = np.nan
    ds.y[::3, 5:10] = ds.y[::3, 18:24] = np.nan
    out = ds.frag.reconstruct(method=method)
    assert rmse(out.y, truth) < 0.5 * truth.std(axis=0).mean()
    assert ((out.y_source == 0) == ds.y.notnull()).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["zero", "constant", "levels", "rank one", "complete"])
def test_degenerate_samples(method, kind):
    ds, truth = helpers.shared(40, noise=0, complete=1 if kind == "complete" else 0.5)
    levels = np.random.default_rng(1).normal(size=(40, 1))
    truth = {
        "zero": 0 * truth,
        "constant": 0 * truth + 5,
        "levels": 0 * truth + levels,
        "rank one": levels * (1 + helpers.T),
    }.get(kind, truth)
    out = (0 * ds + truth).frag.reconstruct(method=method)
    assert rmse(out.y, truth) <= 0.35 * truth.std() + 1e-9
    assert np.isfinite(out.y_stderr).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(3, 2), (3, 31), (30, 2), (6, 3)])
def test_the_smallest_samples(method, shape):
    values = np.random.default_rng(0).normal(size=shape)
    ds = helpers.on_grid(np.vstack([values, values[0]]), np.arange(shape[1]))
    ds.y[-1, 1:] = np.nan
    assert (abs(ds.frag.reconstruct(method=method).y) < 10).all()


@pytest.mark.parametrize("chunks", [None, 10])
def test_beyond_the_models_range_is_unavailable_with_one_warning(chunks):
    ds, _ = helpers.padded()
    model = ds.frag.fit(method="AYesCE")
    ds["argument"] = 1.2 * ds.argument
    ds = ds.chunk(curve=chunks) if chunks else ds
    for grid in (None, [0.5, 1, 1.1]):
        with pytest.warns(UserWarning, match="covers 'argument' from 0 to 1") as caught:
            out = ds.frag.reconstruct(model=model, grid=grid).compute()
        assert len(caught) == 1
    assert out.y.isnull().values.tolist() == [[False, False, True]] * 60
    assert (out.y_source[:, 2] == 3).all()


def test_a_label_without_data_does_not_sink_the_others():
    ds, _ = helpers.shared()
    both = xr.concat([ds, np.nan * ds], pd.Index(["good", "bad"], name="site"))
    with pytest.warns(UserWarning, match="site=bad"):
        out = both.frag.reconstruct(method="AYesCE")
    helpers.assert_same(out.sel(site="good"), ds.frag.reconstruct(method="AYesCE"))
    assert (out.y_source.sel(site="bad") == 3).all()


@pytest.mark.parametrize("method", ["AYesCE", "auto"])
def test_memory_follows_the_number_of_observations(method):
    ds, truth = helpers.padded(2000, 10)
    long = np.linspace(0, 0.6, 1_000_000)
    giant = pd.DataFrame({"curve": 2000, "argument": long, "y": helpers.mean_of(long)})
    ds = xfrag.from_dataframe(pd.concat([ds.to_dataframe().reset_index(), giant]), value="y")
    tracemalloc.start()
    out = ds.frag.reconstruct(method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * ds.nbytes  # Padding would take 2000 times.
    assert rmse(out.y[:-1], truth) < 0.3
    assert rmse(out.y[-1], helpers.mean_of(out.argument.values)) < 0.1


@pytest.mark.parametrize("method", ["AYesCE", "auto", "KRAUS"])
def test_a_coordinate_of_a_day_in_seconds(method):
    ds, truth = helpers.shared(30, t=np.linspace(0, 1, 86_400), complete=0.6)
    assert rmse(ds.frag.reconstruct(method=method).y, truth) < 0.3


def test_a_label_that_the_model_lacks_is_not_passed_over_in_silence():
    ds, _ = helpers.shared()
    with pytest.warns(UserWarning, match="cannot be fitted"):
        model = xr.concat([ds, np.nan * ds], "site").frag.fit(method="ANo")
    with pytest.warns(UserWarning, match="no fit for 'y' at site=1"):
        xr.concat([ds, ds], "site").frag.reconstruct(model=model)
    with pytest.raises(ValueError, match="no coordinate"):
        ds.expand_dims("site").frag.reconstruct(model=model)


def test_variables_do_not_borrow_a_range_and_an_empty_one_sinks_no_other():
    ds, _ = helpers.padded()
    ds = ds.assign(shallow=ds.y.where(ds.argument < 0.3), empty=np.nan * ds.y)
    with pytest.warns(UserWarning, match="'empty' are missing|'shallow' covers"):
        out = ds.frag.reconstruct(method="AYesCE")
    assert out.y.notnull().all()
    assert out["empty"].isnull().all()
    assert (out.shallow.isnull().all("curve") == (out.argument > 0.299)).all()


@pytest.mark.parametrize("method", ["AYesCE", "KRAUS"])
def test_errors_grow_where_no_curve_was_measured(method):
    ds, _ = helpers.shared()
    out = ds.where(ds.argument < 0.7).frag.reconstruct(method=method)
    assert (out.y_source[:, -5:] == 2).all()
    assert (out.y_stderr[:, -5:].diff("argument") > 0).all()


def test_one_curve_picked_from_a_padded_array_comes_out_whole():
    ds, _ = helpers.padded()
    model = ds.frag.fit(method="AYesCE")
    alone = ds.isel(curve=3).frag.reconstruct(model=model)
    helpers.assert_same(alone, ds.frag.reconstruct(model=model).isel(curve=3))
