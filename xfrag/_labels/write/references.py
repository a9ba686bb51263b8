"""Keep a result true to CF and fit to be written: its references, conventions and chunks."""

import re
from collections.abc import Container, Hashable, Mapping
from typing import Any

import xarray as xr

from ... import _chunks
from ..attributes import REFERENCES, named_by

#: Dates are stored as 64-bit integers, which CF allows from this version on.
_LEAST_CF = (1, 9)


def conventions(attrs: Mapping[Any, Any]) -> str:
    """Return the input's conventions, with a version of CF that allows the result's types."""
    given = str(attrs.get("Conventions", ""))
    version = max(
        [_LEAST_CF, *((int(a), int(b)) for a, b in re.findall(r"CF-(\d+)\.(\d+)", given))]
    )
    others = [each.strip() for each in given.split("," if "," in given else None)]
    return ", ".join(
        [
            "CF-{}.{}".format(*version),
            *(each for each in others if each and not each.startswith("CF-")),
        ]
    )


def consistent(
    out: xr.Dataset, source: xr.Dataset, changed: Container[Hashable] = ()
) -> xr.Dataset:
    """Bring along the variables that attributes name, or drop the attribute if one of them is
    gone or lies on a `changed` dimension."""
    out, pending = out.copy(), list(out.variables)
    while pending:
        owner = pending.pop()
        for key in REFERENCES:
            absent = [
                name for name in named_by(out.variables[owner], key) if name not in out.variables
            ]
            if all(
                name in source.variables and not any(dim in changed for dim in source[name].dims)
                for name in absent
            ):
                for name in dict.fromkeys(absent):
                    (out.coords if name in source.coords else out)[name] = source.variables[
                        name
                    ].copy(deep=False)
                    pending.append(name)
            else:
                out.variables[owner].attrs.pop(key, None)
                out.variables[owner].encoding.pop(key, None)
    for owner, variable in out.variables.items():
        variable.encoding.pop("coordinates", None)
        if variable.chunks is not None:
            variable.data = _chunks.evenly_chunked(variable.data)
        for key in ("chunks", "chunksizes", "preferred_chunks", "original_shape", "shards"):
            variable.encoding.pop(key, None)
        if owner in out.dims:  # CF allows no missing values in a coordinate.
            variable.encoding["_FillValue"] = None
    return out
