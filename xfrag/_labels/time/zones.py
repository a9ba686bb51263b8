"""Between instants, which are naive dates in UTC, and what the clock of a zone shows."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Array


def zone_name(zone: Any) -> str:
    """Return a name from which pandas finds the same time zone again."""
    if isinstance(zone, datetime.tzinfo) and (offset := zone.utcoffset(None)) is not None:
        return str(datetime.timezone(offset))
    if hasattr(zone, "_filename"):  # dateutil's zones do not tell their name otherwise.
        return "dateutil/" + zone._filename.split("zoneinfo/")[-1]
    return str(zone)


def with_zone(instants: Array, zone: Any) -> Any:
    """Return an index in the zone, if there is one."""
    return pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone) if zone else instants


def to_local(instants: Array, zone: Any) -> Array:
    """Return what the local clock shows at `instants`."""
    if not zone:
        return instants
    return _index(instants, zone).tz_localize("UTC").tz_convert(zone).tz_localize(None).values


def from_local(clock: Array, zone: Any) -> Array:
    """Return when the local clock first shows these times, or passes them."""
    if not zone:
        return clock
    first = np.ones(len(clock), bool)
    local = _index(clock, zone).tz_localize(zone, ambiguous=first, nonexistent="shift_forward")
    return local.tz_convert(None).values


def shows_twice(clock: Array, zone: Any) -> Array:
    """Tell which of these times the local clock shows twice."""
    index = _index(clock, zone)
    return index.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()


def shows_at_all(clock: Array, zone: Any) -> Array:
    """Tell which of these times the local clock ever shows."""
    first = np.ones(len(clock), bool)
    return _index(clock, zone).tz_localize(zone, ambiguous=first, nonexistent="NaT").notna()


def _index(times: Array, zone: Any) -> pd.DatetimeIndex:
    if times.dtype.kind != "M":
        raise ValueError("cftime dates have no time zones; leave tz= out.")
    try:
        pd.Timestamp(0, tz=zone)
    except (KeyError, ValueError, TypeError) as error:
        raise ValueError(
            f"tz={zone!r} is no time zone; pass a name such as 'Europe/Berlin'."
        ) from error
    return pd.DatetimeIndex(times)
