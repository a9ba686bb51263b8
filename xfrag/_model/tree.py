"""Nested records of arrays, as a JSON index and one flat array for each kind of number."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from .._core.arrays import Array

#: The variables of the file, and the types in which their arrays are stored and restored.
_KINDS = {"f": ("floats", "f8", float), "i": ("integers", "i8", int), "b": ("flags", "i1", bool)}


def flattened(tree: Any) -> xr.Dataset:
    """Store named tuples, tuples, dicts, arrays, text, numbers and None."""
    flat: dict[str, list[Array]] = {kind: [np.zeros(1)] for kind in _KINDS}

    def index(node: Any) -> Any:
        if isinstance(node, np.ndarray):
            flat[node.dtype.kind].append(node.ravel())
            return {"array": node.dtype.kind, "shape": node.shape}
        if hasattr(node, "_asdict"):
            return {"record": type(node).__name__} | index(node._asdict())
        if isinstance(node, dict):
            return {"fields": {key: index(each) for key, each in node.items()}}
        if isinstance(node, tuple):
            return [index(each) for each in node]
        return node.item() if isinstance(node, np.generic) else node

    arrays = {"index": np.frombuffer(json.dumps(index(tree)).encode(), np.uint8)}
    for kind, (name, stored, _) in _KINDS.items():
        arrays[name] = np.concatenate(flat[kind]).astype(stored)
    encoding = {"zlib": True, "_FillValue": None}
    return xr.Dataset({k: (f"{k}_entry", each, {}, encoding) for k, each in arrays.items()})


def restored(dataset: xr.Dataset, records: Iterable[type]) -> Any:
    """Undo `flattened`. Only named tuples among `records` are built, so a file runs no code."""
    types = {each.__name__: each for each in records}
    flat: dict[str, Array] = {
        kind: dataset[name].values.astype(to) for kind, (name, _, to) in _KINDS.items()
    }
    # Each starts with an unused entry, since netCDF takes an empty dimension to be unlimited.
    used = dict.fromkeys(_KINDS, 1)

    def build(node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(build, node))
        if not isinstance(node, dict):
            return node
        if kind := node.get("array"):
            start = used[kind]
            used[kind] += math.prod(node["shape"])
            return flat[kind][start : used[kind]].reshape(node["shape"])
        fields = {key: build(each) for key, each in node["fields"].items()}
        return types[node["record"]](**fields) if "record" in node else fields

    return build(json.loads(dataset["index"].values.tobytes()))
