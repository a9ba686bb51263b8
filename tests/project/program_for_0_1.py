"""A program written for xfrag 0.1, with every public call and result name. Never edit it."""

import numpy as np
import pandas as pd
import xarray as xr

import xfrag

where = {"curve": "curve", "argument": "argument"}
ds = xfrag.simulate("DGP1", 40, 12, 0, chunks=None)
true = xfrag.Model(ds.true_mean, ds.true_covariance, noise_variance=float(ds.true_noise_variance))
table = ds[["value"]].to_dataframe().reset_index()
ragged = xfrag.from_dataframe(table, value="value", layout="ragged", **where)

assert ds.frag.smooth("value", grid=11, bandwidth=0.2, max_gap=0.5, **where).value.shape == (40, 11)
assert xfrag.mean(ragged, grid=11, bandwidth=0.2).attrs["bandwidth"] == 0.2
assert ds.frag.covariance(grid=11, bandwidth=0.2, mean_bandwidth=0.2).dims == (
    "argument",
    "argument_2",
)

with xfrag.progress():
    model = xfrag.fit(
        ds.chunk(curve=20),
        "value",
        grid=21,
        method="AYesCE",
        mean_bandwidth=0.2,
        covariance_bandwidth=0.2,
        **where,
    )
model.save("model.nc")
model = xfrag.open_model("model.nc")
assert model.method == "AYesCE"
assert (
    model.mean.size
    == model.noise_variance.size
    == len(model.covariance)
    == len(model.estimable)
    == 21
)
assert {
    "mean_bandwidth",
    "covariance_bandwidth",
    "curve_bandwidth",
    "max_gap",
    "n_curves",
    "n_curves_used",
    "error_scale",
    "unresolved_variance",
} <= set(model.settings)
assert set(model.eigen(observed=(0.2, 0.6), n_components=2)) == {
    "eigenvalue",
    "eigenfunction",
    "observed",
}
default = ds.frag.fit()
assert {"shrinkage", "n_basis", "held_out_rmse_likelihood", "held_out_rmse_AYesCE"} <= set(
    default.settings
)
assert ds.frag.fit(**default.tuning).covariance.equals(default.covariance)
sites = xr.concat([ds.value, 2 * ds.value], pd.Index(["a", "b"], name="site"))
assert sites.frag.fit(method="ANo", curve="curve").sel(site="b").method == "ANo"

whole = ds.frag.reconstruct(
    "value", model=model, n_components="gcv", max_steps=3, max_gap=0.5, keep_observed=False, **where
)
assert set(whole) == {
    "value",
    "value_stderr",
    "value_noise_variance",
    "value_source",
    "value_n_components",
}
assert whole.value_source.flag_meanings == "observed reconstructed extrapolated unavailable"
for method in ("auto", "likelihood", "AYes", "ANoCE", "ANo", "PACE"):
    assert xfrag.reconstruct(ds, "value", model=true, method=method).value.shape == (40, 51)
assert (
    ds.frag.reconstruct(shrinkage=8, n_basis=12, grid=[0.25, 0.5]).attrs["method"] == "likelihood"
)
assert (
    xfrag.simulate("DGP3", 30, seed=0)
    .frag.reconstruct(method="KRAUS", ridge=0.5)
    .attrs["covariance_holds_noise"]
)
draws = ds.frag.sample(n_draws=3, seed=1, model=model, method="ANo", n_components=2, add_noise=True)
assert draws.value.dims == ("curve", "draw", "argument")
assert draws.attrs["seed"] == 1
scores = ds.frag.validate(methods=["ANo"], seed=0)
assert set(scores) == {"rmse", "mae", "coverage"}
assert {"ANo", "mean", "nearest"} <= set(scores.method.values)

market = xfrag.datasets.market(days=20, seed=0)
days = market.frag.fold("price", dim="time", freq="D", tz="Europe/Berlin")
assert xfrag.unfold(days, dim="time", freq="D", tz="Europe/Berlin").price.equals(market.price)
assert (xfrag.fold(xfrag.datasets.greensboro(), freq="W").curve.dt.dayofweek == 0).all()

assert xfrag.plot.fragments(ds, "value", curves=3, ax=None, color="k", **where)
assert xfrag.plot.reconstruction(whole, "value", curves=[0, 1], bands=True)
assert xfrag.plot.mean(ds, model=model, curves=5)
assert xfrag.plot.covariance(model)
assert xfrag.plot.eigenfunctions(model, (0.2, 0.6), n_components=2)
assert xfrag.plot.validation(scores, "mae")
assert np.isfinite(float(xfrag.__version__.rsplit(".", 1)[0]))
