"""Which series of a large table are modelled together."""

from collections.abc import Iterator

import numpy as np

from .._core.arrays import Array
from .choice import anomalies, most_telling

#: A group has so many series at most, since the time for each grows with the square of it.
MOST_SERIES = 96
#: It has one for so many steps, but room for the second number in any record.
_STEPS_A_SERIES, _LEAST_ROOM = 25, 12
#: Of a larger table, a group fills this share of its series. The others only help.
_FILLED_SHARE = 2 / 3
#: A group has so many helpers at most for each series that it fills. More cost time and add little.
_HELPERS_A_SERIES = 48


def groups(table: Array, usable: Array, wanted: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the numbers of some `wanted` series, and of the `usable` ones that help them."""
    for filled, helpers in _related(table, usable, wanted):
        if len(helpers) > _HELPERS_A_SERIES * len(filled):
            chosen = [
                most_telling(table[:, k], table[:, helpers], _HELPERS_A_SERIES) for k in filled
            ]
            helpers = helpers[np.unique(chosen)]
        yield filled, helpers


def _related(table: Array, usable: Array, wanted: Array) -> Iterator[tuple[Array, Array]]:
    room = min(MOST_SERIES, max(len(table) // _STEPS_A_SERIES, _LEAST_ROOM))
    if len(usable) <= room:
        if len(wanted):
            yield wanted, np.setdiff1d(usable, wanted)
        return
    columns = anomalies(table[:, usable])
    left = np.isin(usable, wanted)
    while left.any():
        related = np.abs(columns[:, left.argmax()] @ columns)
        order = np.argsort(-related, kind="stable")
        filled = order[left[order]][: round(_FILLED_SHARE * room)]
        related = np.abs(columns[:, filled].T @ columns).max(axis=0)
        related[filled] = -1
        yield usable[filled], usable[np.argsort(-related, kind="stable")[: room - len(filled)]]
        left[filled] = False
