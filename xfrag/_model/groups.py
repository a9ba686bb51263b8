"""Fits and contexts as the groups of a model file, and many groups as one."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._core.arrays import Array, Range
from .._curves.context.means import Doubt
from .._curves.context.record import Context, Dependence, Helper, Sources
from .._curves.context.screen import Screen
from .._curves.data.curves import Curves
from .._curves.data.envelope import Envelope
from .._curves.methods import AUTO, DEFAULT, METHODS
from .._curves.process import Process, Settings
from .._curves.rough import Rough
from .._labels.attributes import prefixed
from .._labels.write.cf import derived_attrs
from .header import Header
from .known import check_moments

_SETTING = "setting_"
_DEPENDENCE_DIMS = {
    "terms": ("term", "score", "score_2"),
    "effects": ("feature", "score"),
    "explained": ("covariate", "score", "score_2"),
}
_DOUBT_DIMS = {
    "components": ("doubt", "node"),
    "covariate": ("doubt",),
    "left": ("feature", "doubt"),
}


def context_groups(header: Header, context: Context, name: str) -> dict[str, xr.Dataset]:
    sources = context.sources
    described = {
        "using": sources.using,
        "neighbours": sources.neighbours,
        "step": sources.step,
        "leading": context.leading,
        "gains": context.gains,
        "helpers": [each._asdict() for each in sources.helpers],
    }
    dataset = xr.Dataset(attrs={"description": json.dumps(described)})
    if context.slopes is not None:
        dataset["slopes"] = (("helper", "slope_node"), context.slopes)
    if context.dependence is not None:
        for key, dims in _DEPENDENCE_DIMS.items():
            dataset[key] = (dims, getattr(context.dependence, key))
    if context.effects is not None:
        dataset["mean_effects"] = (("feature", "node"), context.effects)
    if context.doubt is not None:
        for key, dims in _DOUBT_DIMS.items():
            dataset[f"doubt_{key}"] = (dims, getattr(context.doubt, key))
    headers = [
        header,
        *(
            header._replace(
                name=each.name, attrs={}, transform=header.transform if each.dim else ""
            )
            for each in sources.helpers
        ),
    ]
    fits = map(fit_group, headers, context.processes)
    return {name: dataset, **{f"{name}_fit_{k}": each for k, each in enumerate(fits)}}


def read_context(groups: Mapping[str, xr.Dataset], name: str) -> Context | None:
    if (dataset := groups.get(name)) is None:
        return None
    described = json.loads(dataset.attrs["description"])
    helpers = map(_helper, described["helpers"])
    sources = Sources(
        tuple(described["using"]), tuple(described["neighbours"]), described["step"], tuple(helpers)
    )
    leading = tuple(described["leading"])
    processes = tuple(read_fit(groups[f"{name}_fit_{k}"]) for k in range(len(leading)))
    slopes = dataset["slopes"].values if "slopes" in dataset else None
    dependence = None
    if "terms" in dataset:
        dependence = Dependence(**{key: dataset[key].values for key in _DEPENDENCE_DIMS})
    effects = dataset["mean_effects"].values if "mean_effects" in dataset else None
    doubt = None
    if "doubt_components" in dataset:
        doubt = Doubt(**{key: dataset[f"doubt_{key}"].values for key in _DOUBT_DIMS})
    gains = described["gains"]
    return Context(sources, processes, slopes, leading, dependence, gains, effects, doubt)


def fit_group(header: Header, process: Process) -> xr.Dataset:
    square = ("node", "node_2")

    def attrs(what: str, power: int) -> dict[str, Any]:
        # Units go under another name: xarray would decode values in seconds or days as times.
        derived = derived_attrs(header.name, header.modelled_attrs, what, power)
        return {key.replace("units", "in_units"): value for key, value in derived.items()}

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
    if process.measured_range is not None:
        dataset["measured_range"] = ("end", list(process.measured_range))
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


def read_fit(dataset: xr.Dataset) -> Process:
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
    settings = {
        key: np.asarray(value).item() for key, value in prefixed(dataset.attrs, _SETTING).items()
    }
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
        measured_range=read_range(dataset, "measured_range"),
        rough=Rough(**rough) if rough else None,
        envelope=Envelope(**envelope) if envelope else None,
    )


def read_range(dataset: xr.Dataset, name: str) -> Range | None:
    if name not in dataset:
        return None
    low, high = dataset[name].values.tolist()
    return low, high


def packed(groups: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Lay the variables of all groups end to end. netCDF's time grows with the square of the
    number of groups in a file, so a model with labels has only this one."""
    flat: dict[str, list[Array]] = {}
    index = {}
    for name, group in groups.items():
        index[name] = {
            "attrs": group.attrs,
            "sizes": {key: dict(each.sizes) for key, each in group.variables.items()},
        }
        for key, each in group.variables.items():
            flat.setdefault(str(key), []).append(each.values.ravel())
    text = json.dumps(index, default=lambda each: each.item()).encode()
    flat["index"] = [np.frombuffer(text, np.uint8)]
    return xr.Dataset({key: (f"{key}_entry", np.concatenate(each)) for key, each in flat.items()})


def unpacked(dataset: xr.Dataset) -> dict[str, xr.Dataset]:
    flat = {key: each.values for key, each in dataset.variables.items()}
    groups = {}
    for name, group in json.loads(flat["index"].tobytes()).items():
        variables = {}
        for key, sizes in group["sizes"].items():
            count = np.prod([*sizes.values()], dtype=int)
            values, flat[key] = np.split(flat[key], [count])
            variables[key] = tuple(sizes), values.reshape(*sizes.values())
        groups[name] = xr.Dataset(variables, attrs=group["attrs"])
    return groups


def _helper(described: dict[str, Any]) -> Helper:
    """Before format 6 helpers had no screen, so all their values are believed."""
    screen = Screen(*described.get("screen", ()))
    return Helper(**described)._replace(levels=tuple(described["levels"]), screen=screen)
