"""The fitted model of time series."""

from __future__ import annotations

import copy
import os
from typing import Any

import numpy as np

from .._labels.values import listed
from .._series.alone.mean import LINE
from .._series.blend.candidates import NAMES
from . import series_file
from .base import Immutable
from .header import label_position
from .series_contents import SeriesContents

#: The repr lists so many of the strongest cycles that the data showed.
_LINES_SHOWN = 4


class SeriesModel(Immutable):
    """What `xfrag.fit_series` learnt of a record, for `xfrag.fill` to use on any other. Immutable.

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro()[["temperature"]]
    >>> june = weather.sel(time="2001-06").frag.fit_series()
    >>> today = weather.sel(time="2001-07-01").where(lambda ds: ds.time.dt.hour != 12)
    >>> int(today.frag.fill(model=june).temperature.count())
    24
    """

    _contents: SeriesContents

    def __init__(self) -> None:
        raise TypeError("A SeriesModel comes from xfrag.fit_series or xfrag.open_model.")

    @property
    def labels(self) -> dict[str, Any]:
        """The labels that the model knows, along each dimension but that of time.

        >>> stations.labels["station"].tolist()
        ['north', 'south']
        """
        return copy.deepcopy(self._contents.labels)

    def sel(self, **labels: Any) -> SeriesModel:
        """Return the model at one label of some dimensions that were fitted label by label.

        >>> stations.sel(station="north").labels
        {}
        """
        contents = self._contents
        for dim, label in labels.items():
            contents = _selected(contents, dim, label)
        return series_model_of(contents)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a netCDF file. If that fails, a file already there stays intact.

        >>> stations.save(folder / "stations.nc")
        """
        series_file.write(self._contents, path)

    def _summary(self) -> tuple[str, dict[str, str]]:
        timebase, variables, _, groups, fits, labels = self._contents
        rows = {"step": timebase.describe(timebase.step)}
        rows["cycles"] = ", ".join(map(timebase.describe, timebase.periods)) or "none"
        apart = {dim for group in groups for dim in group.apart}
        for dim, values in labels.items():
            how = "fitted one by one" if dim in apart else "which inform each other"
            rows[dim] = f"{len(values)} labels, {how}"
        for group, by_label in zip(groups, fits, strict=True):
            series = [
                name
                for name in group.variables
                for _ in np.ndindex(*(len(labels[k]) for k in set(variables[name].dims) - apart))
            ]
            held_out = np.array([fit.held_out for fit in by_label])
            for name in group.filled:
                squares = held_out[:, np.equal(series, name)].reshape(-1, 2) ** 2
                rows[name] = _described(self._contents, name, squares[~np.isnan(squares[:, 0])])
        blends = [blend for each in fits for fit in each for blend in fit.table.blends]
        if blends:
            weights = np.vstack([each.weights for each in blends]).mean(axis=(0, 1))
            rows["blend"] = ", ".join(map("{} {:.0%}".format, NAMES, weights))
        if len(blends) == 1 and (periods := _strongest_lines(blends[0].candidates.alone[0].mean)):
            rows["cycles found"] = ", ".join(timebase.describe(k * timebase.step) for k in periods)
        filled = ", ".join(name for group in groups for name in group.filled)
        return f"xfrag.SeriesModel of {filled}", rows


def _described(contents: SeriesContents, name: str, squares: np.ndarray) -> str:
    units, _, quantity = contents.variables[name]
    notes = ["no held-out gaps"]
    if len(squares):
        ours, lines = np.sqrt(squares.mean(axis=0))
        notes = [f"held-out RMSE {ours:.3g} {units}".strip() + f", straight lines {lines:.3g}"]
    notes += [f"on the {quantity.transform} scale"] if quantity.transform else []
    notes += ["on the circle"] if quantity.turn else []
    return "; ".join(notes)


def _strongest_lines(mean: Any) -> list[float]:
    amplitude = np.hypot(*np.split(mean.coefficients, 2))
    order = [k for k in np.argsort(-amplitude) if mean.waves.cycle[k] == LINE]
    return [1 / mean.waves.frequency[k] for k in order[:_LINES_SHOWN]]


def _selected(contents: SeriesContents, dim: str, label: Any) -> SeriesContents:
    apart = {each for group in contents.groups for each in group.apart}
    if dim not in apart:
        raise ValueError(f"{dim!r} was not fitted label by label; select along {listed(apart)}.")
    labels = dict(contents.labels)
    position = label_position(labels[dim], label)
    if position < 0:
        raise ValueError(f"The model has no fit at {dim}={label}; its labels are {labels[dim]}.")
    fits = []
    for group, by_label in zip(contents.groups, contents.fits, strict=True):
        places = np.arange(len(by_label)).reshape([len(labels[each]) for each in group.apart])
        if dim in group.apart:
            places = places.take([position], group.apart.index(dim))
        fits.append(tuple(by_label[each] for each in places.ravel()))
    del labels[dim]

    def without(dims: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(each for each in dims if each != dim)

    return contents._replace(
        variables={
            k: each._replace(dims=without(each.dims)) for k, each in contents.variables.items()
        },
        groups=tuple(each._replace(apart=without(each.apart)) for each in contents.groups),
        fits=tuple(fits),
        labels=labels,
    )


def series_model_of(contents: SeriesContents) -> SeriesModel:
    model = SeriesModel.__new__(SeriesModel)
    vars(model).update(_contents=contents)
    return model


def series_contents_of(model: object) -> SeriesContents:
    if not isinstance(model, SeriesModel):
        raise TypeError(
            f"model must be an xfrag.SeriesModel, not {type(model).__name__}; get one from "
            "fit_series, or load a file with xfrag.open_model."
        )
    return model._contents
