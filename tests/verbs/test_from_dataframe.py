"""Columns that describe whole curves."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag

DAYS = pd.to_datetime(["2024-01-05", None, "2024-03-01"])
#: The entries of three curves, and what they must become.
COLUMNS = {
    "text": (pd.Series(["b", None, "ä"]), ["b", "", "ä"]),
    "strings": (pd.Series(["b", None, "a"], dtype="string"), ["b", "", "a"]),
    "category": (pd.Series(["b", "a", None], dtype="category"), ["b", "a", ""]),
    "bins": (pd.cut(pd.Series([1, 3, 9]), [0, 2, 4]), ["(0, 2]", "(2, 4]", ""]),
    "site": (pd.Series([7, 3, 7], dtype="category"), [7, 3, 7]),
    "count": (pd.Series([2**60 + 1, 2, 3]), [2**60 + 1, 2, 3]),
    "nullable": (pd.Series([1, None, 3], dtype="Int64"), [1, np.nan, 3]),
    "smokes": (pd.Series([True, False, True]), [True, False, True]),
    "born": (pd.Series(DAYS), DAYS.values),
    "zoned": (pd.Series(DAYS.tz_localize("Etc/GMT-1")), DAYS.values - np.timedelta64(1, "h")),
}


def table():
    curves = pd.DataFrame({name: each for name, (each, _) in COLUMNS.items()})
    rows = curves.assign(curve=[10, 20, 30]).iloc[[2, 0, 1, 0, 2, 1]]
    return rows.assign(argument=[0, 0, 0, 1, 1, 1], value=np.arange(6.0))


@pytest.mark.parametrize("layout", ["ragged", "shared"])
def test_columns_of_any_type_follow_their_curves_into_a_file(layout, tmp_path):
    made = xfrag.from_dataframe(table(), per_curve=list(COLUMNS), layout=layout)
    made.to_netcdf(tmp_path / "curves.nc")
    for ds in made, xr.load_dataset(tmp_path / "curves.nc"):
        for name, (_, expected) in COLUMNS.items():
            assert ds[name].dims == ("curve",)
            np.testing.assert_array_equal(ds[name].values, expected)
        assert ds.site.attrs["flag_meanings"] == "3 7"


def test_one_row_may_speak_for_its_curve():
    rows = table().assign(arm=["c", None, "", "a", None, "b"])
    assert list(xfrag.from_dataframe(rows, per_curve="arm").arm.values) == ["a", "b", "c"]


def test_a_column_that_varies_or_is_absent_is_refused():
    with pytest.raises(ValueError, match=r"'age' .* varies within the curve curve=20: .* 5 and 6"):
        xfrag.from_dataframe(table().assign(age=[1, 2, 5, 2, 1, 6]), per_curve="age")
    with pytest.raises(ValueError, match="no column 'age'"):
        xfrag.from_dataframe(table(), per_curve="age")
    with pytest.raises(ValueError, match="'curve' collides"):
        xfrag.from_dataframe(table(), curve=["count", "smokes"], per_curve="curve")
