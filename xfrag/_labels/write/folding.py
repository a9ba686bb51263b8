"""Replace the dimension of time in a Dataset by others, and back."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from ..attributes import FOLDED, REFERENCES, links, named_by, prefixed, with_history
from ..read.find import as_dataset
from ..read.masking import has_packed_range, masked
from .references import consistent
from .storage import with_blanks

Same = TypeVar("Same", bound=xr.Dataset | xr.DataArray)


#: The encoding of time waits for `unfold` among the curves' attributes, with this prefix.
_ENCODING = "folded_encoding_"


def selected(data: xr.Dataset | xr.DataArray, var: str | None) -> xr.Dataset:
    """Return all variables, or `var` with those that it and its coordinates name."""
    dataset, var = as_dataset(data, var)
    if var is not None:
        owners = dataset[[var]].variables.values()
        named = [name for each in owners for key in REFERENCES for name in named_by(each, key)]
        dataset = dataset[[var, *(name for name in named if name in dataset.variables)]]
    return _packed_in_range(dataset)


def _packed_in_range(dataset: xr.Dataset) -> xr.Dataset:
    """Mask packed values outside their valid range, which arithmetic would part from its units."""
    names = [name for name in dataset.data_vars if has_packed_range(dataset.variables[name])]
    valid = masked(dataset, names).variables
    return dataset.assign(
        {name: with_blanks(dataset.variables[name], valid[name].notnull()) for name in names}
    )


def time_record(time: xr.DataArray) -> dict[str, Any]:
    """Return attributes from which `restored_time` describes and stores time as it was."""
    attrs = links(time, REFERENCES) | time.attrs
    stored = {key: str(time.encoding[key]) for key in ("units", "calendar") if key in time.encoding}
    if stored and "dtype" in time.encoding:
        stored["dtype"] = np.dtype(time.encoding["dtype"]).name
    record = {f"{FOLDED}{key}": value for key, value in attrs.items()}
    return record | {f"{_ENCODING}{key}": value for key, value in stored.items()}


def restored_time(dim: str, stamps: Any, record: Mapping[Any, Any]) -> xr.Variable:
    return xr.Variable(dim, stamps, prefixed(record, FOLDED), prefixed(record, _ENCODING))


def replaced(
    dataset: xr.Dataset, dims: set[Hashable], change: Callable[[xr.Variable], xr.Variable]
) -> xr.Dataset:
    """Change each variable that has any of `dims`, keeping the order of its other dimensions."""
    changed = {}
    for name, variable in dataset.variables.items():
        if dims & set(variable.dims):
            new = change(variable.to_base_variable())
            added = [each for each in new.dims if each not in variable.dims or each in dims]
            order = [one for each in variable.dims for one in (added if each in dims else [each])]
            changed[name] = new.transpose(*dict.fromkeys(order))
    out = dataset.drop_vars(list(changed)).assign(changed)
    return out.set_coords([name for name in changed if name in dataset.coords])


def like_input(data: Same, out: xr.Dataset, entry: str) -> Same:
    out = consistent(out, xr.Dataset())
    if isinstance(data, xr.DataArray):
        (array,) = out.data_vars.values()
        return cast(Same, array.rename(data.name))
    out.attrs, out.encoding = with_history(out.attrs, entry), {}
    return cast(Same, out)
