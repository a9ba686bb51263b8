"""What the attributes of a variable say, and which of them still apply to a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__

#: The attributes that name the edges of a coordinate's cells.
CELL_BOUNDS = ("bounds", "climatology")
#: The attributes that list variables, each of which applies without the others.
LISTS = ("ancillary_variables", "cell_measures")
#: The attributes of time wait for `unfold` among those of the curves, with this prefix.
FOLDED = "folded_attribute_"
#: The attributes that name other variables.
REFERENCES = (
    *CELL_BOUNDS,
    *(f"{FOLDED}{key}" for key in CELL_BOUNDS),
    *LISTS,
    "formula_terms",
    "grid_mapping",
)


def links(variable: xr.Variable | xr.DataArray, keys: Sequence[str]) -> dict[str, Any]:
    """Return these attributes, which ``decode_coords="all"`` moves into the encoding."""
    both = variable.encoding | variable.attrs
    return {key: both[key] for key in keys if key in both}


def named_by(variable: xr.Variable | xr.DataArray, key: str) -> list[str]:
    words = str(links(variable, [key]).get(key, "")).split()
    # In "crs: x y" all words name variables; in "a: hyam b: hybm" only every second one does.
    return [each.rstrip(":") for each in words if key == "grid_mapping" or not each.endswith(":")]


RANGE_ATTRS = {"valid_min", "valid_max", "valid_range", "actual_range"}
#: Attributes that describe how the input was stored, its range, or variables left behind.
_STALE = {
    "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "_ChunkSizes",
    *RANGE_ATTRS, "least_significant_digit",
    "ancillary_variables", "coordinates", "bounds", "grid_mapping", "cell_measures",
    "featureType", "cdm_data_type", "sample_dimension", "instance_dimension",
}  # fmt: skip
#: The attribute that lists those which record the tuning.
_RECORD = "xfrag_tuning"
ARGUMENT_MARK = "xfrag_argument"


def fresh(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return the attributes that still apply to a result; an earlier result's tuning does not."""
    stale = {*_STALE, _RECORD, *str(attrs.get(_RECORD, "")).split()}
    return {key: value for key, value in attrs.items() if key not in stale}


def prefixed(attrs: Mapping[Any, Any], prefix: str) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): value for key, value in attrs.items() if key.startswith(prefix)
    }


def storable(seed: int) -> int | str:
    """Return a seed in a type that netCDF-3 can hold too."""
    return seed if seed < 2**31 else str(seed)


def with_history(attrs: Mapping[Any, Any], entry: str) -> dict[Any, Any]:
    # No time stamp, so that the same call gives the same result.
    lines = [str(attrs.get("history", "")), f"xfrag {__version__}: {entry}"]
    return {**attrs, "history": "\n".join(filter(None, lines))}


def recorded(given: Mapping[Any, Any], per_label: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Add tuning to attributes: one value, or one for each label where they differ.

    An attribute of the user's that has one of these names stays, with the prefix ``input_``.
    """
    attrs: dict[str, Any] = {}
    for key in dict.fromkeys(key for each in per_label for key in each):
        values = [each.get(key, np.nan) for each in per_label]
        if len(values) == 1 or all(value == values[0] for value in values):
            attrs[key] = values[0]
        elif any(isinstance(value, str) for value in values):
            attrs[key] = " ".join(map(str, values))
        else:
            attrs[key] = np.array(values)
    kept = {f"input_{key}" if key in attrs else key: value for key, value in given.items()}
    return kept | attrs | {_RECORD: " ".join(attrs)}
