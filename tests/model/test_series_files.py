"""The files of format 6 in tests/data, which stand for users' files."""

import re

import numpy as np
import pytest
import xarray as xr

import xfrag
from tests.helpers import DATA
from xfrag._model.series_file import _RECORDS


def expected(group):
    return xr.load_dataset(DATA / "expected_v6.nc", group=group)


def test_the_version_6_series_model_still_fills_as_it_did():
    out = expected("readings").frag.fill(model=xfrag.open_model(DATA / "model_v6_series.nc"))
    for name, values in expected("filled").items():
        assert values.notnull().all()
        np.testing.assert_allclose(out[name], values, 0, 1e-4 * float(values.std()), err_msg=name)


def test_the_version_6_cube_model_still_fills_as_it_did():
    known = xr.load_dataset(DATA / "expected_v6_cube.nc")
    out = known[["v", "h"]].frag.fill(model=xfrag.open_model(DATA / "model_v6_cube.nc"))
    assert (out.v_source == 1).sum() > 100
    # The solver works in single precision, whose rounding differs between libraries.
    np.testing.assert_allclose(out.v, known.filled, 0, 0.02 * float(known.stderr.max()))
    np.testing.assert_allclose(out.v_stderr, known.stderr, 0.02)


def test_the_version_6_curve_model_still_predicts_what_it_did():
    curves = expected("curves")
    out = curves.y.frag.reconstruct(model=xfrag.open_model(DATA / "model_v6_curves.nc"))
    xr.testing.assert_allclose(out.y, curves.whole, atol=1e-7)
    xr.testing.assert_allclose(out.y_stderr, curves.stderr, atol=1e-7)


def test_every_record_of_the_format_is_in_a_saved_file():
    saved = set()
    for path in (*DATA.glob("model_v*_series*.nc"), DATA / "model_v6_cube.nc"):
        index = xr.load_dataset(path, group="series")["index"].values.tobytes().decode()
        saved |= set(re.findall(r'"record": "(\w+)"', index))
    assert saved >= {each.__name__ for each in _RECORDS}


def test_a_truncated_series_model_is_refused(tmp_path):
    whole = (DATA / "model_v6_series.nc").read_bytes()
    (tmp_path / "model.nc").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ValueError, match="truncated, damaged"):
        xfrag.open_model(tmp_path / "model.nc")
