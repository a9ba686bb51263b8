"""The model file: plain netCDF with a format version. docs/model-file.md describes it."""

import os
from dataclasses import asdict

import numpy as np
import xarray as xr

from .._core.arrays import WHOLE_LINE
from .._core.transforms import TRANSFORMS
from .._curves.fit import Fit
from .._labels.attributes import prefixed
from .._labels.axis import Axis
from .._labels.read.variable import Label
from . import netcdf
from .contents import Contents
from .groups import context_groups, fit_group, packed, read_context, read_fit, read_range, unpacked
from .header import Header

_PACKED = "packed"


def write(contents: Contents, path: str | os.PathLike[str]) -> None:
    header, fits = contents
    root = netcdf.root_with(header.labels)
    groups = {_name("fit", label): fit_group(header, fit.process) for label, fit in fits.items()}
    for label, fit in fits.items():
        if fit.context:
            groups |= context_groups(header, fit.context, _name("context", label))
    if header.labels:
        groups = {_PACKED: packed(groups)}
    else:
        root = groups.pop("fit").assign_attrs(root.attrs)
    root.attrs |= {
        "variable": header.name,
        **{f"variable_{key}": value for key, value in header.attrs.items()},
        **{f"argument_{key}": value for key, value in header.argument_attrs.items()},
        **{f"axis_{key}": value for key, value in asdict(header.axis).items()},
    }
    if header.transform:
        root.attrs["transform"] = header.transform
    if header.domain != WHOLE_LINE:
        root["domain"] = ("end", list(header.domain))
    if header.labels:
        fitted = np.zeros([len(each) for each in header.labels.values()], np.int8)
        fitted[tuple(np.transpose(list(fits)))] = 1
        root["fitted"] = (list(header.labels), fitted)
    netcdf.write(root, groups, path)


def read(root: xr.Dataset, groups: dict[str, xr.Dataset]) -> Contents:
    groups = unpacked(groups[_PACKED]) if _PACKED in groups else groups | {"fit": root}
    labels = netcdf.labels_in(root, root["fitted"].dims if "fitted" in root else ())
    places: list[Label] = [()]
    if labels:
        places = list(map(tuple, np.argwhere(root["fitted"].values).tolist()))
    fits = {
        label: Fit(
            read_fit(groups[_name("fit", label)]),
            read_context(groups, _name("context", label)),
        )
        for label in places
    }
    axis, attrs = Axis(**prefixed(root.attrs, "axis_")), root.attrs
    header = Header(
        attrs["variable"], axis, prefixed(attrs, "variable_"), prefixed(attrs, "argument_"), labels
    )
    transform = attrs.get("transform", "")
    if transform not in ("", *TRANSFORMS):
        raise ValueError(f"unknown transform {transform!r}")
    domain = read_range(root, "domain") or WHOLE_LINE
    return Contents(header._replace(domain=domain, transform=transform), fits)


def _name(kind: str, label: Label) -> str:
    return "_".join([kind, *map(str, label)])
