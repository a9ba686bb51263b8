"""The regression of the leading scores on a number or a category for each curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, divide
from ..._core.linalg import apply, whitener
from ..likelihood.covariance import toward_mode
from .joint import Message
from .record import Helper

#: A number acts along a line, and through bumps at these multiples of its standard deviation.
_BUMPS = np.array([-1.5, -0.5, 0.5, 1.5])
_STEPS = 15


def encode(helper: Helper, values: Array) -> Array:
    """Return features (n, F) of numbers, or of the positions of categories; NaN for NaN."""
    if helper.kind == "category":
        table = values[:, None] == np.arange(len(helper.levels))
    else:
        unit = (values[:, None] - helper.levels[0]) / helper.levels[1]
        table = np.hstack(
            [unit, np.exp(-((unit - _BUMPS) ** 2)) - np.exp(-(_BUMPS**2) / 3) / 3**0.5]
        )
    return np.where(np.isnan(values)[:, None], np.nan, table)


def features(covariates: Sequence[Array], size: int) -> Array:
    return np.nan_to_num(np.hstack([np.empty((size, 0)), *covariates]))


def regress(
    messages: Message, covariates: Sequence[Array], helpers: Sequence[Helper]
) -> tuple[Array, Array]:
    """Return the `effects` and what each covariate has `explained`, as if curves were independent.

    Each score has a ridge for each covariate, of the greatest likelihood.
    """
    count, size = messages.value.shape
    table = features(covariates, count)
    effects, relative = np.zeros((table.shape[1], size)), np.eye(size)
    if not covariates:
        return effects, np.empty((0, size, size))
    owner = np.repeat(np.arange(len(covariates)), [each.shape[1] for each in covariates])
    same = owner == owner[:, None]
    variance = np.full(effects.shape, 0.3)
    for _ in range(_STEPS):
        whitened = whitener((messages.design @ relative).mT)
        design, value = (
            whitened @ messages.design,
            apply(whitened, messages.about(table @ effects).value),
        )
        for k in range(size):
            column = design[:, :, k]
            normal = table.T @ (table * np.sum(column**2, axis=1, keepdims=True))
            inverse = np.linalg.inv(normal + np.diag(1 / variance[:, k]))
            change = inverse @ (
                table.T @ np.sum(column * value, axis=1) - effects[:, k] / variance[:, k]
            )
            effects[:, k] += change
            value -= column * (table @ change)[:, None]
            used = same @ (1 - np.diag(inverse) / variance[:, k])
            variance[:, k] = np.maximum(divide(same @ effects[:, k] ** 2, used), 1e-9)
        slope, flat = apply(design.mT, value), design.reshape(-1, size)
        relative = toward_mode(np.eye(size), relative, slope.T @ slope, flat.T @ flat, 1.0)
    parts = [each[~np.isnan(each[:, 0])] @ effects[owner == k] for k, each in enumerate(covariates)]
    return effects, np.array([part.T @ part / max(len(part), 1) for part in parts])
