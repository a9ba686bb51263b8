"""Small array tools, against numpy's own."""

import numpy as np
import pytest

from xfrag._core.arrays import search


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    "edges",
    [
        np.linspace(0, 1, 30),
        np.geomspace(1e-9, 1e3, 30),
        1e9 + np.arange(9) / 1e6,
        np.float32([0.1, 0.2, 0.2, 0.7]),
        np.array([0, 1, np.inf]),
        np.array([0, 5e-324]),
        np.arange(5),
        np.ones(1),
        np.empty(0),
    ],
)
def test_the_search_by_buckets_is_exact(edges, side):
    beside = [np.nextafter(edges.astype(float), each) for each in (-np.inf, np.inf)]
    spread = edges[:1].sum() + np.random.default_rng(0).normal(size=3000)
    points = np.r_[edges, *beside, spread, np.nan, np.inf, -np.inf, 1e308]
    points = np.stack([points, points[::-1]]).T
    np.testing.assert_array_equal(search(edges, points, side), np.searchsorted(edges, points, side))
