"""Hide readings under copies of a cube's own clouds."""

import math

import numpy as np

from .._core.arrays import Array

#: Images are covered until this share of the readings is hidden,
_HIDDEN = 0.12
#: but no more than this share of them.
_MOST_IMAGES = 0.5
#: They are covered in runs, so that gaps keep their length in time. A record has so many.
_RUNS = 32
#: Copies that hide less than this share of the readings are too few to judge errors by.
_TOO_FEW = 0.01
#: Made-up clouds cover this share of an image, and are this share of its side wide.
_COVER = 0.3
_WIDTH = 0.06


def copied_clouds(seen: Array, random: np.random.Generator, spared: Array | None = None) -> Array:
    """Equation (F11): the readings to hide, never all, and none in the images that are `spared`."""
    T = len(seen)
    gaps = ~seen & seen.any(axis=0)
    # Shifts by a quarter to three quarters of the record keep a gap clear of its own copy.
    shift = random.integers(math.ceil(T / 4), max(3 * T // 4, 1) + 1)
    exposed = seen if spared is None else seen & ~spared[:, None, None]
    hidden = _some_runs(exposed & np.roll(gaps, shift, axis=0), seen.sum(), random)
    if hidden.sum() <= _TOO_FEW * seen.sum():
        hidden |= _some_runs(exposed & _made_up(seen.shape, random), seen.sum(), random)
    return hidden & (hidden.sum() < seen.sum())


def _some_runs(covered: Array, n_readings: int, random: np.random.Generator) -> Array:
    """Keep the clouds of random runs of images, until enough readings are `covered`."""
    T = len(covered)
    n_runs = min(_RUNS, T)
    run = random.permutation(n_runs)[np.arange(T) * n_runs // T]
    counts = np.bincount(run, covered.sum(axis=(1, 2)))
    before = np.cumsum(counts) - counts
    runs_before = np.cumsum(counts > 0) - 1
    is_taken = (before < _HIDDEN * n_readings) & (runs_before < _MOST_IMAGES * n_runs)
    return covered & is_taken[run, None, None]


def _made_up(shape: tuple[int, ...], random: np.random.Generator) -> Array:
    from scipy.ndimage import gaussian_filter

    noise = random.standard_normal(shape, np.float32)
    smooth = gaussian_filter(noise, (0, _WIDTH * shape[1], _WIDTH * shape[2]), mode="wrap")
    return smooth <= np.quantile(smooth, _COVER)
