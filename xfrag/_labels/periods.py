"""Where each time stamp of a series falls, when the series is cut into periods of local time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .. import _limits
from .._numerics.arrays import Array

#: A period is known by its start, however the user names it.
_STARTS = {"W": "W-MON", "M": "MS", "ME": "MS", "Q": "QS", "QE": "QS", "Y": "YS", "YE": "YS"}


@dataclass(frozen=True)
class Periods:
    """Periods of `freq` by the clock of `tz`. Instants are naive: in UTC if there is a `tz`."""

    freq: str
    tz: Any

    def edges(self, first: Any, last: Any) -> Array:
        """Return the edges, by the local clock, of the periods that hold `first` to `last`."""
        options = {"freq": _STARTS.get(self.freq, self.freq)}
        if hasattr(first, "calendar"):
            options |= {"calendar": first.calendar, "use_cftime": True}  # type: ignore[dict-item]
        else:
            first, last = pd.Timestamp(first), pd.Timestamp(last)
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        try:
            start = xr.date_range(end=midnight, periods=2, **options)[-1]  # type: ignore[arg-type]
            count = len(xr.date_range(start, last, **options))  # type: ignore[arg-type]
            return xr.date_range(start, periods=count + 1, **options).values  # type: ignore[arg-type]
        except (ValueError, TypeError, IndexError) as error:
            raise ValueError(
                f"freq={self.freq!r} is no period ({error}); pass one such as 'D', '6h', 'W', "
                "'MS' or 'YS'."
            ) from error

    def clock(self, instants: Array) -> Array:
        """Return what the local clock shows at `instants`."""
        if self.tz is None:
            return instants
        return self._index(instants).tz_localize("UTC").tz_convert(self.tz).tz_localize(None).values

    def instants(self, clock: Array) -> Array:
        """Return when the local clock first shows these times, or passes them."""
        if self.tz is None:
            return clock
        local = self._index(clock).tz_localize(
            self.tz, ambiguous=np.ones(len(clock), bool), nonexistent="shift_forward"
        )
        return local.tz_convert(None).values

    def shows_twice(self, clock: Array) -> Array:
        """Tell which of these times the local clock shows twice."""
        local = self._index(clock).tz_localize(
            self.tz, ambiguous="NaT", nonexistent="shift_forward"
        )
        return local.isna()

    def _index(self, times: Array) -> pd.DatetimeIndex:
        if times.dtype.kind != "M":
            raise ValueError("cftime dates have no time zones; leave tz= out.")
        try:
            pd.Timestamp(0, tz=self.tz)
        except (KeyError, ValueError, TypeError) as error:
            raise ValueError(
                f"tz={self.tz!r} is no time zone; pass a name such as 'Europe/Berlin'."
            ) from error
        return pd.DatetimeIndex(times)


def elapsed(times: Array, since: Any) -> Array:
    """Subtract dates of numpy or cftime, giving numpy durations."""
    gap = times - since
    return gap if gap.dtype.kind == "m" else gap.astype("m8[us]")


class Table(NamedTuple):
    """A series as a table with a row for each period."""

    #: The start of each period by the local clock.
    labels: Array
    #: The time since then: (columns,) if the rows share it, else (rows, columns).
    argument: Array
    #: The place in the series of what goes into each cell, or -1.
    source: Array
    #: The cells that lie on the series' time axis, be they measured or not.
    in_series: Array


def tabulate(times: Array, periods: Periods) -> Table:
    """Give each time stamp that is not missing a cell of its own."""
    order = np.flatnonzero(~pd.isna(times))
    order = order[np.argsort(times[order], kind="stable")]
    times = times[order]
    # A clock that is put back may show an earlier time than at the start, or a later than last.
    clock = periods.clock(times)
    labels = periods.edges(clock.min(), clock.max())
    labels = labels.astype(times.dtype)
    edges, stamps = elapsed(periods.instants(labels), times[0]), elapsed(times, times[0])
    used, row = np.unique(np.searchsorted(edges, stamps, side="right") - 1, return_inverse=True)
    starts, ends = edges[used, None], edges[used + 1, None]
    offset = stamps - starts[row, 0]

    # The second stamp that shows the same time goes into a column of its own.
    repeat = np.arange(len(stamps)) - np.searchsorted(stamps, stamps)
    steps = np.diff(stamps).astype(np.int64)
    step = np.gcd.reduce(steps)
    regular = step > 0 and (steps == step).any()
    keys = np.stack([offset.astype(np.int64), repeat], axis=1)
    columns, column = np.unique(keys, axis=0, return_inverse=True)
    longest = np.bincount(row).max()
    shared = len(columns) <= max(4 * longest, 100 * regular)
    if not shared:
        column = np.arange(len(row)) - np.searchsorted(row, row)
    shape = len(used), len(columns) if shared else longest
    _limits.check(
        "The size of the folded table", shape[0] * shape[1], _limits.VALUES_IN_MEMORY,
        "fold a shorter series",
    )  # fmt: skip
    source = np.full(shape, -1)
    source[row, column.ravel()] = order
    in_series = source >= 0
    if not shared:
        argument = np.full(shape, "NaT", offset.dtype)
        argument[in_series] = offset
        return Table(labels[used], argument, source, in_series)

    argument = columns[:, 0].astype(offset.dtype)
    if regular:
        cells = starts + argument
        within = (cells < ends) & (cells >= stamps[0]) & (cells <= stamps[-1])
        in_series |= within & (cells.astype(np.int64) % step == 0) & (columns[:, 1] == 0)
    return Table(labels[used], argument, source, in_series)
