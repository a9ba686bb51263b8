import numpy as np

from tests import helpers
from xfrag._curves.completion import complete
from xfrag._curves.data.curves import Curves
from xfrag._curves.process import Process


def test_the_error_of_a_straight_line_between_nodes_counts_as_noise():
    """A parabola lies h^2 / 4 below the middle of its chord. The model allows for twice that."""
    t = np.linspace(0, 1, 6)
    process = Process(t, 0 * t, np.outer(t**2, t**2), 0 * t, np.ones((6, 6), bool))
    batch = Curves(np.array([0.4, 0.5]), np.zeros(2), np.array([2])).padded()
    np.testing.assert_allclose(np.sqrt(process.at(batch).noise), [[0, 2 * 0.2**2 / 4]], atol=2e-5)


def test_a_completed_covariance_keeps_what_is_known_and_is_nearly_positive():
    true = helpers.modes(helpers.T) @ helpers.modes(helpers.T).T
    known = np.abs(helpers.T - helpers.T[:, None]) < 0.6
    completed = complete(np.where(known, true, np.nan))
    np.testing.assert_array_equal(completed[known], true[known])
    values = np.linalg.eigvalsh(completed)
    assert values[0] > -0.015 * values[-1]
