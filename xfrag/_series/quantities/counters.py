"""Series that only rise or only fall, apart from being reset."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array


class Resets(NamedTuple):
    """(T,) each."""

    #: Added to the readings, it makes them run on across each reset.
    offset: Array
    #: The missing steps between the two readings of a reset.
    in_gap: Array

    @classmethod
    def of(cls, y: Array, direction: int) -> "Resets":
        """Find where the readings of `y` move against the `direction`, 1 or -1."""
        t = np.flatnonzero(~np.isnan(y))
        jump = np.zeros(len(y))
        if not direction or len(t) < 2:
            return cls(jump, jump > 0)
        rise = direction * np.diff(y[t])
        steps = np.diff(t)
        is_reset = rise < 0
        # What was counted during a reset is unknown, and is taken at the usual rate.
        rate = rise[~is_reset].sum() / max(steps[~is_reset].sum(), 1)
        jump[t[1:]] = is_reset * (rate * steps - rise)
        following = np.searchsorted(t, np.arange(len(y)))
        in_gap = np.r_[False, is_reset, False][following] & np.isnan(y)
        return cls(direction * np.cumsum(jump), in_gap)
