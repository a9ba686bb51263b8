"""The correlation that a stationary covariance leaves, learnt along the shorter side of a cube."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .basis import REAL, Basis

#: The correlation of pixels is learnt for up to so many, from at least so many images.
_MOST_PIXELS = 1700
_LEAST_IMAGES = 40
#: That there is none counts as so many images.
_PRIOR_IMAGES = 100.0
#: It is tapered by exp(-distance / this), in pixels.
_TAPER = 4.0
#: The correlation of images is learnt in bands of spatial modes. The first holds so many modes for
#: each image, and each other ends at this multiple of its start.
_FIRST_BAND = 3
_BAND_RATIO = 4
#: That there is none counts as so many modes for each image.
_PRIOR_MODES = 10.0


class Patterns(NamedTuple):
    """Precision matrices of whitened coefficients."""

    #: One (P, P) for the spatial modes; or one (T, T) for each of the `bands` of those.
    W: tuple[Array, ...]
    bands: tuple[Array, ...] = ()

    @classmethod
    def fit(cls, basis: Basis, white: Array, for_other_dates: bool) -> Patterns | None:
        """Learn from the whitened coefficients (T, Y, X) of a completed cube, if it is large."""
        T = len(white)
        P = white[0].size
        if 1 < P <= _MOST_PIXELS and T >= _LEAST_IMAGES:
            return cls._of_pixels(basis, white)
        if for_other_dates or P < _FIRST_BAND * T:
            return None
        return cls._of_images(basis, white.reshape(T, P))

    @classmethod
    def _of_pixels(cls, basis: Basis, white: Array) -> Patterns:
        """Equation (F12): the tapered covariance of the pixels, shrunk toward the identity."""
        from scipy.linalg import inv

        T, Y, X = white.shape
        Uy = basis.modes[1].U
        Ux = basis.modes[2].U
        Z = (Uy @ white @ Ux.T).reshape(T, Y * X)
        y, x = np.indices((Y, X), REAL).reshape(2, -1)
        distance = np.sqrt(np.subtract.outer(y, y) ** 2 + np.subtract.outer(x, x) ** 2)
        tapered = (Z.T @ Z) * np.exp(-distance / _TAPER)
        W = inv((tapered + _PRIOR_IMAGES * np.eye(Y * X, dtype=REAL)) / (T + _PRIOR_IMAGES))
        for _ in ("columns", "rows"):
            W = (Uy.T @ W.reshape(-1, Y, X) @ Ux).reshape(Y * X, -1).T
        return cls((np.ascontiguousarray(W),))

    @classmethod
    def _of_images(cls, basis: Basis, Z: Array) -> Patterns:
        """Equation (F13): the covariance of the images in each band, shrunk likewise."""
        T, P = Z.shape
        roughness = np.add.outer(basis.modes[1].roughness, basis.modes[2].roughness)
        order = np.argsort(roughness.ravel(), kind="stable")
        edges = [0, _FIRST_BAND * T]
        while edges[-1] * _BAND_RATIO < P:
            edges.append(edges[-1] * _BAND_RATIO)
        bands = tuple(np.sort(order[a:b]) for a, b in pairwise([*edges[:-1], P]))
        prior = _PRIOR_MODES * T
        R = ((Z[:, k] @ Z[:, k].T + prior * np.eye(T)) / (len(k) + prior) for k in bands)
        return cls(tuple(np.linalg.inv(each).astype(REAL) for each in R), bands)

    def precision(self, white: Array) -> Array:
        Z = white.reshape(len(white), -1)
        if not self.bands:
            return (Z @ self.W[0].astype(REAL, copy=False)).reshape(white.shape)
        out = self.W[-1] @ Z  # The last band holds most modes, and picking them would cost more.
        for W, band in zip(self.W[:-1], self.bands, strict=False):
            out[:, band] = W @ Z[:, band]
        return out.reshape(white.shape)
