"""Cycles that the data shows, such as the tides, found as lines in the spectrum."""

import numpy as np

from ..._core.arrays import Array
from .regression import Whitening

#: The periodogram is taken at so many frequencies for each that the record resolves.
_FINER = 4
#: A peak is compared with the median of about so many resolved frequencies around it.
_BAND = 48
#: Noise alone gives a line in one record of exp(this), if its spectrum is known.
_SURPRISE = 8.0
#: A line must repeat so often in the record.
_REPEATS = 6
#: Enough for the tides of a shallow port.
MOST_LINES = 32
#: Lines are sought in the last so many steps, which bounds the time.
_STEPS = 2**16


def cos_and_sin(turns: Array) -> tuple[Array, Array]:
    # Once whole turns are gone, single precision is enough, and five times as fast.
    angle = (turns - np.floor(turns)).astype(np.float32)
    angle *= 2 * np.pi
    return np.cos(angle), np.sin(angle)


def find_lines(t: Array, residual: Array, whiten: Whitening, most: int) -> Array:
    """Return the frequencies of up to `most` lines, in cycles per step."""
    first, t, target = _latest(t, residual, whiten)
    frequencies = np.empty(0)
    if len(t) <= _BAND:
        return frequencies
    left = target
    while len(frequencies) < most and (peak := _strongest_peak(t, left)) is not None:
        frequencies, left = _refined(np.r_[frequencies, peak], t, target, whiten, first)
    return frequencies


def refit_lines(frequencies: Array, t: Array, residual: Array, whiten: Whitening) -> Array:
    """Fit `frequencies` anew that were found in much the same readings."""
    first, t, target = _latest(t, residual, whiten)
    return _refined(frequencies, t, target, whiten, first)[0]


def _latest(t: Array, residual: Array, whiten: Whitening) -> tuple[int, Array, Array]:
    """Return the first reading that is searched, the steps since it, and the innovations."""
    first = int(np.searchsorted(t, t[-1] - _STEPS))
    return first, t[first:] - t[first], whiten(residual[first:, None], first)[:, 0]


def _strongest_peak(t: Array, innovations: Array) -> float | None:
    """Equation (S4): return the frequency of the highest peak that is a line, if any is."""
    from scipy.fft import next_fast_len, rfft

    size = next_fast_len(_FINER * (t[-1] + 1), real=True)
    series = np.zeros(size)
    series[t[1:]] = innovations - innovations.mean()
    # Beyond the Nyquist frequency of the readings' common spacing lie only the aliases of lines.
    highest = int(size / 2 / np.gcd.reduce(np.diff(t)))
    power = np.abs(rfft(series)[: highest + 1]) ** 2
    count = max(len(power) // (_FINER * _BAND), 1)
    width = len(power) // count
    medians = np.median(power[: count * width].reshape(count, width), axis=1)
    background = medians[np.minimum(np.arange(len(power)) // width, count - 1)]
    threshold = (np.log(len(power)) + _SURPRISE) / np.log(2)
    # The spectrum is mirrored at the Nyquist frequency, so a peak may lie right there.
    is_peak = np.r_[False, power[1:] > power[:-1]] & np.r_[power[:-1] > power[1:], True]
    is_peak[: _REPEATS * _FINER] = False
    candidates = np.flatnonzero(is_peak & (power > threshold * background))
    if not len(candidates):
        return None
    k = candidates[power[candidates].argmax()]
    if k == highest:
        return highest / size
    left, middle, right = np.sqrt(power[k - 1 : k + 2])
    return float(k + (left - right) / (left - 2 * middle + right) / 2) / size


def _refined(
    frequencies: Array, t: Array, target: Array, whiten: Whitening, first: int
) -> tuple[Array, Array]:
    """Improve the frequencies by a step of Gauss and Newton; return them and the residual."""
    count = len(frequencies)
    time = (t / t[-1] - 0.5)[:, None]
    cos, sin = cos_and_sin(frequencies * t[:, None])
    waves = whiten(np.hstack([cos, sin]), first)
    a, b = np.split(_least_squares(waves, target), 2)
    columns = np.hstack([waves, whiten(time * (b * cos - a * sin), first)])
    solution = _least_squares(columns, target)
    # The linear approximation holds for a shift of phase of about a radian over the record.
    shift = np.clip(solution[-count:], -1, 1) / (2 * np.pi * t[-1])
    return frequencies + shift, target - columns @ solution


def _least_squares(X: Array, y: Array) -> Array:
    return np.linalg.lstsq(X.T @ X, X.T @ y)[0]
