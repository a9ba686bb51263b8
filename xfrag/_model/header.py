"""What a model is about: its variable, its argument and its labels."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._core.arrays import WHOLE_LINE, Range
from .._labels.attributes import fresh
from .._labels.axis import Axis
from .._labels.write.cf import attrs_on_scale


class Header(NamedTuple):
    name: str
    axis: Axis
    #: The long names and units of the variable and of its argument.
    attrs: dict[str, str]
    argument_attrs: dict[str, str]
    #: The labels of each dimension that was fitted label by label.
    labels: dict[str, Any]
    #: The keywords of the fit. An infinite end of the domain was left to the data.
    domain: Range = WHOLE_LINE
    transform: str = ""

    @property
    def modelled_attrs(self) -> Mapping[str, str]:
        """Describe the variable on the scale of the moments."""
        return attrs_on_scale(self.name, self.attrs, self.transform)

    @property
    def keywords(self) -> dict[str, Any]:
        """Return `domain` and `transform` as `fit` takes them, if they were given."""
        given: dict[str, Any] = {"transform": self.transform} if self.transform else {}
        if self.domain != WHOLE_LINE:
            given["domain"] = tuple(map(self._end, self.domain))
        return given

    def _end(self, end: float) -> Any:
        if np.isinf(end):
            return None
        return self.axis.labels(np.array([end]))[0] if self.axis.is_time else end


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
