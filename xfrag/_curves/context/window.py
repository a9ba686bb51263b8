"""What the curves in a window around each curve say about its leading scores."""

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import apply, lower_inverse, product, whitener
from .covariates import features
from .joint import Message
from .record import CORRELATIONS, Dependence, Panel

#: The windows solved at a time have about this many matrix entries, which fit the cache.
_ENTRIES = 2**18


def lagged(terms: Array, lag: Array) -> Array:
    """Return the covariance of the scores of two different curves, `lag` steps apart."""
    weights = CORRELATIONS[1:] ** np.abs(lag)[..., None]
    return product(weights, terms[1:].reshape(len(terms) - 1, -1)).reshape(
        *lag.shape, *terms.shape[1:]
    )


def prior_from_others(
    dependence: Dependence, messages: Message, around: Panel, neighbours: tuple[int, int]
) -> tuple[Array, Array]:
    """Return the mean, and a root of the covariance, of each curve's leading scores given its
    covariates and its neighbours, but not its own points."""
    terms, mean = (
        dependence.terms,
        features(around.covariates, len(around.time)) @ dependence.effects,
    )
    covariance = np.broadcast_to(terms.sum(axis=0), messages.design.shape)
    if any(neighbours) and terms[1:].any():
        shift, covariance = _condition(terms, messages.about(mean), around.time, neighbours)
        mean += shift
    for values, explained in zip(around.covariates, dependence.explained, strict=True):
        covariance = covariance + np.isnan(values[:, :1, None]) * explained
    return mean, np.linalg.cholesky(covariance)


def _padded(messages: Message, time: Array, neighbours: tuple[int, int]) -> tuple[Array, ...]:
    design, value = (np.pad(each, [neighbours] + [(0, 0)] * (each.ndim - 1)) for each in messages)
    return design, value, np.pad(time, neighbours, "edge")


def _condition(
    terms: Array, messages: Message, time: Array, neighbours: tuple[int, int]
) -> tuple[Array, Array]:
    """One Cholesky factorisation for each window: of the neighbours' messages, then of the
    curve's scores, then of a row of the messages' values."""
    (count, size), (before, after) = messages.value.shape, neighbours
    design, value, time = _padded(messages, time, neighbours)
    reach, whole, turned = before + after, terms.sum(axis=0), design.mT.copy()
    # Windows overlap, so each pair of curves is worked out once. band[i, :, k] pairs i with
    # i - reach + k.
    band: Array = np.zeros((len(time), size, reach + 1, size))
    band[:, :, reach] = design @ whole @ turned + np.eye(size)
    cross: Array = np.empty((count, size, reach, size))
    for lag in range(1, reach + 1):
        between = lagged(terms, time[lag:] - time[:-lag])
        earlier = between @ turned[:-lag]
        band[lag:, :, reach - lag] = design[lag:] @ earlier
        if lag <= before:
            cross[:, :, before - lag] = earlier[before - lag :][:count]
        if lag <= after:
            cross[:, :, before + lag - 1] = (
                between[before:][:count] @ turned[before + lag :][:count]
            )
    band, cross = band.reshape(len(time), size, -1), cross.reshape(count, size, -1)
    places, end = np.delete(np.arange(reach + 1), before), reach * size

    mean, covariance = np.empty((count, size)), np.empty((count, size, size))
    step = max(1, _ENTRIES // (end + size) ** 2)
    buffer = np.zeros((step, end + size + 1, end + size + 1))
    buffer[:, end:-1, end:-1], buffer[:, -1, -1] = whole, 1e200
    for first in range(0, count, step):
        stop = min(first + step, count)
        matrix = buffer[: stop - first]
        for k, place in enumerate(places):
            pairs = band[first + place : stop + place, :, (reach - place) * size :]
            split, rows = min(k + 1, before) * size, slice(k * size, (k + 1) * size)
            matrix[:, rows, :split] = pairs[:, :, :split]
            matrix[:, rows, split : rows.stop] = pairs[:, :, split + size :]
            matrix[:, -1, rows] = value[first + place : stop + place]
        matrix[:, end:-1, :end] = cross[first:stop]
        lower = np.linalg.cholesky(matrix)
        mean[first:stop] = apply(lower[:, end:-1, :end], lower[:, -1, :end])
        covariance[first:stop] = lower[:, end:-1, end:-1] @ lower[:, end:-1, end:-1].mT
    return mean, covariance


def shared_errors(
    terms: Array,
    messages: Message,
    time: Array,
    neighbours: tuple[int, int],
    rows: Array,
    normals: Array,
) -> Array:
    """Draw errors of the leading scores of `rows` that are correlated as neighbours' are.

    Each takes its row of the Cholesky root of its window's posterior, times the `normals`
    (curves, draws, Q) of that window, which overlapping windows share. The result is
    standardised by the lower Cholesky root of its own covariance.
    """
    size, (before, after) = terms.shape[1], neighbours
    width, out = before + after + 1, np.empty((len(rows), *normals.shape[1:]))
    step = max(1, _ENTRIES // (width * size) ** 2)
    for first in range(0, len(rows), step):
        window = rows[first : first + step, None] + np.arange(-before, after + 1)
        real = (window >= 0) & (window < len(time))
        window, count = np.clip(window, 0, len(time) - 1), len(window)
        prior = lagged(terms, time[window][:, :, None] - time[window][:, None])
        prior *= (real[:, :, None] & real[:, None])[..., None, None]
        prior[:, np.arange(width), np.arange(width)] += terms[0]
        root = np.linalg.cholesky(prior.swapaxes(2, 3).reshape(count, width * size, -1))
        design = messages.design[window] * real[:, :, None, None]
        design = (design @ root.reshape(count, width, size, -1)).reshape(root.shape)
        factor = root @ whitener(design).mT
        factor = factor[:, : (before + 1) * size]
        own = np.linalg.cholesky(factor @ factor.mT)[:, -size:]
        own = lower_inverse(np.linalg.cholesky(own @ own.mT)) @ own
        out[first : first + step] = (
            normals[window[:, : before + 1]].swapaxes(1, 2).reshape(count, -1, own.shape[2])
            @ own.mT
        )
    return out
