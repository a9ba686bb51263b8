"""The local size of the shocks, on series where it is known."""

import numpy as np
from scipy.signal import lfilter

from xfrag._series import model
from xfrag._series.autoregression import Autoregression
from xfrag._series.volatility import volatility

SIZE = 6000
SPELLS = np.where(np.arange(SIZE) // 50 % 2, 5.0, 1.0)
NORMALS = np.random.default_rng(0).normal(size=SIZE)


def found(shocks, missing=False, by_phase=(1.0,)):
    whiten = 1 / np.reshape(by_phase, (-1, 1, 1))
    known = Autoregression((1,), np.full((1, 1, 1), 0.9), np.zeros((2, *whiten.shape)), whiten)
    values = lfilter([1], [1, -0.9], shocks)[:, None]
    return volatility(known, values, np.broadcast_to(missing, SIZE)[:, None])[:, 0]


def test_spells_are_found_and_fade_in_a_gap():
    scale = found(SPELLS * NORMALS, missing=np.arange(SIZE) // 100 == 7)
    # The sizes are 1/3 and 5/3 of their mean, which counts as a quarter of the estimate.
    calm, stormy = np.median(scale[25::100]), np.median(scale[75::100])
    np.testing.assert_allclose([calm, stormy], [0.5, 1.5], rtol=0.06)
    np.testing.assert_allclose(scale[730:770], 1, atol=1e-9)


def test_lone_spikes_and_the_time_of_day_make_no_spells():
    spiky = NORMALS * np.where(np.random.default_rng(1).random(SIZE) < 0.02, 30, 1)
    for scale in (found(spiky), found(SPELLS * NORMALS, by_phase=SPELLS[:100])):
        assert scale.std() < 0.05
    assert found(SPELLS * NORMALS).std() > 0.4


def test_a_fill_leans_on_the_calm_side(monkeypatch):
    truth = np.cumsum(np.where(SPELLS > 1, 10, 1) * NORMALS)[:, None]
    # Each gap straddles the end of a storm.
    values = np.where((np.arange(SIZE)[:, None] + 5) % 100 < 10, np.nan, truth)

    def error():
        return np.linalg.norm(model.SeriesModel(values, ()).expected(values) - truth)

    own = error()
    monkeypatch.setattr(model, "volatility", lambda *_: 1.0)
    assert own < 0.9 * error()
