"""A program written for xfrag 0.2, with every public call and result name. Never edit it."""

import numpy as np
import pandas as pd
import xarray as xr

import xfrag

# Curves, and the paper's methods.
where = {"curve": "curve", "argument": "argument"}
widths = {"mean_bandwidth": 0.2, "covariance_bandwidth": 0.2, "curve_bandwidth": 0.2}
ds = xfrag.simulate(process="DGP1", n=40, m=12, seed=0, chunks=None)
assert set(ds) == {"value", "true_curve", "true_mean", "true_covariance", "true_noise_variance"}
true = xfrag.Model(mean=ds.true_mean, covariance=ds.true_covariance, noise_variance=0.0125)
table = ds[["value"]].to_dataframe().reset_index()
ragged = xfrag.from_dataframe(table, value="value", layout="ragged", **where)
assert ragged.row_size.sum() == 40 * 12

smoothed = xfrag.smooth(ds, "value", grid="argument", bandwidth=0.2, max_gap=0.5, **where)
assert smoothed.value.dims == ds.value.dims
assert ragged.frag.mean(grid=11, bandwidth=0.2).shape == (11,)
assert "argument_2" in xfrag.covariance(ds, grid=11, bandwidth=0.2, mean_bandwidth=0.2).dims

with xfrag.progress():
    paper = xfrag.fit(ds.chunk(curve=20), "value", grid=21, method="AYesCE", **widths, **where)
assert {"max_gap", "error_scale", "unresolved_variance", *widths} <= set(paper.settings)
whole = ds.frag.reconstruct(model=paper, n_components="gcv", max_steps=3, max_gap=0.5)
results = {"value", "value_stderr", "value_noise_variance", "value_source"}
assert set(whole) == {*results, "value_n_components"}
assert whole.value_source.flag_meanings == "observed reconstructed extrapolated unavailable"
for method in ("auto", "likelihood", "AYes", "ANoCE", "ANo", "PACE"):
    assert xfrag.reconstruct(ds, model=true, method=method).value.shape == (40, 51)
casts = xfrag.simulate("DGP3", 30, seed=0).value
assert casts.frag.reconstruct(method="KRAUS", ridge=0.5).attrs["covariance_holds_noise"]
sites = xr.concat([ds.value, 2 * ds.value], pd.Index(["a", "b"], name="site"))
assert sites.frag.fit(method="AYes", curve="curve", **widths).sel(site="b").method == "AYes"

# The default method, intervals, draws and scores.
ds.frag.fit(shrinkage=8, n_basis=12, heavy_tails=True).save("model.nc")
model = xfrag.open_model("model.nc")
assert model.method == model.tuning["method"] == "likelihood"
assert {"shrinkage", "n_basis", "heavy_tails", "n_curves", "n_curves_used"} <= set(model.settings)
assert model.covariance.shape == model.estimable.shape == 2 * model.mean.shape
assert model.noise_variance.min() > 0
eigen = model.eigen(observed=(0.2, 0.6), n_components=2)
assert set(eigen) == {"eigenvalue", "eigenfunction", "observed"}

band = ds.frag.reconstruct(model=model, bounds=(-9, 9), interval=0.9, simultaneous=True)
assert set(band) == {*results, "value_lower", "value_upper"}
assert band.value_lower.confidence_level == 0.9
own = ds.frag.reconstruct(model=model, grid="argument", keep_observed=True)
assert np.array_equal(own.value, ds.value)
draws = xfrag.sample(ds, model=model, n_draws=3, seed=1, add_noise=True, bounds=(None, 9))
assert draws.value.dims == ("curve", "draw", "argument")
assert draws.attrs["seed"] == 1
scores = xfrag.scores(ds, "value", grid=11, n_components=2, model=model, max_gap=0.5, **where)
suffixes = ("score", "score_stderr", "eigenvalue", "eigenfunction", "mean")
assert set(scores) == {f"value_{each}" for each in suffixes}
assert scores.component.values.tolist() == [1, 2]
errors = xfrag.validate(ds, methods=["ANo"], seed=0, bounds=(-9, 9))
assert set(errors) == {"rmse", "mae", "coverage"}
assert {"ANo", "mean", "nearest", "linear"} == set(errors.method.values)

# Days as curves, with a context and a direction.
market = xfrag.datasets.market(days=30, seed=0)
days = xfrag.fold(market, dim="time", freq="D", tz="Europe/Berlin")
assert days.frag.unfold("price", dim="time", freq="D", tz="Europe/Berlin").price.equals(
    market.price
)
days["weekend"] = days.curve.dt.dayofweek >= 5
context = {"using": ["wind", "weekend"], "neighbours": (1, 0)}
days.frag.fit("price", argument="load", **context).save("context.nc")
informed = xfrag.open_model("context.nc")
assert {key: informed.tuning[key] for key in context} == context
supply = days.frag.reconstruct("price", argument="load", model=informed, monotone="increasing")
assert (supply.price.dropna("curve").diff("load") > -1e-6).all()

# Series.
weather = xfrag.datasets.greensboro().sel(time=slice("2001-07-01", "2001-07-12"))
logger = weather.where((weather.time.dt.day % 5 > 0) | (weather.time.dt.hour < 20))
logger = logger.where(logger.time.dt.day != 8, drop=True)
filled = logger.frag.fill(
    "humidity",
    dim="time",
    period="1D",
    tz="UTC",
    using="temperature",
    longest_gap="12h",
    bounds={"humidity": (0, 100)},
    interval=0.95,
    n_draws=3,
    seed=0,
)
suffixes = ("", "_stderr", "_source", "_lower", "_upper", "_draws")
assert {f"humidity{each}" for each in suffixes} <= set(filled)
assert filled.humidity_source.flag_meanings == "measured filled left_open"
assert np.bincount(filled.humidity_source).tolist() == [256, 8, 0, 24]
assert filled.humidity_draws.sizes == {"draw": 3, "time": 288}
assert min(filled.humidity.held_out_rmse, filled.humidity.held_out_rmse_linear) > 0
pair = xr.concat([logger.temperature, logger.humidity], pd.Index(["a", "b"], name="station"))
assert xfrag.fill(pair, using="station").temperature.notnull().all()

assert xfrag.plot.fragments(ds, "value", curves=3, ax=None, color="k", **where)
assert xfrag.plot.reconstruction(band, "value", curves=[0, 1], bands=True)
assert xfrag.plot.mean(ds, model=model, curves=5)
assert xfrag.plot.covariance(model)
assert xfrag.plot.eigenfunctions(model, (0.2, 0.6), n_components=2)
assert xfrag.plot.validation(errors, "mae")
assert xfrag.plot.scores(scores, "value", components=(1, 2), color=np.arange(40))
assert xfrag.plot.filled(filled, "humidity")
assert float(xfrag.__version__.rsplit(".", 1)[0]) >= 0.2
