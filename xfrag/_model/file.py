"""The model file: plain netCDF with a format version. docs/api.md describes it."""

import os
import shutil
import uuid
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._curves.fit import Fit
from .._labels.attributes import prefixed
from .._labels.axis import Axis
from .._labels.read.variable import Label
from .._labels.time.periods import zone_name
from .._version import __version__
from .contents import Contents
from .groups import context_groups, fit_group, packed, read_context, read_fit, unpacked
from .header import Header

FORMAT_VERSION = 5
_PACKED = "packed"


def write(contents: Contents, path: str | os.PathLike[str]) -> None:
    """Write beside the target and then move into place, so a failure harms no older file."""
    header, fits = contents
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save the model: create the folder {path.parent} first.")
    for dim, labels in header.labels.items():
        if isinstance(labels[0], tuple | pd.Period | pd.Interval):
            raise TypeError(
                f"netCDF cannot store the labels of {dim!r}, such as {labels[0]!r}; turn them "
                "into strings, numbers or dates, and fit again."
            )
    groups = {_name("fit", label): fit_group(header, fit.process) for label, fit in fits.items()}
    for label, fit in fits.items():
        if fit.context:
            groups |= context_groups(header, fit.context, _name("context", label))
    if header.labels:
        root = xr.Dataset(coords={dim: _stored(dim, each) for dim, each in header.labels.items()})
        groups = {_PACKED: packed(groups)}
    else:
        root = groups.pop("fit")
    root.attrs |= {
        "format_version": FORMAT_VERSION,
        "title": "xfrag model",
        "source": f"xfrag {__version__}",
        "variable": header.name,
        **{f"variable_{key}": value for key, value in header.attrs.items()},
        **{f"argument_{key}": value for key, value in header.argument_attrs.items()},
        **{f"axis_{key}": value for key, value in asdict(header.axis).items()},
    }
    if header.labels:
        fitted = np.zeros([len(each) for each in header.labels.values()], np.int8)
        fitted[tuple(np.transpose(list(fits)))] = 1
        root["fitted"] = (list(header.labels), fitted)

    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    root.attrs["labels_checksum"] = _labels_checksum(header.labels)
    for each in (
        each for dataset in (root, *groups.values()) for each in dataset.variables.values()
    ):
        each.encoding["fletcher32"] = each.size > 0 and each.dtype.kind not in "OUST"
    try:
        if path.exists():  # The file may be private, so its replacement is from the start.
            temporary.touch(0o600)
        root.to_netcdf(temporary, engine="netcdf4")
        for group, dataset in groups.items():
            dataset.to_netcdf(temporary, mode="a", group=group, engine="netcdf4")
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def read(path: str | os.PathLike[str]) -> Contents:
    """Load a whole model, check it, and close the file."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no model file {path}; write one with Model.save.")
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as raw:
            version = (
                raw.attrs.get("format_version") if raw.attrs.get("title") == "xfrag model" else None
            )
        if version is not None and 1 <= version <= FORMAT_VERSION:
            return _read(path)
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        raise ValueError(
            f"{path} cannot be read as an xfrag model: it is truncated, damaged or no netCDF "
            f"file ({error}). Copy it again, or fit and save the model anew."
        ) from error
    if version is None:
        raise ValueError(f"{path} is not an xfrag model; pass a file written by Model.save.")
    raise ValueError(
        f"{path} has the model format version {version}, and xfrag {__version__} reads up to "
        f"version {FORMAT_VERSION}; upgrade xfrag to open newer files."
    )


def _read(path: Path) -> Contents:
    import netCDF4

    root, labels = xr.load_dataset(path, engine="netcdf4"), {}
    with netCDF4.Dataset(path) as file:
        names = list(file.groups)
    groups = {name: xr.load_dataset(path, engine="netcdf4", group=name) for name in names}
    groups = unpacked(groups[_PACKED]) if _PACKED in groups else groups | {"fit": root}
    places: list[Label] = [()]
    if "fitted" in root:
        labels = {str(dim): _labels(root[dim]) for dim in root["fitted"].dims}
        places = list(map(tuple, np.argwhere(root["fitted"].values).tolist()))
    if root.attrs.get("labels_checksum", expected := _labels_checksum(labels)) != expected:
        raise ValueError("its labels do not match their checksum")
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
    return Contents(header, fits)


def _name(kind: str, label: Label) -> str:
    return "_".join([kind, *map(str, label)])


def _stored(dim: str, labels: Any) -> tuple[Any, ...]:
    if getattr(labels, "tz", None) is None:
        return dim, labels
    return dim, labels.tz_convert(None), {"time_zone": zone_name(labels.tz)}


def _labels(stored: xr.DataArray) -> Any:
    zone = stored.attrs.get("time_zone")
    return (
        stored.values
        if zone is None
        else pd.DatetimeIndex(stored.values, tz="UTC").tz_convert(zone)
    )


def _labels_checksum(labels: dict[str, np.ndarray]) -> int:
    """netCDF's own checksums cannot cover text."""
    text = [each for values in labels.values() for each in values.tolist() if isinstance(each, str)]
    return zlib.crc32("\0".join(text).encode())
