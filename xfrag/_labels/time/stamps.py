"""Read the stamps along a dimension of time."""

from typing import Any

import pandas as pd
import xarray as xr

from ..._core.arrays import Array
from ..values import listed


def time_stamps(dataset: xr.Dataset, dim: str) -> tuple[Array, Any]:
    """Return naive stamps, and the zone that they had."""
    if dim not in dataset.dims:
        raise ValueError(f"There is no dimension {dim!r}; pass dim= from {listed(dataset.dims)}.")
    index = dataset.indexes.get(dim)
    if not isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex) or index.isna().all():
        raise TypeError(
            f"The dimension {dim!r} has no dates as its coordinate; convert it with "
            "pandas.to_datetime, with utc=True if the stamps have offsets."
        )
    zone = getattr(index, "tz", None)
    return (index if zone is None else index.tz_convert(None)).values, zone
