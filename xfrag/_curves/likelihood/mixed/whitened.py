"""Curves whose noise and rough part have been turned into independent unit noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._core.arrays import Array
from ...rough import White
from .model import Points

#: A rotation is worth its time only with this many times as many points as splines.
_WORTH_ROTATING = 1.25


class Whitened(NamedTuple):
    """A batch multiplied by W, where W'W is the inverse of R."""

    WB: Array
    Wy: Array
    #: For each curve: its number of points, log det R, and its `Points.pattern`.
    m: Array
    log_det_R: Array
    pattern: Array

    @classmethod
    def of(cls, points: Points, R: White) -> Whitened:
        WB = R.whiten(points.B)
        Wy = R.whiten_vector(points.y)
        return cls(WB, Wy, points.valid.sum(axis=1), R.log_determinant, points.pattern)

    @classmethod
    def joined(cls, parts: list[Whitened]) -> Whitened:
        """Compress batches, and pad them into one."""
        parts = [part.compressed() for part in parts]
        width = max(part.Wy.shape[1] for part in parts)
        padded = []
        for number, part in enumerate(parts):
            room = [(0, 0), (0, width - part.Wy.shape[1])]
            WB = np.pad(part.WB, [*room, (0, 0)])
            Wy = np.pad(part.Wy, room)
            pattern = part.pattern * len(parts) + number
            padded.append(part._replace(WB=WB, Wy=Wy, pattern=pattern))
        return cls(*map(np.concatenate, zip(*padded, strict=True)))

    def take(self, rows: Array) -> Whitened:
        return Whitened(*(each[rows] for each in self))

    def compressed(self) -> Whitened:
        """Rotate long curves to as few rows as hold all that they say."""
        _, m, p = self.WB.shape
        if m <= _WORTH_ROTATING * p + 1:
            return self
        triangle = np.asarray(np.linalg.qr(np.dstack([self.WB, self.Wy]), mode="r"))
        return self._replace(WB=triangle[:, :, :-1].copy(), Wy=triangle[:, :, -1].copy())
