"""Whole curves from fragments, and whole series from loggers, as ``.frag`` on xarray objects."""

from . import _accessor, datasets, plot  # noqa: F401
from ._chunks import progress
from ._model.model import Model
from ._model.series_model import SeriesModel
from ._verbs.average import average
from ._verbs.covariance import covariance
from ._verbs.differentiate import differentiate
from ._verbs.fill import fill
from ._verbs.fit import fit
from ._verbs.fit_series import fit_series
from ._verbs.fold import fold
from ._verbs.from_dataframe import from_dataframe
from ._verbs.integrate import integrate
from ._verbs.mean import mean
from ._verbs.open_model import open_model
from ._verbs.reconstruct import reconstruct
from ._verbs.sample import sample
from ._verbs.scores import scores
from ._verbs.simulate import simulate
from ._verbs.smooth import smooth
from ._verbs.unfold import unfold
from ._verbs.validate import validate
from ._verbs.validate_series import validate_series
from ._version import __version__

__all__ = [
    "Model",
    "SeriesModel",
    "__version__",
    "average",
    "covariance",
    "datasets",
    "differentiate",
    "fill",
    "fit",
    "fit_series",
    "fold",
    "from_dataframe",
    "integrate",
    "mean",
    "open_model",
    "plot",
    "progress",
    "reconstruct",
    "sample",
    "scores",
    "simulate",
    "smooth",
    "unfold",
    "validate",
    "validate_series",
]
