"""Reconstruct partially observed curves. Importing xfrag adds ``.frag`` to xarray objects."""

from . import _accessor, datasets, plot  # noqa: F401
from ._chunks import progress
from ._fit import fit
from ._model import Model, open_model
from ._moments import covariance, mean
from ._reconstruct import reconstruct
from ._sample import sample
from ._series import fold, unfold
from ._simulate import simulate
from ._smooth import smooth
from ._table import from_dataframe
from ._validate import validate
from ._version import __version__

__all__ = [
    "Model",
    "__version__",
    "covariance",
    "datasets",
    "fit",
    "fold",
    "from_dataframe",
    "mean",
    "open_model",
    "plot",
    "progress",
    "reconstruct",
    "sample",
    "simulate",
    "smooth",
    "unfold",
    "validate",
]
