"""The model file: plain netCDF with a format version. docs/api.md describes it."""

import json
import os
import shutil
import uuid
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._labels.axis import Axis
from .._labels.periods import zone_name
from .._labels.results import derived_attrs, prefixed
from .._numerics.context.record import Context, Dependence, Helper
from .._numerics.data.curves import Curves
from .._numerics.data.envelope import Envelope
from .._numerics.methods import AUTO, DEFAULT, METHODS
from .._numerics.process import Process, Settings
from .._numerics.rough import Rough
from .._version import __version__
from .header import Header, Processes
from .known import check_moments

FORMAT_VERSION = 3
_SETTING = "setting_"


def write(header: Header, processes: Processes, path: str | os.PathLike[str]) -> None:
    """Write beside the target and then move into place, so a failure harms no older file."""
    path = Path(path).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save the model: create the folder {path.parent} first.")
    for dim, labels in header.labels.items():
        if isinstance(labels[0], tuple | pd.Period | pd.Interval):
            raise TypeError(
                f"netCDF cannot store the labels of {dim!r}, such as {labels[0]!r}; turn them "
                "into strings, numbers or dates, and fit again."
            )
    groups = {_group(label): _fit_dataset(header, process) for label, process in processes.items()}
    for label, process in processes.items():
        if process.context:
            groups |= _context_groups(header, process.context, _context_group(label))
    root = groups.pop(
        None, xr.Dataset(coords={dim: _stored(dim, each) for dim, each in header.labels.items()})
    )
    root.attrs |= {
        "format_version": FORMAT_VERSION,
        "title": "xfrag model",
        "source": f"xfrag {__version__}",
        "variable": header.name,
        **{f"variable_{key}": value for key, value in header.attrs.items()},
        **{f"argument_{key}": value for key, value in header.argument_attrs.items()},
        **{f"axis_{key}": value for key, value in asdict(header.axis).items()},
    }
    if contexts := [_context_group(label) for label, each in processes.items() if each.context]:
        root.attrs["contexts"] = " ".join(contexts)
    if header.labels:
        fitted = np.zeros([len(each) for each in header.labels.values()], np.int8)
        fitted[tuple(np.transpose(list(processes)))] = 1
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


def read(path: str | os.PathLike[str]) -> tuple[Header, Processes]:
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


def _read(path: Path) -> tuple[Header, Processes]:
    root = xr.load_dataset(path, engine="netcdf4")
    labels, fits = {}, {}
    if "fitted" in root:
        labels = {str(dim): _labels(root[dim]) for dim in root["fitted"].dims}
        for label in map(tuple, np.argwhere(root["fitted"].values).tolist()):
            fits[label] = _fit(xr.load_dataset(path, engine="netcdf4", group=_group(label)))
    else:
        fits[()] = _fit(root)
    if root.attrs.get("labels_checksum", expected := _labels_checksum(labels)) != expected:
        raise ValueError("its labels do not match their checksum")
    for label, process in fits.items():
        if _context_group(label) in root.attrs.get("contexts", "").split():
            fits[label] = replace(process, context=_context(path, _context_group(label)))
    header = Header(
        root.attrs["variable"],
        Axis(**prefixed(root.attrs, "axis_")),
        prefixed(root.attrs, "variable_"),
        prefixed(root.attrs, "argument_"),
        labels,
    )
    return header, fits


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


def _group(label: tuple[int, ...]) -> str | None:
    return "fit_" + "_".join(map(str, label)) if label else None


def _context_group(label: tuple[int, ...]) -> str:
    return "_".join(["context", *map(str, label)])


def _context_groups(header: Header, context: Context, name: str) -> dict[str | None, xr.Dataset]:
    described = {
        key: getattr(context, key) for key in ("using", "neighbours", "step", "leading", "gains")
    }
    described["helpers"] = [each._asdict() for each in context.helpers]
    dataset = xr.Dataset(attrs={"description": json.dumps(described)})
    if context.slopes is not None:
        dataset["slopes"] = (("helper", "slope_node"), context.slopes)
    if context.dependence is not None:
        square = ("score", "score_2")
        dims = ("term", *square), ("feature", "score"), ("covariate", *square)
        dataset.update(
            dict(zip(Dependence._fields, zip(dims, context.dependence, strict=True), strict=True))
        )
    headers = [header, *(header._replace(name=each.name, attrs={}) for each in context.helpers)]
    fits = map(_fit_dataset, headers, context.processes)
    return {name: dataset, **{f"{name}_fit_{k}": each for k, each in enumerate(fits)}}


def _context(path: Path, name: str) -> Context:
    dataset = xr.load_dataset(path, engine="netcdf4", group=name)
    described = json.loads(dataset.attrs["description"])
    groups = (f"{name}_fit_{k}" for k in range(len(described["leading"])))
    return Context(
        tuple(described["using"]),
        tuple(described["neighbours"]),
        described["step"],
        tuple(Helper(**each | {"levels": tuple(each["levels"])}) for each in described["helpers"]),
        tuple(_fit(xr.load_dataset(path, engine="netcdf4", group=each)) for each in groups),
        dataset["slopes"].values if "slopes" in dataset else None,
        tuple(described["leading"]),
        Dependence(*(dataset[each].values for each in Dependence._fields))
        if "terms" in dataset
        else None,
        described["gains"],
    )


def _fit_dataset(header: Header, process: Process) -> xr.Dataset:
    square = ("node", "node_2")

    def attrs(what: str, power: int) -> dict[str, Any]:
        # Units go under another name: xarray would decode values in seconds or days as times.
        own = derived_attrs(header.name, header.attrs, what, power)
        return {key.replace("units", "in_units"): value for key, value in own.items()}

    dataset = xr.Dataset(
        {
            "mean": ("node", process.mean, attrs("mean", 1)),
            "covariance": (square, process.covariance, attrs("covariance", 2)),
            "noise_variance": ("node", process.noise, attrs("noise variance", 2)),
            "estimable": (square, process.estimable.astype(np.int8)),
        },
        {"node": process.grid},
        {
            "method": process.method or AUTO,
            **{_SETTING + key: value for key, value in process.settings.record().items()},
        },
    )
    if process.reference is not None:
        dataset["reference_argument"] = ("observation", process.reference.argument)
        dataset["reference_value"] = ("observation", process.reference.value)
        dataset["reference_count"] = ("reference", process.reference.counts)
    for prefix, dim in (("rough", "node"), ("envelope", "part")):
        if (arrays := getattr(process, prefix)) is not None:
            dataset.update(
                {f"{prefix}_{key}": (dim, each) for key, each in arrays._asdict().items()}
            )
    return dataset


def _fit(dataset: xr.Dataset) -> Process:
    grid, mean, covariance, noise = (
        dataset[name].values for name in ("node", "mean", "covariance", "noise_variance")
    )
    process = Process(grid, mean, covariance, noise, dataset["estimable"].values.astype(bool))
    check_moments(process)
    method = dataset.attrs["method"]
    if method not in (*METHODS, AUTO):
        raise ValueError(f"unknown method {method!r}")
    reference = None
    if "reference_count" in dataset:
        reference = Curves(
            *(dataset[f"reference_{n}"].values for n in ("argument", "value", "count"))
        )
        if reference.counts.sum() != len(reference.value):
            raise ValueError("the counts of the reference curves do not add up")
    settings = {key: value.item() for key, value in prefixed(dataset.attrs, _SETTING).items()}
    if method == DEFAULT:  # Format 1 did not record this, since it always held.
        settings.setdefault("heavy_tails", 1)
    rough, envelope = (
        {key: each.values for key, each in prefixed(dataset.data_vars, prefix).items()}
        for prefix in ("rough_", "envelope_")
    )
    return replace(
        process,
        settings=Settings(**settings),
        method=None if method == AUTO else method,
        reference=reference,
        rough=Rough(**rough) if rough else None,
        envelope=Envelope(**envelope) if envelope else None,
    )
