import numpy as np
import pytest

from tests import helpers
from xfrag._core import calibration
from xfrag._curves.validation import held_out


@pytest.mark.parametrize("factor", [0.7, 3.0])
def test_the_factor_on_the_standard_errors_is_recovered(factor):
    random, ones = np.random.default_rng(0), np.ones(100_000)
    error = random.normal(size=len(ones)) * np.sqrt(factor**2 * 2 + 0.5)
    errors = calibration.Errors(error, 2 * ones, 0.5 * ones, np.arange(len(ones)))
    assert calibration.error_scale(errors, 0.5) == pytest.approx(factor, rel=0.02)
    assert calibration.error_scale(errors, 4) == 4


@pytest.mark.parametrize("method", ["likelihood", "ANo", "KRAUS"])
def test_a_fit_finds_its_factor_and_its_errors_carry_it(method, monkeypatch):
    ds, _ = helpers.shared(40)
    outs = []
    for factor in (1.0, 3.0):
        monkeypatch.setattr(held_out, "error_scale", lambda *_, factor=factor: factor)
        outs.append(ds.frag.reconstruct(method=method))
    assert outs[1].attrs["error_scale"] == 3
    np.testing.assert_allclose(outs[1].y_stderr, 3 * outs[0].y_stderr)


def test_one_curve_does_not_make_a_method_clearly_better():
    row, ones = np.arange(50), np.ones(50)
    steady = calibration.Errors(ones, ones, ones, row)
    assert not calibration.clearly_better(steady, steady._replace(error=1 + 30.0 * (row == 0)))
    assert calibration.clearly_better(steady, steady._replace(error=1.2 * ones))
