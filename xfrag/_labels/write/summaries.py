"""The variables that integrals and slopes become: their names, units and CF attributes."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from ..._core.intervals import Interval
from ..attributes import links
from ..read.variable import CurveVariable
from .estimate import estimate_variables


def summary_names(name: str, kind: str, interval: Interval | None) -> list[str]:
    suffixes = ("", "_stderr", *("_lower", "_upper") * (interval is not None))
    return [f"{name}_{kind}{each}" for each in suffixes]


def summary_variables(
    target: CurveVariable,
    kind: str,
    fields: Mapping[str, xr.Variable],
    records: Sequence[Mapping[str, Any]],
    interval: Interval | None,
) -> dict[str, xr.Variable]:
    """Name and describe the `fields` of an "integral" or a "slope"."""
    given = target.array.attrs
    along = target.argument.attrs.get("long_name", target.axis.name)
    attrs = {"long_name": f"{kind} of {given.get('long_name', target.name)} along {along}"}
    attrs |= links(target.array, ["grid_mapping"])
    if units := _units(target, " " if kind == "integral" else "/"):
        attrs["units"] = units
        if str(given.get("units_metadata", "")).startswith("temperature"):
            is_change = kind == "slope"
            attrs["units_metadata"] = (
                "temperature: difference" if is_change else given["units_metadata"]
            )
    described = xr.DataArray(name=f"{target.name}_{kind}", attrs=attrs)
    return estimate_variables(described, fields, records, interval)


def _units(target: CurveVariable, operator: str) -> str:
    """Join the units of the values and of the argument, if both are known."""
    own = str(target.array.attrs.get("units", ""))
    # A step along "days since 2000-01-01" is in days.
    along = str(target.argument.attrs.get("units", "")).partition(" since ")[0]
    along = "s" if target.axis.is_time else along
    if not own or not along:
        return ""
    if along == "1":
        return own
    if own == "1" and operator == " ":
        return along
    return operator.join(
        each if re.fullmatch(r"[^\W\d]+|1", each) else f"({each})" for each in (own, along)
    )
