"""A method that is one fit, one predictor and one row works everywhere."""

import numpy as np
import pytest
import xarray as xr

import xfrag
from tests import helpers
from xfrag._core.estimate import Estimate
from xfrag._curves.methods import METHODS, Method
from xfrag._curves.paper.moments import fit_smoothed


class OwnLevel:
    """The mean curve, moved to the curve's own level."""

    batch_points, longest = 1000, 256

    def __init__(self, process, options):
        self.process, self.nodes = process, process.grid

    def estimate(self, batch, observed, points):
        level = self.process.at(batch).residual.sum(axis=1) / batch.valid.sum(axis=1)
        value, error = self.process.mean + level[:, None], np.ones((len(level), 1, len(self.nodes)))
        return Estimate.from_nodes(self.nodes, value, error, points)


def test_a_toy_method_runs_through_every_verb(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "toy", Method(fit_smoothed, OwnLevel, ("mean_bandwidth",), True))
    ds, _ = helpers.shared()
    model = ds.frag.fit(method="toy", mean_bandwidth=0.1)
    assert model.tuning == {"method": "toy", "mean_bandwidth": 0.1}
    model.save(tmp_path / "toy.nc")
    given = {"model": xfrag.open_model(tmp_path / "toy.nc"), "keep_observed": False}
    out = ds.chunk(curve=7).frag.reconstruct(**given)
    xr.testing.assert_allclose(out.y, (ds.y - model.mean).mean("argument") + model.mean)
    draws = ds.frag.sample(n_draws=200, seed=0, **given).y
    assert float((draws - out.y).std()) == pytest.approx(1, rel=0.05)
    scores = ds.frag.validate(methods="toy").rmse
    assert scores.loc["toy"] < scores.loc["mean"]
    with pytest.raises(ValueError, match="'toy' cannot use ridge"):
        ds.frag.reconstruct(method="toy", ridge=1)
    with pytest.raises(ValueError, match="toy needs a shared coordinate"):
        helpers.padded()[0].frag.fit(method="toy")
