"""The CF attributes of values, errors, intervals and flags."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._core.estimate import Source
from ..attributes import fresh, links


def squared(units: str) -> str:
    if units in ("", "1"):
        return units
    return f"{units}^2" if re.fullmatch(r"[^\W\d]+", units) else f"({units})^2"


def derived_attrs(
    name: str, attrs: Mapping[Any, Any], what: str, power: int = 1, is_error: bool = False
) -> dict[str, Any]:
    """Return the attributes of a statistic of a variable, in its units to the `power`."""
    out: dict[str, Any] = {"long_name": f"{what} of {attrs.get('long_name', name)}"}
    if "units" not in attrs or not power:
        return out
    out["units"] = attrs["units"] if power == 1 else squared(str(attrs["units"]))
    if metadata := str(attrs.get("units_metadata", "")):
        # Errors and variances of a temperature are converted without the offset of its scale.
        is_difference = (is_error or power > 1) and metadata.startswith("temperature")
        out["units_metadata"] = "temperature: difference" if is_difference else metadata
    return out


def attrs_on_scale(name: str, attrs: Mapping[Any, Any], transform: str) -> Mapping[Any, Any]:
    """Describe a variable on the scale of a transform, which has no units that CF could write."""
    if not transform:
        return attrs
    units = f" in {attrs['units']}" if "units" in attrs else ""
    return {"long_name": f"{transform}({attrs.get('long_name', name)}{units})"}


def stderr_attrs(array: xr.DataArray) -> dict[str, Any]:
    attrs = derived_attrs(str(array.name), array.attrs, "standard error", is_error=True)
    if standard := array.attrs.get("standard_name", "").split():
        attrs["standard_name"] = f"{standard[0]} standard_error"
    return attrs


def source_attrs(
    array: xr.DataArray, meanings: Mapping[str, int] = Source.__members__
) -> dict[str, Any]:
    return derived_attrs(str(array.name), array.attrs, "source", 0) | {
        "flag_values": np.array(list(meanings.values()), np.int8),
        "flag_meanings": " ".join(each.lower() for each in meanings),
    }


def value_attrs(array: xr.DataArray) -> dict[str, Any]:
    kept = links(array, ["grid_mapping", "cell_measures"])
    return {"long_name": array.name} | fresh(array.attrs) | kept


def interval_attrs(
    array: xr.DataArray, side: str, probability: float, kind: str = "interval"
) -> dict[str, Any]:
    what = f"{side} limit of the {100 * probability:.10g}% {kind}"
    return derived_attrs(str(array.name), array.attrs, what) | {"confidence_level": probability}
