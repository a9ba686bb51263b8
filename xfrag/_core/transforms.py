"""The scales on which a quantity may be modelled, and the moments that follow on its own."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Array, divide

#: So many standard deviations from its mean, a normal number is as good as never found.
_CLEAR = 8.0
#: So many nodes integrate a normal density over that range to six digits.
_LEGENDRE_NODES = 32
#: Beyond this variance of a logarithm, the mean lies above the 95% interval.
_WIDEST_VARIANCE = 16.0
#: The square of exp of more than this overflows, and with it a variance.
_HIGHEST_EXPONENT = np.log(np.finfo(float).max) / 2

#: Gives the mean and the variance of the inverse of a normal number, from those of that number.
Moments = Callable[[Array, Array], tuple[Array, Array]]


class Transform(NamedTuple):
    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    moments: Moments
    #: Tells the values that `forward` cannot take, and says which it can.
    refuses: Callable[[Array], Array]
    domain: str
    #: Whether `inverse` grows as exp does.
    is_exponential: bool = True

    def explodes(self, m: Array, v: Array, largest: float) -> bool:
        """Tell whether any moments rest on a far tail, or exceed the `largest` number."""
        if not self.is_exponential:
            return False
        highest = min(np.log(largest), _HIGHEST_EXPONENT)
        return bool((v > _WIDEST_VARIANCE).any() or (m + v > highest).any())

    def clipped_moments(self, m: Array, v: Array, low: float, high: float) -> tuple[Array, Array]:
        """Equation (D6): the moments of values that are held from `low` to `high` on this scale."""
        from scipy.special import ndtr

        s = np.sqrt(v)
        a = np.clip(divide(low - m, s), -_CLEAR, _CLEAR)
        b = np.clip(divide(high - m, s), -_CLEAR, _CLEAR)
        centre = self.inverse(np.clip(m, low, high))
        terms = [(a, ndtr(a)), (b, ndtr(-b))]
        for node, weight in zip(*np.polynomial.legendre.leggauss(_LEGENDRE_NODES), strict=True):
            z = (a + b) / 2 + node * (b - a) / 2
            terms.append((z, weight * (b - a) / 2 * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)))
        first = np.zeros(m.shape)
        second = np.zeros(m.shape)
        for z, p in terms:
            change = self.inverse(np.clip(m + s * z, low, high)) - centre
            first += p * change
            second += p * change**2
        return centre + first, np.maximum(second - first**2, 0)

    def added_variance(self, m: Array, v: Array, noise: Array) -> Array:
        """Equation (D5): what `noise` on this scale adds to the variance on that of the data."""
        return np.maximum(self.moments(m, v + noise)[1] - self.moments(m, v)[1], 0)


def censored_moments(u: Array, highest: int) -> list[Array]:
    """Return E max(u + z, 0)^k for a standard normal z, and k from 0 to `highest`."""
    from scipy.special import ndtr

    M = [ndtr(u), u * ndtr(u) + np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)]
    for k in range(2, highest + 1):
        M.append(u * M[k - 1] + (k - 1) * M[k - 2])
    return M


def _of_exp(m: Array, v: Array) -> tuple[Array, Array]:
    mean = np.exp(m + v / 2)
    return mean, mean**2 * np.expm1(v)


def _of_sinh(m: Array, v: Array) -> tuple[Array, Array]:
    mean = np.sinh(m) * np.exp(v / 2)
    return mean, np.expm1(v) * (np.exp(v) * np.cosh(2 * m) + 1) / 2


def _square(x: Array) -> Array:
    """A negative root stands for zero."""
    return np.maximum(x, 0) ** 2


def _of_square(m: Array, v: Array) -> tuple[Array, Array]:
    s = np.sqrt(v)
    is_clear = m >= _CLEAR * s
    M = censored_moments(np.clip(m / np.where(s > 0, s, 1), -_CLEAR, _CLEAR), 4)
    mean = np.where(is_clear, m**2 + v, v * M[2])
    variance = np.where(is_clear, 4 * m**2 * v + 2 * v**2, v**2 * (M[4] - M[2] ** 2))
    return np.maximum(mean, 0), np.maximum(variance, 0)


TRANSFORMS = {
    "log": Transform(np.log, np.exp, _of_exp, lambda x: x <= 0, "above zero"),
    "sqrt": Transform(np.sqrt, _square, _of_square, lambda x: x < 0, "from zero up", False),
    "asinh": Transform(np.arcsinh, np.sinh, _of_sinh, np.isinf, "that are finite"),
}


def check_domain(values: Array, transform: str, name: str) -> None:
    """Refuse values of the variable `name` that a transform, if there is one, cannot take."""
    row = TRANSFORMS.get(transform)
    if row and (refused := values[row.refuses(values)]).size:
        raise ValueError(
            f"{name!r} holds {refused[0]:g}, but transform={transform!r} takes "
            f"only values {row.domain}. Mask such values, or use 'asinh'."
        )
