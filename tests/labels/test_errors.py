"""Bad input is refused, with its name, the cause and the fix."""

import io

import numpy as np
import pandas as pd
import pytest

import xfrag
from tests import helpers

DS = helpers.padded()[0]
RAGGED = xfrag.from_dataframe(DS.to_dataframe(), value="y")


def spoilt(name, value):
    ds = DS.copy(deep=True)
    ds[name][3, 3] = value
    return ds


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (DS, {"var": "price"}, "no variable 'price'.*'y'"),
        (DS, {"curve": "day"}, "no dimension 'day'.*'curve', 'point'"),
        (DS, {"argument": "load"}, "no variable 'load'.*'argument'"),
        (DS, {"method": "magic"}, "no method 'magic'.*'AYesCE'"),
        (DS.rename(curve="day"), {}, "Cannot tell which dimension.*curve="),
        (DS.rename(argument="u"), {"var": "y"}, "Cannot tell what 'y' is a function of"),
        (RAGGED.assign(row_size=RAGGED.row_size.copy(data=-np.ones(60))), {}, "whole numbers"),
        (spoilt("y", np.inf), {}, "'y' has infinite values.*NaN"),
        (spoilt("argument", -np.inf), {}, "'argument' has infinite"),
        (spoilt("y", np.inf).chunk(curve=20), {}, "'y' has infinite"),
        (spoilt("y", 9.969209968386869e36), {}, "'y' holds netCDF's default _FillValue"),
        (DS.assign(y=DS.y + 1j), {}, "'y' is complex"),
        (DS.assign(y=DS.y.assign_attrs(_FillValue=-999)), {}, "'y' is not decoded.*decode_cf"),
        (DS.assign(y=DS.y.astype(str)), {}, "'y' holds text"),
        (RAGGED.isel(obs=slice(1, None)), {}, "'row_size' add up to 720.*719"),
        (RAGGED.y, {}, "'y' looks like a ragged array without its count"),
        (DS, {"argument": np.arange(12)}, "a name or a DataArray"),
        (DS.assign(y=np.nan * DS.y), {}, "All values of 'y' are missing"),
        (DS.isel(curve=[0, 1]), {}, "too few curves"),
        (DS.isel(point=[3]), {}, "too few curves.*pair"),
        (DS.assign(argument=0 * DS.argument), {}, "the same 'argument'"),
        (DS, {"mean_bandwidth": 0}, "mean_bandwidth must be a positive"),
        (DS, {"covariance_bandwidth": np.nan}, "covariance_bandwidth must be a positive"),
        (DS.assign(y_stderr=DS.y), {"var": "y"}, "'y_stderr', which collides"),
        (DS, {"method": "KRAUS"}, "KRAUS needs a shared coordinate"),
        (DS, {"method": "AYes", "ridge": 1}, "'AYes' cannot use ridge=.*'KRAUS'"),
        (DS, {"method": "likelihood", "n_components": 2}, "cannot use n_components="),
        (DS, {"n_components": 1.5}, "n_components must be"),
        (DS, {"grid": 10**9}, "above the limit of 1,000,000"),
        (DS, {"model": "model.nc"}, "open_model"),
        (DS, {"model": helpers.true_model(), "mean_bandwidth": 1}, "no use with model="),
    ],
)
def test_reconstruct_refuses(data, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        data.frag.reconstruct(**keywords)


@pytest.mark.parametrize(
    ("verb", "keywords", "message"),
    [
        ("covariance", {"grid": 10**5}, "above the limit of 4,096"),
        ("smooth", {"bandwidth": -1}, "bandwidth must be a positive"),
        ("sample", {"n_draws": 10**9}, "above the limit"),
        ("sample", {"n_draws": 0}, "n_draws must be"),
        ("validate", {"methods": ["KRAUS"]}, "shared coordinate"),
        ("validate", {"grid": 5}, "leave grid= out"),
    ],
)
def test_other_verbs_refuse(verb, keywords, message):
    with pytest.raises(ValueError, match=message):
        getattr(DS.frag, verb)(**keywords)


def test_decimal_commas_read_as_text():
    table = pd.read_csv(io.StringIO("curve;argument;value\n1;0;55,57\n1;1;3,2"), sep=";")
    with pytest.raises(TypeError, match=r"'value' holds text such as '55,57'.*decimal="):
        xfrag.from_dataframe(table)


def test_a_model_refuses_other_units():
    model = DS.assign(y=DS.y.assign_attrs(units="K")).frag.fit(method="ANo")
    with pytest.raises(ValueError, match="'y' has the units 'degC', but the model has 'K'"):
        DS.assign(y=DS.y.assign_attrs(units="degC")).frag.reconstruct(model=model)
