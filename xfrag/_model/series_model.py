"""The fitted model of time series."""

from __future__ import annotations

import copy
import os
from typing import Any

import numpy as np

from .._labels.values import listed
from . import series_file
from .base import Immutable
from .header import label_position
from .series_contents import SeriesContents
from .series_summary import summary_rows


class SeriesModel(Immutable):
    """What `xfrag.fit_series` learnt of a record, for `xfrag.fill` to use on any other. Immutable.

    It comes from `xfrag.fit_series` or `xfrag.open_model`. Print it to see what was found: the
    step, the cycles, the held-out errors, and the weights of the blend or the scales of a cube.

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

        Examples
        --------
        >>> stations.labels["station"].tolist()
        ['north', 'south']
        """
        return copy.deepcopy(self._contents.labels)

    def sel(self, **labels: Any) -> SeriesModel:
        """Return the model at one label of some dimensions that were fitted label by label.

        Parameters
        ----------
        **labels
            One label for each dimension to select along, by its name.

        Returns
        -------
        SeriesModel
            The fits of that label, without those dimensions.

        Examples
        --------
        >>> stations.sel(station="north").labels
        {}
        """
        contents = self._contents
        for dim, label in labels.items():
            contents = _selected(contents, dim, label)
        return series_model_of(contents)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a netCDF file. If that fails, a file already there stays intact.

        Parameters
        ----------
        path : str or path
            The file, in a folder that exists. `xfrag.open_model` reads it.

        Examples
        --------
        >>> stations.save(folder / "stations.nc")
        """
        series_file.write(self._contents, path)

    def _summary(self) -> tuple[str, dict[str, str]]:
        filled = ", ".join(name for group in self._contents.groups for name in group.filled)
        return f"xfrag.SeriesModel of {filled}", summary_rows(self._contents)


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
