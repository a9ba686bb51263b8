"""`integrate` and `differentiate`, against closed forms, draws and `reconstruct`."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xfrag
from benchmarks import kinds
from tests import helpers
from tests.helpers import T

close = np.testing.assert_allclose
BETWEEN = (0.13, 0.81)


@pytest.fixture(scope="module")
def rough():
    """Random walks with gaps, each at points of its own, and a model with a rough part."""
    random, t = np.random.default_rng(0), np.linspace(0, 1, 60)
    y = np.where(kinds.inner(random, 30, t), kinds.walk(random, 30, t), np.nan)
    u = np.clip(t + random.uniform(-0.005, 0.005, y.shape), 0, 1)
    ds = xr.Dataset({"y": (("curve", "point"), y), "argument": (("curve", "point"), u)})
    model = ds.frag.fit(method="likelihood")
    assert model.settings["rough_length"]
    return ds, model


def changes(curves, centres, width):
    low, high = np.clip([centres - width / 2, centres + width / 2], 0, 1)
    at = [curves.sel(argument=each, method="nearest").values for each in (low, high)]
    return (at[1] - at[0]) / (high - low)


def test_known_moments_give_the_gaussian_closed_form():
    ds, _ = helpers.shared(5)
    K = helpers.modes(T) @ helpers.modes(T).T
    model = helpers.true_model(noise=0.04)
    total = ds.frag.integrate(model=model, between=(T[3], T[20]), interval=0.9)
    slope = ds.frag.differentiate(model=model, width=4 / 30, grid=T[[0, 10]])
    W = np.zeros((3, 31))
    W[0, 3:21] = np.r_[0.5, np.ones(16), 0.5] / 30
    W[1, [0, 2]], W[2, [8, 12]] = (-15, 15), (-7.5, 7.5)
    for k, y in enumerate(ds.y.values):
        seen = ~np.isnan(y)
        gain = np.linalg.solve(K[seen][:, seen] + 0.04 * np.eye(seen.sum()), K[seen]).T
        mean = helpers.mean_of(T) + gain @ (y - helpers.mean_of(T))[seen]
        stderr = np.sqrt(np.diag(W @ (K - gain @ K[seen]) @ W.T))
        close(np.r_[total.y_integral[k], slope.y_slope[k]], W @ mean, 1e-6)
        close(np.r_[total.y_integral_stderr[k], slope.y_slope_stderr[k]], stderr, 1e-6)
    close(total.y_integral_upper - total.y_integral, 1.644854 * total.y_integral_stderr, 1e-6)


@pytest.mark.parametrize("method", [*helpers.PAPER, "PACE", "KRAUS", "likelihood"])
def test_every_method_summarises_its_reconstruction_and_its_draws(method):
    ds, _ = helpers.shared(40)
    given = {"model": ds.frag.fit(method=method)}
    total, slope = ds.frag.integrate(**given), ds.frag.differentiate(width=0.2, **given)
    whole = ds.frag.reconstruct(keep_observed=False, **given).y
    close(total.y_integral, whole.integrate("argument"), atol=1e-3)
    close(slope.y_slope, changes(whole, T, 0.2), atol=1e-8)
    draws = ds.isel(curve=[0, 1]).frag.sample(n_draws=2000, seed=0, keep_observed=False, **given).y
    close(total.y_integral_stderr[:2], draws.integrate("argument").std("draw"), 0.06)
    close(slope.y_slope_stderr[:2], changes(draws, T, 0.2).std(axis=1), 0.07)


def test_rough_curves_agree_with_draws_on_a_fine_grid(rough):
    ds, given = rough[0].isel(curve=[0, 1]), {"model": rough[1]}
    fine = np.linspace(*BETWEEN, 681)
    total = ds.frag.integrate(between=BETWEEN, **given)
    whole = ds.frag.reconstruct(grid=fine, **given).y
    draws = ds.frag.sample(grid=fine, n_draws=2000, seed=0, **given).y
    close(total.y_integral, whole.integrate("argument"), atol=2e-3)
    close(total.y_integral_stderr, draws.integrate("argument").std("draw"), 0.06)
    centres = np.arange(0.2, 0.8, 0.05)
    slope = ds.frag.differentiate(grid=centres, width=0.01, **given)
    close(slope.y_slope_stderr, changes(draws, centres, 0.01).std(axis=1), 0.07)


def test_quadrature_agrees_with_the_direct_integral(rough):
    """Bounds that never bind send the call through whole curves."""
    ds, model = rough
    for between in (BETWEEN, (0.501, 0.504)):
        direct = ds.frag.integrate(model=model, between=between)
        by_nodes = ds.frag.integrate(model=model, between=between, bounds=(-1e6, 1e6))
        assert abs((by_nodes - direct).y_integral / direct.y_integral_stderr).max() < 0.02
        close(by_nodes.y_integral_stderr, direct.y_integral_stderr, 0.02)


@pytest.mark.parametrize("known", [{"bounds": (0.5, None)}, {"monotone": "increasing"}])
def test_constraints_hold_and_agree_with_draws(known):
    random = np.random.default_rng(0)
    y = random.normal(0.3, 0.4, (60, 1)) + random.uniform(0.5, 3, (60, 1)) * T
    y = np.maximum(y, 0.5) + random.normal(0, 0.02, y.shape)
    ds = helpers.on_grid(np.where(kinds.ends(random, 60, T), y, np.nan))
    given = {"model": ds.frag.fit(method="likelihood"), **known}
    total = ds.frag.integrate(interval=0.99, **given)
    slope = ds.frag.differentiate(width=0.2, interval=0.99, **given)
    draws = ds.frag.sample(n_draws=300, seed=0, keep_observed=False, **given).y
    whole = ds.frag.reconstruct(keep_observed=False, **given).y
    close(total.y_integral, whole.integrate("argument"), atol=5e-3)
    ratio = total.y_integral_stderr / draws.integrate("argument").std("draw")
    assert 0.9 < ratio.median() < 1.25
    if "monotone" in known:
        assert slope.y_slope_lower.min() == 0
    else:
        start = ds.frag.integrate(between=(None, 0.1), interval=0.99, **given)
        close(start.y_integral_lower.min(), 0.05)


def test_context_is_used():
    ds, truth = helpers.shared(80, complete=0.4, width=0.3)
    ds["level"] = "curve", truth.mean(axis=1)
    model = ds.frag.fit("y", using="level")
    total = ds.frag.integrate("y", model=model)
    whole = ds.frag.reconstruct("y", model=model, keep_observed=False).y
    close(total.y_integral, whole.integrate("argument"), atol=1e-3)
    close(ds.frag.differentiate("y", model=model, width=0.2).y_slope, changes(whole, T, 0.2), 1e-6)
    assert total.y_integral_stderr.mean() < ds.frag.integrate("y").y_integral_stderr.mean()


@pytest.mark.parametrize("more", [{}, {"bounds": (-1e3, 1e3)}])
def test_results_are_lazy_and_do_not_depend_on_chunks(rough, more):
    ds, model = rough
    ds = ds.assign(y=ds.y.where(ds.curve != 3))
    chunked = ds.chunk(curve=helpers.random_chunks(np.random.default_rng(0), 30))
    for verb, own in (
        (xfrag.integrate, {}),
        (xfrag.differentiate, {}),
        (xfrag.differentiate, {"grid": "argument"}),
    ):
        given = {"model": model, "interval": 0.9, **own, **more}
        with dask.config.set(scheduler=(counter := helpers.CountingScheduler())):
            lazy = verb(chunked, **given)
        assert counter.computes == 0
        eager = verb(ds, **given)
        xr.testing.assert_allclose(lazy.compute(), eager, rtol=1e-6)
        result = eager[next(name for name in eager if name.endswith("stderr"))]
        assert result[3].isnull().all()
        assert result[4].notnull().all()


def test_slopes_at_a_curves_own_points_are_those_on_a_grid(rough):
    ds, model = rough
    own = ds.frag.differentiate(model=model, grid="argument")
    on_grid = ds.frag.differentiate(model=model, grid=ds.argument.values[5])
    close(own.y_slope[5], on_grid.y_slope[5], 1e-6)
    close(own.y_slope_stderr[5], on_grid.y_slope_stderr[5], 1e-6)


def test_a_band_holds_all_slopes_of_the_draws(rough):
    ds, given = rough[0].isel(curve=[0]), {"model": rough[1]}
    centres = np.linspace(0, 1, 11)
    band = ds.frag.differentiate(grid=centres, width=0.2, interval=0.9, simultaneous=True, **given)
    slopes = changes(ds.frag.sample(grid=11, n_draws=2000, seed=1, **given).y, centres, 0.2)[0]
    inside = (band.y_slope_lower.values <= slopes) & (slopes <= band.y_slope_upper.values)
    assert inside.all(axis=1).mean() == pytest.approx(0.9, abs=0.035)


def test_labels_and_descending_arguments():
    ds, _ = helpers.shared(30)
    both = xr.concat([ds.y, 3 * ds.y, np.nan * ds.y], "site").isel(argument=slice(None, None, -1))
    for verb, name in ((xfrag.integrate, "y_integral"), (xfrag.differentiate, "y_slope")):
        with pytest.warns(UserWarning, match="cannot be fitted"):
            out = verb(both, curve="curve", method="PACE")[name]
        alone = verb(ds, method="PACE")[name]
        close(out[1], 3 * alone.reindex_like(out[1]), 1e-6)
        assert out[2].isnull().all()


@pytest.mark.parametrize("start", [pd.Timestamp("2024-03-01"), pd.Timedelta(0)])
def test_times_count_in_seconds_and_results_survive_a_file(start, tmp_path):
    ds, _ = helpers.shared(30)
    ds.y.attrs["units"] = "W m-2"
    times = start + pd.to_timedelta(np.arange(31), "h")
    timed, given = ds.assign_coords(argument=times), {"method": "PACE", "interval": 0.9}
    total = timed.frag.integrate(between=(str(times[3]), times[15]), **given)
    slope = timed.frag.differentiate(width="6h", **given)
    close(total.y_integral, 108_000 * ds.frag.integrate(between=(0.1, 0.5), **given).y_integral)
    close(108_000 * slope.y_slope, ds.frag.differentiate(width=0.2, **given).y_slope, 1e-6)
    assert total.y_integral_stderr.units == "(W m-2) s"
    assert slope.y_slope_lower.units == "(W m-2)/s"
    for k, out in enumerate((total, slope)):
        out.to_netcdf(tmp_path / f"{k}.nc")
        xr.testing.assert_identical(
            xr.load_dataset(tmp_path / f"{k}.nc", decode_timedelta=True), out
        )


@pytest.mark.parametrize(
    ("own", "along", "product", "quotient"),
    [
        ("K", "dbar", "K dbar", "K/dbar"),
        ("1", "days since 2000-01-01", "days", "1/days"),
        ("m/s", "1", "m/s", "m/s"),
        ("K", "", None, None),
    ],
)
def test_units(own, along, product, quotient):
    ds, _ = helpers.shared(3)
    ds.y.attrs["units"], ds.argument.attrs["units"] = own, along
    model = helpers.true_model(noise=0.01)
    assert ds.frag.integrate(model=model).y_integral.attrs.get("units") == product
    assert ds.frag.differentiate(model=model).y_slope.attrs.get("units") == quotient


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"between": (0, 1.2)}, "covers 'argument' from 0 to 1.*domain="),
        ({"between": (0.8, 0.2)}, "between=.* crossed"),
        ({"between": 0.5}, r"must be \(low, high\)"),
        ({"between": (0, [0.5, 0.6])}, r"must be \(low, high\)"),
        ({"between": (0, np.nan)}, "missing"),
        ({"width": 0}, "width must be a positive number"),
        ({"width": "3h"}, "width must be a positive number"),
        ({"width": 5}, "width= is 5, but the model of 'y' covers"),
        ({"width": 1e-12}, "a millionth"),
    ],
)
def test_mistakes_are_named(keywords, message):
    verb = xfrag.integrate if "between" in keywords else xfrag.differentiate
    with pytest.raises(ValueError, match=message):
        verb(helpers.shared(3)[0], model=helpers.true_model(noise=0.01), **keywords)


@pytest.mark.parametrize("kind", [kinds.smooth, kinds.walk])
def test_compiled_integrals_are_the_plain_ones(kind, rough, monkeypatch):
    pytest.importorskip("numba")
    ds, model = rough
    if kind is kinds.smooth:
        ds, model = helpers.padded()[0], helpers.true_model(noise=0.01)
    expected = ds.frag.integrate(model=model, between=BETWEEN)
    monkeypatch.setattr("xfrag._run.task._MANY", 0)
    xr.testing.assert_allclose(ds.frag.integrate(model=model, between=BETWEEN), expected, 1e-7)


def test_errors_of_a_local_scale_agree_with_draws():
    """Curves that are flat up to a point of their own, and wander from there."""
    random, t = np.random.default_rng(0), np.linspace(0, 1, 60)
    y = np.cumsum(random.normal(size=(40, 60)) * (t > random.uniform(0.1, 0.9, (40, 1))), axis=1)
    ds = helpers.on_grid(y + random.normal(0, 0.01, y.shape), t)
    model = ds.frag.fit(method="likelihood")
    assert model.settings["local_reach"]
    ds = ds.isel(curve=[0, 1, 2], argument=slice(None, None, 2))
    total = ds.frag.integrate(model=model, between=(0.1, 0.4))
    draws = ds.frag.sample(model=model, grid=np.linspace(0.1, 0.4, 301), n_draws=2000, seed=0).y
    close(total.y_integral_stderr, draws.integrate("argument").std("draw"), 0.1)


@pytest.mark.parametrize(
    ("transform", "inverse"), [("log", np.exp), ("sqrt", np.square), ("asinh", np.sinh)]
)
def test_a_transform_agrees_with_reconstruct_and_with_draws(transform, inverse):
    ds, _ = helpers.shared(60)
    # Draws show no steady variance for wilder curves; tests/core has those, in closed form.
    ds["y"] = inverse(ds.y / 2 + 1.5 * (transform == "sqrt"))
    given = {"model": ds.frag.fit(method="likelihood", transform=transform)}
    ds = ds.isel(curve=[0, 1, 2], argument=slice(3)).fillna(ds.y.mean("curve"))
    total = ds.frag.integrate(interval=0.9, **given)
    slope = ds.frag.differentiate(width=0.2, grid=T, **given)
    given |= {"grid": T, "keep_observed": False}
    whole = ds.frag.reconstruct(**given).y
    close(total.y_integral, whole.integrate("argument"), 1e-3)
    close(slope.y_slope, changes(whole, T, 0.2), 1e-6)
    draws = ds.frag.sample(n_draws=20_000, seed=0, **given).y
    drawn = draws.integrate("argument")
    close(total.y_integral_stderr, drawn.std("draw"), 0.06)
    # Some slopes have a kurtosis of 100, so that the spread of their draws is itself uncertain.
    close((slope.y_slope_stderr / changes(draws, T, 0.2).std(axis=1)).median("argument"), 1, 0.03)
    close((drawn < total.y_integral_lower).mean("draw"), 0.05, atol=0.02)
    close((drawn > total.y_integral_upper).mean("draw"), 0.05, atol=0.02)


def test_a_wider_domain_adds_to_the_error():
    ds, _ = helpers.shared(40)
    inner, wide = (ds.frag.integrate(domain=(0, end), method="likelihood") for end in (1, 1.2))
    assert wide.y_integral.attrs["between"] == "0 to 1.2"
    assert (wide.y_integral_stderr > inner.y_integral_stderr).all()


def test_rough_curves_in_context_agree_with_draws(rough):
    ds = rough[0].assign(level=rough[0].y.mean("point"))
    given = {"var": "y", "argument": "argument"}
    given["model"] = ds.frag.fit(using="level", **given)
    ds = ds.isel(curve=[0, 1])
    total = ds.frag.integrate(between=BETWEEN, **given)
    draws = ds.frag.sample(grid=np.linspace(*BETWEEN, 681), n_draws=2000, seed=0, **given).y
    close(total.y_integral_stderr, draws.integrate("argument").std("draw"), 0.07)


@pytest.mark.parametrize(
    ("verb", "keywords", "where"),
    [
        ("integrate", {}, "on average over"),
        ("integrate", {"bounds": (-1e4, 1e4)}, "at argument="),
        ("differentiate", {}, "at argument="),
    ],
)
def test_summaries_of_absurd_curves_get_the_warning_of_reconstruct(verb, keywords, where):
    ds, _ = helpers.shared(100)
    shape = np.where(T < 0.8, 1.0, 100.0)
    model = helpers.known(T, np.outer(shape, shape), 0.01)
    with pytest.warns(UserWarning, match=f"'y' lie far outside.*{where}") as caught:
        getattr(xfrag, verb)(ds, model=model, **keywords)
    assert len(caught) == 1
