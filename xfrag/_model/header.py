"""What a model is about: its variable, its argument and its labels."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._labels.attributes import fresh
from .._labels.axis import Axis


class Header(NamedTuple):
    name: str
    axis: Axis
    #: The long names and units of the variable and of its argument.
    attrs: dict[str, str]
    argument_attrs: dict[str, str]
    #: The labels of each dimension that was fitted label by label.
    labels: dict[str, Any]


def descriptive(attrs: dict[Any, Any]) -> dict[str, str]:
    return {
        key: str(value)
        for key, value in fresh(attrs).items()
        if key in ("long_name", "units", "positive")
    }


def label_position(labels: Any, label: Any) -> int:
    """Find one label as xarray does, or return -1. A date without a zone stands for UTC."""
    if getattr(labels, "tz", None) is not None and isinstance(label, np.datetime64 | datetime):
        label = pd.to_datetime(label, utc=True)
    positions = xr.DataArray(np.arange(len(labels)), {"label": ("label", labels)}, "label")
    try:
        found = positions.sel(label=label)
    except (KeyError, ValueError, TypeError):
        return -1
    return (
        int(found.values.flat[0])
        if found.size and (labels[found.values.ravel()] == labels[found.values.flat[0]]).all()
        else -1
    )
