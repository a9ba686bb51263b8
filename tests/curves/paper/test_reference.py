"""Against the numbers of fdapace and ReconstPoFD."""

import numpy as np
import pytest
import xarray as xr

import xfrag
from tests.helpers import DATA


@pytest.fixture(scope="module")
def operators():
    return xr.load_dataset(DATA / "operators.nc")


def test_smoothers_match_fdapace():
    ds = xr.load_dataset(DATA / "smoothers.nc")
    mean = ds.frag.mean("y", argument="u", bandwidth=ds.mean_bandwidth)
    covariance = ds.frag.covariance(
        "y", argument="u", bandwidth=ds.covariance_bandwidth, mean_bandwidth=ds.mean_bandwidth
    )
    for ours, theirs in ((mean, ds.expected_mean), (covariance, ds.expected_covariance)):
        np.testing.assert_allclose(ours, theirs, 0, 0.005 * float(abs(theirs).max()))


@pytest.mark.parametrize(("method", "keep"), [("ANo", False), ("AYes", True), ("AYes", False)])
def test_operators_match_reconstpofd(operators, method, keep):
    model = xfrag.Model(operators.given_mean, operators.given_covariance, 0)
    out = operators.frag.reconstruct(
        "y", model=model, method=method, n_components=2, keep_observed=keep
    )
    np.testing.assert_allclose(out.y, operators[f"expected_{method}"], 0, 1e-6)


def test_pace_matches_reconstpofd(operators):
    model = xfrag.Model(operators.given_mean, operators.given_covariance_pace, 1e-6)
    out = operators.frag.reconstruct(
        "y", model=model, method="PACE", n_components=2, keep_observed=False
    )
    np.testing.assert_allclose(out.y, operators.expected_PACE, 0, 1e-6)


def test_kraus_matches_reconstpofd(operators):
    out = operators.frag.reconstruct("y", method="KRAUS", ridge=2)
    np.testing.assert_allclose(out.y, operators.expected_KRAUS, 0, 1e-6)
