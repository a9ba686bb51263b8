"""What the blend gains from a candidate."""

import numpy as np

from xfrag._series.filling import fill_series


def test_stations_may_be_related_differently_in_each_season():
    """Pairs agree in the first half and oppose in the second, so overall they are unrelated."""
    random = np.random.default_rng(0)
    sign = np.where(np.arange(2400)[:, None] < 1200, 1, [1, -1] * 5)
    truth = sign * random.normal(size=(2400, 5)).repeat(2, axis=1)
    missing = random.random(truth.shape) < 0.05
    missing[:700, 0] = True  # One station starts late.
    seen = np.where(missing, np.nan, truth + 0.1 * random.normal(size=truth.shape))
    error = fill_series(seen, (), 0, random).value - truth
    assert np.isfinite(error).all()
    assert error[700:][missing[700:]].std() < 0.4
