"""Fits on a range that is wider or narrower than the data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from tests.helpers import DATA
from xfrag._curves.extension import Extension, extended
from xfrag._curves.process import Process

T = np.linspace(0, 1.5, 19)
SEEN = slice(3, 15)
BEYOND = [0, 1, 2, 15, 16, 17, 18]


def curves(n=80):
    r = np.random.default_rng(0)
    truth = r.normal(size=(n, 2)) @ [1 + 0 * T, np.sin(3 * T)] + r.normal(0, 0.1, (n, 19)).cumsum(1)
    y = (truth + r.normal(0, 0.05, truth.shape))[:, SEEN]
    y[::3, 8:] = np.nan
    return xr.Dataset({"y": (("curve", "t"), y)}, {"t": T[SEEN]}), truth


@pytest.fixture(scope="module")
def wide():
    return curves()[0].frag.fit(argument="t", method="likelihood", domain=(0, 1.5))


def test_lines_go_on_straight_and_brownian_motion_stays_level():
    t = np.linspace(0, 1, 49)
    grid, L, S = Extension.of(t, 2 * t[None], 1 + np.outer(t, t), -0.5, 1.25)
    assert (grid[0], grid[-1]) == (-0.5, 1.25)
    np.testing.assert_allclose(L @ (3 - t), 3 - grid)
    assert abs(S).max() < 1e-6

    brownian = Process(t, 0 * t, np.minimum.outer(t, t), 0 * t, np.ones((49, 49), bool))
    longer = extended(brownian, 0, 1.25)
    np.testing.assert_allclose(longer.covariance, np.minimum.outer(*[longer.grid] * 2), atol=0.02)


@pytest.mark.parametrize("method", ["likelihood", "AYesCE", "ANo", "PACE", "KRAUS"])
def test_beyond_the_data_errors_grow_and_hold_and_within_it_little_changes(method):
    ds, truth = curves()
    out = ds.frag.reconstruct(argument="t", method=method, domain=(0, 1.5), grid=19)
    plain = ds.frag.reconstruct(argument="t", method=method)
    np.testing.assert_allclose(out.t, T)
    np.testing.assert_allclose(out.y[:, SEEN], plain.y, atol=0.02)
    np.testing.assert_array_equal(out.y_source[:, SEEN], plain.y_source)
    assert (out.y_source[:, BEYOND] == 2).all()
    stderr = out.y_stderr.mean("curve").values
    assert (np.diff(stderr[:4]) < 0).all()
    assert (np.diff(stderr[14:]) > 0).all()
    assert 0.4 < np.sqrt((((out.y - truth) / out.y_stderr)[:, BEYOND] ** 2).mean()) < 1.3


def test_new_readings_out_there_are_used(wide):
    truth = curves()[1]
    new = xr.Dataset({"y": (("curve", "t"), np.where(T[17] == T, np.nan, truth))}, {"t": T})
    errors = [
        (each.frag.reconstruct(argument="t", model=wide).y[:, 17] - truth[:, 17]).std()
        for each in (new, new.where(new.t < T[15]))
    ]
    assert errors[0] < 0.5 * errors[1]


def test_averages_and_imputations_grow_less_sure_out_there(wide):
    ds, truth = curves()
    out = ds.frag.average(argument="t", model=wide, grid=T)
    assert (abs(out.y - truth.mean(axis=0)) < 2 * out.y_stderr).all()
    assert out.y_stderr[-1] > out.y_stderr[14]
    draws = ds.frag.sample(argument="t", model=wide, grid=T, model_error=True, seed=0).y
    stderr = ds.frag.reconstruct(argument="t", model=wide, grid=T).y_stderr
    assert 0.8 < draws[..., -1].std("draw").mean() / stderr[:, -1].mean() < 1.2


def test_a_context_reaches_as_far():
    ds, truth = curves()
    ds["h"] = ds.y.copy(data=truth[:, SEEN] + np.random.default_rng(1).normal(0, 0.05, ds.y.shape))
    model = ds.frag.fit("y", argument="t", using="h", domain=(0, 1.5))
    out = ds.frag.reconstruct("y", argument="t", model=model, grid=T)
    assert (out.y - truth)[::3, 14].std() < 0.15
    assert 0.4 < np.sqrt((((out.y - truth) / out.y_stderr)[:, BEYOND] ** 2).mean()) < 1.3
    assert out.y_noise_variance.notnull().all()


def test_the_effect_of_a_category_goes_on():
    ds, truth = curves()
    arm = np.arange(80) % 2
    effect = 8 * arm[:, None] * T
    ds = ds.assign(y=ds.y + effect[:, SEEN], arm=("curve", np.array(["a", "b"])[arm]))
    ds["y"] = ds.y.where(ds.curve > 9)
    out = ds.frag.reconstruct("y", argument="t", using="arm", domain=(0, 1.5), grid=T)
    assert (abs(out.y - truth - effect) < 1.96 * out.y_stderr)[:, BEYOND].mean() > 0.88
    assert out.y[1, -1] - out.y[0, -1] > out.y[1, 14] - out.y[0, 14] + 1


def test_dates_at_own_points_with_an_open_end(tmp_path):
    ds, start = curves(30)[0], pd.Timestamp("2024-01-01")
    days = ds.t.values * 12 + np.random.default_rng(1).uniform(0, 0.5, ds.y.shape)
    when = start.to_datetime64() + (days * 86400).astype("m8[s]")
    own = xr.Dataset({"y": (("curve", "k"), ds.y.values), "when": (("curve", "k"), when)})
    own.frag.fit(argument="when", method="PACE", domain=("2024-01-01", None)).save(
        tmp_path / "m.nc"
    )
    model = xfrag.open_model(tmp_path / "m.nc")
    assert model.tuning["domain"] == (start, None)
    own["wanted"] = own.when - np.timedelta64(1, "m")
    out = own.frag.reconstruct(
        "y", argument="when", grid="wanted", model=model, domain=(start, None)
    )
    np.testing.assert_array_equal(out.y_source[:, 0] == 2, own.wanted[:, 0] < own.when.min())
    assert out.y.notnull().all()


@pytest.mark.parametrize("method", ["likelihood", "AYesCE"])
def test_a_narrower_domain_is_the_selection_and_says_so(method):
    ds = curves(30)[0]
    lazy = ds.chunk(curve=7)
    with pytest.warns(UserWarning, match="100 measured values of 'y' lie outside domain="):
        out = lazy.frag.reconstruct(argument="t", method=method, domain=T[[5, 12]]).load()
    inside = ds.isel(t=slice(2, 10)).frag.reconstruct(argument="t", method=method)
    np.testing.assert_allclose(out.y[:, 2:10], inside.y)
    np.testing.assert_array_equal(out.y[:, 10:], ds.y[:, 10:])


@pytest.mark.parametrize(
    ("domain", "message"),
    [(3, "must be .low, high."), ((1, 0), "crossed"), ((5, 6), "All points of 'y' lie outside")],
)
def test_bad_domains(domain, message):
    with pytest.raises(ValueError, match=message):
        curves()[0].frag.fit(argument="t", domain=domain)


def test_a_float32_argument_lies_on_the_end_that_rounds_to_it():
    ds = curves(20)[0].assign_coords(t=np.linspace(0.7, 1.8, 12, dtype="f4"))
    model = ds.frag.fit(argument="t", method="PACE", domain=(0.7, np.inf))
    np.testing.assert_array_equal(model.mean.t, ds.t)


def test_a_model_keeps_its_domain(wide):
    ds = curves()[0]
    assert "fitted on 0.25 to 1.16667" in repr(wide)
    assert ds.frag.fit(argument="t", **wide.tuning).covariance.equals(wide.covariance)
    with pytest.raises(ValueError, match="not this domain="):
        ds.frag.reconstruct(argument="t", model=wide, domain=(0, 2))


def test_a_saved_model_with_a_domain_and_a_transform_keeps_its_meaning():
    known = xr.load_dataset(DATA / "expected_v6_domain.nc")
    out = known.y.frag.reconstruct(model=xfrag.open_model(DATA / "model_v6_domain.nc"))
    for name in "", "_stderr", "_source":
        np.testing.assert_allclose(out[f"y{name}"], known[f"whole{name}"], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("verb", ["reconstruct", "integrate", "differentiate", "average"])
def test_logarithms_far_beyond_the_data_get_a_warning(verb):
    ds = np.exp(curves(30)[0])
    model = ds.frag.fit(domain=(0, 20), transform="log", method="likelihood")
    near, far = (
        {"between": (0, end)} if verb == "integrate" else {"grid": [end]} for end in (1, 20)
    )
    getattr(xfrag, verb)(ds, model=model, **near)
    with pytest.warns(UserWarning, match="'y' are uncertain by several orders of magnitude"):
        getattr(xfrag, verb)(ds, model=model, **far)


@pytest.mark.filterwarnings("ignore:Under transform")
def test_an_upper_bound_holds_the_moments_under_a_logarithm():
    ds = np.exp(curves(30)[0])
    model = ds.frag.fit(domain=(0, 2.5), transform="log", method="likelihood")
    given = {"model": model, "bounds": (0, 50), "grid": [1.3, 2.0, 2.5]}
    out = ds.isel(curve=[1, 2]).frag.reconstruct(**given)
    draws = ds.isel(curve=[1, 2]).frag.sample(n_draws=40_000, seed=0, **given).y
    np.testing.assert_allclose(out.y, draws.mean("draw"), rtol=0.05)
    np.testing.assert_allclose(out.y_stderr, draws.std("draw"), rtol=0.05)
