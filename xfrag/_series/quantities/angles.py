"""Angles, which are filled through their cosine and sine."""

import numpy as np

from ..._core.arrays import Array
from ..blend.model import Filled

#: The standard deviation, in radians, of an angle of which nothing is known.
_UNIFORM = np.pi / np.sqrt(3)


def components(angle: Array, turn: float) -> Array:
    """Return the cosine and the sine (T, 2) of angles of which `turn` make a circle."""
    radians = 2 * np.pi * angle / turn
    return np.c_[np.cos(radians), np.sin(radians)]


def from_components(filled: Filled, turn: float) -> Filled:
    """Equation (S23): the angle of the filled components, with their error across it."""
    radians = np.arctan2(filled.value[:, 1], filled.value[:, 0])
    size = np.linalg.norm(filled.stderr, axis=1)
    radius = np.linalg.norm(filled.value, axis=1)
    stderr = _UNIFORM * np.tanh(size / np.maximum(_UNIFORM * radius, np.finfo("f4").tiny))
    # The two errors are nearly one, so draws follow the component that moves most with the angle.
    slope = np.c_[-np.sin(radians), np.cos(radians)]
    steps = np.arange(len(radians))
    steeper = np.abs(slope).argmax(axis=1)
    errors = filled.errors[:, steps, steeper] * np.sign(slope[steps, steeper])
    unit = turn / (2 * np.pi)
    return Filled(unit * radians, unit * stderr, errors)


def wrapped(angle: Array, start: float, turn: float) -> Array:
    return (angle - start) % turn + start
