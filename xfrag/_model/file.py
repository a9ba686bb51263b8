"""The model file: plain netCDF with a format version. docs/api.md describes it."""

import os
import uuid
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._labels.axis import Axis
from .._labels.results import derived_attrs, prefixed
from .._numerics.data.curves import Curves
from .._numerics.data.envelope import Envelope
from .._numerics.methods import AUTO, DEFAULT, METHODS
from .._numerics.process import Process, Settings
from .._numerics.rough import Rough
from .._version import __version__
from .header import Header, Processes
from .known import check_moments

FORMAT_VERSION = 2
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
    root = groups.pop(None, xr.Dataset(coords=header.labels))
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
        fitted[tuple(np.transpose(list(processes)))] = 1
        root["fitted"] = (list(header.labels), fitted)

    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        root.to_netcdf(temporary, engine="netcdf4")
        for group, dataset in groups.items():
            dataset.to_netcdf(temporary, mode="a", group=group, engine="netcdf4")
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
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
        labels = {str(dim): root[dim].values for dim in root["fitted"].dims}
        for label in map(tuple, np.argwhere(root["fitted"].values).tolist()):
            fits[label] = _fit(xr.load_dataset(path, engine="netcdf4", group=_group(label)))
    else:
        fits[()] = _fit(root)
    header = Header(
        root.attrs["variable"],
        Axis(**prefixed(root.attrs, "axis_")),
        prefixed(root.attrs, "variable_"),
        prefixed(root.attrs, "argument_"),
        labels,
    )
    return header, fits


def _group(label: tuple[int, ...]) -> str | None:
    return "fit_" + "_".join(map(str, label)) if label else None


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
    for each in dataset.data_vars.values():
        each.encoding["fletcher32"] = each.size > 0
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
