"""What all model files share: their version, their labels, and safe writing and reading."""

import os
import shutil
import uuid
import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from .._labels.time.zones import with_zone, zone_name
from .._version import __version__

FORMAT_VERSION = 6
_TITLE = "xfrag model"
_CFTIME = "cftime"

Read = TypeVar("Read")


def root_with(labels: dict[str, Any]) -> xr.Dataset:
    """Return a root group that holds the labels along each dimension."""
    for dim, values in labels.items():
        if isinstance(values[0], tuple | pd.Period | pd.Interval):
            raise TypeError(
                f"netCDF cannot store the labels of {dim!r}, such as {values[0]!r}; turn them "
                "into strings, numbers or dates, and fit again."
            )
    coords = {dim: _stored(dim, each) for dim, each in labels.items()}
    return xr.Dataset(coords=coords, attrs={"labels_checksum": _labels_checksum(labels)})


def labels_in(root: xr.Dataset, dims: Iterable[Hashable]) -> dict[str, Any]:
    labels = {str(dim): _labels(root[dim]) for dim in dims}
    expected = _labels_checksum(labels)
    if root.attrs.get("labels_checksum", expected) != expected:
        raise ValueError("its labels do not match their checksum")
    return labels


def write(root: xr.Dataset, groups: Mapping[str, xr.Dataset], path: str | os.PathLike[str]) -> None:
    """Write beside the target and then move into place, so a failure harms no older file."""
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save the model: create the folder {path.parent} first.")
    root.attrs |= {
        "format_version": FORMAT_VERSION,
        "title": _TITLE,
        "source": f"xfrag {__version__}",
    }
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    for each in (
        each for dataset in (root, *groups.values()) for each in dataset.variables.values()
    ):
        each.encoding["fletcher32"] = each.size > 0 and each.dtype.kind not in "OUST"
    try:
        if path.exists():  # The file may be private, so its replacement is from the start.
            temporary.touch(0o600)
        with _opened(temporary, "w") as netcdf:
            root.dump_to_store(_store(netcdf))
            for group, dataset in groups.items():
                dataset.dump_to_store(_store(netcdf.createGroup(group)))
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def read(
    path: str | os.PathLike[str], build: Callable[[xr.Dataset, dict[str, xr.Dataset]], Read]
) -> Read:
    """Load the whole file, close it, and `build` a model from its root and its groups."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no model file {path}; write one with Model.save.")
    try:
        version, root, groups = _load(path)
        if root is not None:
            return build(root, groups)
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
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


def _load(path: Path) -> tuple[int | None, xr.Dataset | None, dict[str, xr.Dataset]]:
    """Return the format version and, if it is one that can be read, the root and the groups."""
    with _opened(path, "r") as netcdf:
        attrs = {key: netcdf.getncattr(key) for key in netcdf.ncattrs()}
        version = attrs.get("format_version") if attrs.get("title") == _TITLE else None
        if version is None or not 1 <= version <= FORMAT_VERSION:
            return version, None, {}
        groups = {name: _loaded(each) for name, each in netcdf.groups.items()}
        return version, _loaded(netcdf), groups


@contextmanager
def _opened(path: Path, mode: Literal["r", "w"]) -> Iterator[Any]:
    """The netCDF library is not safe for threads, so xarray's lock on it is held throughout."""
    import netCDF4
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path, mode) as netcdf:
        yield netcdf


def _store(group: Any) -> Any:
    return xr.backends.NetCDF4DataStore(group, lock=False)


def _loaded(group: Any) -> xr.Dataset:
    dataset = xr.open_dataset(_store(group), decode_times=False, decode_timedelta=False).load()
    dataset.set_close(None)
    return dataset


def _stored(dim: str, labels: Any) -> tuple[Any, ...]:
    """CF does not tell of dates what zone and type they had, so attributes do."""
    attrs = {}
    if getattr(labels, "tz", None) is not None:
        attrs["time_zone"] = zone_name(labels.tz)
        labels = labels.tz_convert(None)
    if labels.dtype.kind == "M":
        attrs["time_type"] = pd.DatetimeIndex(labels).unit
    elif hasattr(labels[0], "calendar"):
        attrs["time_type"] = _CFTIME
    return dim, labels, attrs


def _labels(stored: xr.DataArray) -> Any:
    kind = stored.attrs.get("time_type", "ns")
    options: dict[str, Any] = {"use_cftime": True} if kind == _CFTIME else {"time_unit": kind}
    coder = xr.coders.CFDatetimeCoder(**options)
    encoded = xr.Dataset({"labels": stored.variable.to_base_variable()})
    labels = xr.decode_cf(encoded, decode_times=coder, decode_timedelta=True)["labels"].values
    return with_zone(labels, stored.attrs.get("time_zone"))


def _labels_checksum(labels: dict[str, np.ndarray]) -> int:
    """netCDF's own checksums cannot cover text."""
    text = [each for values in labels.values() for each in values.tolist() if isinstance(each, str)]
    return zlib.crc32("\0".join(text).encode())
