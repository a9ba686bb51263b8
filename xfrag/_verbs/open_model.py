"""Load a saved model of any kind."""

import os

import xarray as xr

from .._model import file, netcdf, series_file
from .._model.model import Model, model_of
from .._model.series_model import SeriesModel, series_model_of


def open_model(path: str | os.PathLike[str]) -> Model | SeriesModel:
    """Load a model written by its ``save``. The file is read whole, checked and closed.

    Parameters
    ----------
    path : str or path
        A model file of this release or of any earlier one.

    Returns
    -------
    Model or SeriesModel
        The model, of the kind that was saved.

    Examples
    --------
    >>> model.save(folder / "model.nc")
    >>> xfrag.open_model(folder / "model.nc").mean.identical(model.mean)
    True
    """
    return netcdf.read(path, _built)


def _built(root: xr.Dataset, groups: dict[str, xr.Dataset]) -> Model | SeriesModel:
    if root.attrs.get("kind") == series_file.KIND:
        return series_model_of(series_file.read(root, groups))
    return model_of(file.read(root, groups))
