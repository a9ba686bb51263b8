"""The choice of the number of components."""

import numpy as np
import pytest

from tests import helpers
from tests.helpers import T, gaussian, known, on_grid

SMOOTH = np.exp(-(((T - T[:, None]) / 0.3) ** 2))


@pytest.mark.parametrize("method", ["ANo", "ANoCE", "AYesCE", "PACE"])
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.filterwarnings("ignore:Some reconstructed values")  # Too many components are wild.
def test_gcv_equals_the_papers_criterion_computed_naively(method, seed):
    complete = gaussian(SMOOTH, 25, seed) + 0.1 * np.random.default_rng(9).normal(size=(25, 31))
    observed, model = (T > 0.2) & (T < 0.7), known(T, SMOOTH, 0.01)
    fragments = np.where(observed, complete, np.nan)

    def criterion(count):
        out = on_grid(fragments).frag.reconstruct(model=model, method=method, n_components=count)
        return np.mean((out.y.values - complete)[:, ~observed] ** 2) / (1 - count / 25) ** 2

    ds = on_grid(np.r_[fragments[:1], complete])
    out = ds.frag.reconstruct(model=model, method=method, n_components="gcv")
    assert out.y_n_components[0] == min(range(1, 11), key=criterion)


def test_gcv_works_with_no_complete_curve():
    ds, truth = helpers.padded(400, 20, width=0.6, complete=0)
    model = ds.frag.fit(method="ANoCE")
    chosen, one = (ds.frag.reconstruct(model=model, n_components=k) for k in ("gcv", 1))
    assert chosen.y_n_components.median() >= 2
    assert helpers.rmse(chosen.y, truth) < 0.8 * helpers.rmse(one.y, truth)


def test_fraction_of_variance_and_fixed_counts():
    ds, model = on_grid(np.where(T < 0.51, gaussian(SMOOTH, 3), np.nan)), known(T, SMOOTH)
    root = np.sqrt(np.r_[0.5, np.ones(14), 0.5])
    values = np.linalg.eigvalsh(SMOOTH[:16, :16] * root * root[:, None])[::-1]
    for fraction in (0.5, 0.9, 0.999):
        out = ds.frag.reconstruct(model=model, method="ANo", n_components=fraction)
        assert (
            out.y_n_components == 1 + np.argmax(values.cumsum() >= fraction * values.sum())
        ).all()
    out = ds.frag.reconstruct(model=helpers.true_model(), method="ANo", n_components=7)
    assert (out.y_n_components == 3).all()
