"""The four processes of the paper's simulation study, as its authors ran them."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from .. import _chunks, _keywords, _limits
from .._core.arrays import Array
from .._labels.values import listed

_GRID = np.linspace(0, 1, 51)
#: Each run of so many curves has a random stream of its own, which makes chunks independent.
_PAGE = 500


class _Design(NamedTuple):
    #: The variances of the scores are exp(-k^2 / decay) / decay.
    decay: float
    mean_power: int
    noise_variance: float
    #: The length of a fragment on the regular grid; None for irregular points.
    length: float | None

    def mean(self, points: Array) -> Array:
        return points**self.mean_power + np.sin(2 * np.pi * points)

    def modes(self, points: Array) -> Array:
        """Return the functions that standard normal scores multiply: (..., terms)."""
        # Of the paper's 50 frequencies, the rest add less than 1e-16 of the variance.
        k = np.arange(1, int(np.sqrt(37 * self.decay)) + 2)
        waves = np.cumprod(np.exp(1j * np.pi * points)[..., None].repeat(len(k), -1), axis=-1)
        cosines = waves.real * np.exp(-((k - 1) ** 2) / (2 * self.decay))
        sines = waves.imag * np.exp(-(k**2) / (2 * self.decay))
        return np.concatenate([cosines, sines], axis=-1) / np.sqrt(self.decay)


_PROCESSES = {
    "DGP1": _Design(5, 1, 0.0125, None),
    "DGP2": _Design(5, 1, 0.125, None),
    "DGP3": _Design(1, 2, 0.0, 1 / 2),
    "DGP4": _Design(1, 2, 0.0, 1 / 3),
}


def simulate(
    process: str,
    n: int = 100,
    m: int | None = None,
    seed: int | None = None,
    *,
    chunks: int | None = None,
) -> xr.Dataset:
    """Draw fragments from one of the paper's processes, with the truth behind them.

    A quarter of the curves are complete. DGP1 and DGP2 have irregular points with little and
    much noise; DGP3 and DGP4 have no noise, and cover a half or a third of a 51-point grid.

    Parameters
    ----------
    process : str
        "DGP1", "DGP2", "DGP3" or "DGP4", as the paper numbers them.
    n : int
        The number of curves.
    m : int, optional
        The points of each curve in DGP1 and DGP2; 15 by default.
    seed : int, optional
        The same seed gives the same curves, whatever `n` and `chunks`.
    chunks : int, optional
        Return dask arrays with so many curves in a chunk.

    Returns
    -------
    Dataset
        The fragments and the truth, which lies on a ``grid`` of 51 points from 0 to 1:

        - ``value``, with its coordinate ``argument``: the readings.
        - ``true_curve``, by ``curve`` and ``grid``: the whole curves without noise.
        - ``true_mean``, ``true_covariance`` and ``true_noise_variance``: the moments.

    Examples
    --------
    >>> xfrag.simulate("DGP3", n=50, seed=0).frag.reconstruct().value.shape
    (50, 51)
    """
    name = str(process).upper()
    if name not in _PROCESSES:
        raise ValueError(f"There is no process {process!r}; choose from {listed(_PROCESSES)}.")
    chosen, n = _PROCESSES[name], _keywords.count(n, "n")
    regular = chosen.length is not None
    if regular and m not in (None, len(_GRID)):
        raise ValueError(f"{name} is observed on {len(_GRID)} equally spaced points; leave m out.")
    m = len(_GRID) if regular else _keywords.count(15 if m is None else m, "m", 2)
    seed = _keywords.seed(seed)
    make = partial(_curves, chosen, m, seed)
    if chunks is None:
        fix = "pass chunks= to simulate lazily"
        _limits.check(
            "The number of values", n * (2 * m + len(_GRID)), _limits.VALUES_IN_MEMORY, fix
        )
        value, argument, truth = make(0, n)
    else:
        outputs = [_chunks.Output((width,), float) for width in (m, m, len(_GRID))]
        value, argument, truth = _chunks.generate(
            make, n, _keywords.count(chunks, "chunks"), outputs
        )

    dims, modes = ("curve", "argument" if regular else "point"), chosen.modes(_GRID)
    return xr.Dataset(
        {
            "value": (dims, value),
            "true_curve": (("curve", "grid"), truth),
            "true_mean": ("grid", chosen.mean(_GRID)),
            "true_covariance": (("grid", "grid_2"), modes @ modes.T),
            "true_noise_variance": chosen.noise_variance,
        },
        {"argument": _GRID if regular else (dims, argument), "grid": _GRID, "grid_2": _GRID},
        {"title": f"{name} of Kneip and Liebl (2020), seed {seed}"},
    )


def _curves(process: _Design, m: int, seed: int, start: int, count: int) -> list[Array]:
    out = [np.empty((count, width)) for width in (m, m, len(_GRID))]
    for page in range(start // _PAGE, (start + count - 1) // _PAGE + 1):
        first, stop = max(start, page * _PAGE), min(start + count, (page + 1) * _PAGE)
        rows = slice(first - page * _PAGE, stop - page * _PAGE)
        parts = _page(process, m, np.random.default_rng([seed, page]), rows)
        for array, part in zip(out, parts, strict=True):
            array[first - start : stop - start] = part
    return out


def _page(process: _Design, m: int, random: np.random.Generator, rows: slice) -> list[Array]:
    """Equation (16): noisy values at random points of each observed interval."""
    modes = process.modes(_GRID)
    scores = random.normal(size=(_PAGE, modes.shape[1], 1))[rows]
    kind, low, high = random.random((3, _PAGE, 1))[:, rows]
    truth = process.mean(_GRID) + (modes @ scores)[:, :, 0]
    if process.length is not None:
        low = low * (1 - process.length)
        seen = (kind < 0.25) | ((low <= _GRID) & (low + process.length >= _GRID))
        return [np.where(seen, truth, np.nan), _GRID, truth]

    low, high = np.where(kind < 0.25, 0, 0.45 * low), np.where(kind < 0.25, 1, 1 - 0.45 * high)
    inner = np.sort(random.random((_PAGE, m - 2))[rows], axis=1)
    points = np.hstack([low, low + (high - low) * inner, high])
    noise = np.sqrt(process.noise_variance) * random.normal(size=(_PAGE, m))[rows]
    return [process.mean(points) + (process.modes(points) @ scores)[:, :, 0] + noise, points, truth]
