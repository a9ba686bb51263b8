"""The variables that an estimate becomes, whatever the verb: their names and CF attributes."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from ..._core.estimate import Source
from ..._core.intervals import Interval
from ..attributes import named_by, recorded
from .cf import derived_attrs, interval_attrs, source_attrs, stderr_attrs, value_attrs


def estimate_variables(
    array: xr.DataArray,
    fields: Mapping[str, xr.Variable],
    records: Sequence[Mapping[str, Any]],
    interval: Interval | None = None,
    sources: Mapping[str, int] = Source.__members__,
) -> dict[str, xr.Variable]:
    """Name and describe the `fields` of the estimate of `array`.

    The field "value" takes the array's name, and any other gets its own as a suffix. `records`
    holds the settings and figures of each label, and `sources` the meanings of the flags.
    """
    name = str(array.name)
    ancillary = {
        f"{name}_{field}": _with_attrs(variable, _attrs(array, field, interval, sources))
        for field, variable in fields.items()
        if field != "value"
    }
    attrs = recorded(value_attrs(array), records)
    # CF allows an ancillary variable no dimension that its variable lacks.
    if linked := [each for each in ancillary if each != f"{name}_draws"]:
        own = named_by(array, "ancillary_variables")
        attrs["ancillary_variables"] = " ".join(dict.fromkeys([*linked, *own]))
    return {name: _with_attrs(fields["value"], attrs), **ancillary}


def _attrs(
    array: xr.DataArray, field: str, interval: Interval | None, sources: Mapping[str, int]
) -> dict[str, Any]:
    if field == "stderr":
        return stderr_attrs(array)
    if field == "source":
        return source_attrs(array, sources)
    if field in ("lower", "upper") and interval is not None:
        kind = "simultaneous band" if interval.simultaneous else "interval"
        return interval_attrs(array, field, interval.probability, kind)
    what, power_of_units = _STATISTICS[field]
    return derived_attrs(str(array.name), array.attrs, what, power_of_units)


#: For the other fields: what they are, and the power of the variable's units that they have.
_STATISTICS = {
    "noise_variance": ("noise variance", 2),
    "n_components": ("number of components", 0),
    "draws": ("draws", 1),
    "suspect": ("suspect readings", 0),
}


def _with_attrs(variable: xr.Variable, attrs: dict[str, Any]) -> xr.Variable:
    out = variable.copy(deep=False)
    out.attrs = {**variable.attrs, **attrs}
    return out
