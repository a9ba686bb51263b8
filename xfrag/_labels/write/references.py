"""Keep a result true to CF and fit to be written: its references, conventions and chunks."""

import re
from collections.abc import Container, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ... import _chunks
from ..attributes import LISTS, REFERENCES, links, named_by
from .cells import share_units

#: Dates are stored as 64-bit integers, which CF allows from this version on.
_LEAST_CF = (1, 9)
#: What an encoding says of the shape and the neighbours that a variable had in its file.
_OF_THE_FILE = (
    "coordinates",
    "chunks",
    "chunksizes",
    "preferred_chunks",
    "original_shape",
    "shards",
)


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
    """Bring along the variables that attributes name, and make the result fit to be written.

    A variable that is gone, or lies on a `changed` dimension, is no longer named.
    """
    available = {
        name
        for name, each in source.variables.items()
        if not any(dim in changed for dim in each.dims)
    }
    external = str(out.attrs.get("external_variables", "")).split()
    out = out.copy()
    pending = list(out.variables)
    while pending:
        owner = pending.pop()
        for key in REFERENCES:
            elsewhere = external if key == "cell_measures" else []
            _unlink(out.variables[owner], key, {*out.variables, *available, *elsewhere})
            for name in named_by(out.variables[owner], key):
                if name in available and name not in out.variables:
                    place = out.coords if name in source.coords else out
                    place[name] = source.variables[name].copy(deep=False)
                    pending.append(name)
    for owner, variable in out.variables.items():
        _make_writable(variable)
        if owner in out.dims:  # CF allows no missing values in a coordinate.
            variable.encoding["_FillValue"] = None
            share_units(out, owner)
    return out


def _unlink(variable: xr.Variable, key: str, known: Container[Hashable]) -> None:
    """Take the names that are not `known` out of a list, and drop any other such attribute."""
    if all(name in known for name in named_by(variable, key)):
        return
    entries = re.findall(r"(?:\S+:\s+)?\S+", str(links(variable, [key])[key]))
    kept = [each for each in entries if key in LISTS and each.split()[-1] in known]
    variable.attrs.pop(key, None)
    variable.encoding.pop(key, None)
    if kept:
        variable.attrs[key] = " ".join(kept)


def _make_writable(variable: xr.Variable) -> None:
    encoding = variable.encoding
    for key in _OF_THE_FILE:
        encoding.pop(key, None)
    if variable.chunks is not None:
        variable.data = _chunks.evenly_chunked(variable.data)
    # xarray reads several codes for missing, but writes only one.
    codes = [encoding.get(key) for key in ("_FillValue", "missing_value")]
    distinct = np.unique([one for each in codes if each is not None for one in np.ravel(each)])
    if len(distinct) > 1:
        other = np.ravel(encoding.pop("missing_value"))[0]
        encoding["_FillValue"] = other if codes[0] is None else codes[0]
