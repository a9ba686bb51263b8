"""The moments of transformed normal numbers, against quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad

from xfrag._core.transforms import TRANSFORMS, censored_moments


def expected(function, kink=0.0):
    """The mean of a function of a standard normal number."""
    points = [np.clip(kink, -14, 14)]
    total = quad(lambda z: function(z) * np.exp(-z * z / 2), -15, 15, points=points, epsabs=1e-12)
    return total[0] / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("u", [-3.0, -0.5, 0.0, 1.0, 6.0])
def test_censored_moments(u):
    exact = [expected(lambda z, k=k: (u + z > 0) * (u + z) ** k, -u) for k in range(5)]
    np.testing.assert_allclose(censored_moments(np.array(u), 4), exact, 1e-6)


@pytest.mark.parametrize("name", TRANSFORMS)
@pytest.mark.parametrize(("m", "s"), [(-1, 0.7), (0, 1), (0.4, 0.2), (3.9, 0.5), (4.1, 0.5)])
def test_the_moments_are_those_of_the_inverse(name, m, s):
    transform = TRANSFORMS[name]
    mean = expected(lambda z: transform.inverse(m + s * z), -m / s)
    variance = expected(lambda z: (transform.inverse(m + s * z) - mean) ** 2, -m / s)
    moments = transform.moments(np.array(m), np.array(s**2))
    np.testing.assert_allclose(moments, [mean, variance], 1e-6, 1e-10)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_reading_comes_back_without_an_error(name):
    transform = TRANSFORMS[name]
    x = np.array([-4.0, 0.0, 1e-6, 0.3, 250.0])
    x = x[~transform.refuses(x)]
    assert len(x) == {"log": 3, "sqrt": 4, "asinh": 5}[name]
    mean, variance = transform.moments(transform.forward(x), 0 * x)
    np.testing.assert_allclose(mean, x)
    assert not variance.any()


def test_a_root_far_below_zero_stands_for_zero():
    moments = TRANSFORMS["sqrt"].moments(np.array([-50.0, -1.0]), np.array([1.0, 0.0]))
    np.testing.assert_allclose(moments, 0, atol=1e-12)
