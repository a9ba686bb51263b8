"""Gaps cut like the real ones, and what the errors on them teach: a blend, and standard errors."""

from collections.abc import Iterator

import numpy as np

from .._core.arrays import Array, divide
from .._core.calibration import Errors, error_scale
from .cycles import blurred
from .model import distances

#: A cut hides about this share of the readings.
_SHARE = 0.1
#: The blend starts from equal weights on the models, which count as this many gaps.
_PRIOR_GAPS = 20


def cut_like(missing: Array, period: int, random: np.random.Generator) -> Array:
    """Hide readings under copies of the real gaps, moved by whole periods."""
    size, hidden = len(missing), np.zeros_like(missing)
    stretch = np.arange(size) // max(4 * period, size // 50, 1)
    # Gaps that recur every period land on themselves, and are then moved by any number of steps.
    for unit in [period] * 30 + [1] * 10:
        wanting = missing.any(axis=0) & (hidden.sum(axis=0) < 0.7 * _SHARE * (~missing).sum(axis=0))
        if not wanting.any():
            break
        moved = (
            np.roll(missing, unit * random.integers(1, max(size // unit, 2)), axis=0)
            & ~missing
            & wanting
        )
        share = moved.sum() / (~missing)[:, wanting].sum()
        hidden |= moved & (random.random(stretch[-1] + 1) * share < _SHARE)[stretch, None]
    return hidden & (hidden.sum(axis=0) <= 0.5 * (~missing).sum(axis=0))


def blend(errors: Array, length: Array, wanted: Array, period: int) -> Array:
    """Return weights (points, candidates) for gaps of the lengths `wanted`, from `errors`
    (points, candidates) in gaps of each `length`."""
    from scipy.optimize import nnls

    size, edges = errors.shape[1], [3.5, max(period / 2, 12)]
    weights = np.tile(np.r_[np.ones(size - 1), 0] / (size - 1), (len(edges) + 1, 1))
    for number, prior in enumerate(weights):
        own = np.digitize(length, edges) == number
        products = errors[own].T @ errors[own]
        if (least := np.diag(products).min()) > 0:
            ridge = _PRIOR_GAPS / (1 / length[own]).sum()
            root = np.linalg.cholesky(
                products / least * (1 + 1e-10 * np.eye(size)) + ridge * np.eye(size)
            )
            heavy = 1e3 * root.max()  # A heavy row makes the weights add up to one.
            found = nnls(
                np.vstack([root.T, np.full(size, heavy)]),
                np.r_[np.linalg.solve(root, ridge * prior), heavy],
                maxiter=100,
            )[0]
            weights[number] = found / found.sum()
        elif own.any():
            weights[number] = np.eye(size)[np.diag(products).argmin()]
    return weights[np.digitize(wanted, edges)]


def signs_of_error(values: Array, fills: Array, spread: Array, period: int) -> Iterator[Array]:
    """Yield features that foretell the size of an error, in each standardised series' gaps."""
    missing = np.isnan(values)
    back, on = distances(missing)
    change = np.abs(np.diff(values, axis=0, prepend=np.nan))
    usual = np.nansum(change, axis=0) / np.maximum((~np.isnan(change)).sum(axis=0), 1) + 1e-9
    unrest = [
        (blurred(np.nan_to_num(change / usual), width) + 0.02)
        / (blurred(1.0 * ~np.isnan(change), width) + 0.02)
        for width in (2, max(period, 12))
    ]
    anomalies = fills[0] - blurred(fills[0], max(period, 12) / 2, "nearest")
    kin = (anomalies.T @ anomalies) ** 2 * (1 - np.eye(values.shape[1]))
    alone = missing @ divide(kin, kin.sum(axis=0))
    for k, rows in enumerate(missing.T):
        depth = np.log(np.minimum(1 / (1 / back[rows, k] + 1 / on[rows, k]), 4 * max(period, 12)))
        own = fills[:, rows, k]
        height = own[:-1].mean(axis=0) - np.nanmin(values[:, k])
        yield np.c_[
            depth, np.maximum(depth - 1, 0), np.maximum(depth - 2.5, 0), alone[rows, k],
            np.log(spread[rows, k]), np.log(np.maximum(height, 0) + 0.05),
            np.log(own[:-1].std(axis=0) + 0.1 * usual[k]),
            *(np.log(np.maximum(each[rows, k], 0) + 0.05) for each in unrest),
        ]  # fmt: skip


def error_size(signs: Array, errors: Array, wanted: Array) -> Array:
    """Return standard errors at `wanted`, such that 95% intervals cover 95% of `errors`.

    The logarithm of an error's expected size is linear in the signs.
    """
    size, centre = np.abs(errors), signs.mean(axis=0)
    if not size.any():
        return np.zeros(len(wanted))
    design, target = (
        np.c_[np.ones(len(each)), np.clip(each, signs.min(axis=0), signs.max(axis=0)) - centre]
        for each in (signs, wanted)
    )
    ridge, size = np.r_[0, np.full(len(centre), 5.0)], size + 1e-3 * size.mean()
    slopes = np.r_[np.log(size.mean()), 0 * centre]
    for _ in range(15):
        ratio = size * np.exp(-design @ slopes)
        curvature = (design.T * np.maximum(ratio, 1)) @ design + np.diag(ridge)
        slopes += np.linalg.solve(curvature, design.T @ (ratio - 1) - ridge * slopes)
    expected = np.exp(design @ slopes)
    return error_scale(Errors(size, expected**2, 0 * size, size), 0.0) * np.exp(target @ slopes)
