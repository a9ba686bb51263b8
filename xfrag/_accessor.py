"""``ds.frag``: each method calls the function of the same name on the Dataset or DataArray."""

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from ._verbs.average import average
from ._verbs.covariance import covariance
from ._verbs.differentiate import differentiate
from ._verbs.fill import fill
from ._verbs.fit import fit
from ._verbs.fit_series import fit_series
from ._verbs.fold import fold
from ._verbs.integrate import integrate
from ._verbs.mean import mean
from ._verbs.reconstruct import reconstruct
from ._verbs.sample import sample
from ._verbs.scores import scores
from ._verbs.smooth import smooth
from ._verbs.unfold import unfold
from ._verbs.validate import validate
from ._verbs.validate_series import validate_series


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: "FragAccessor", *args: Any, **kwargs: Any) -> Any:
        return function(self._data, *args, **kwargs)

    return method


@xr.register_dataset_accessor("frag")
@xr.register_dataarray_accessor("frag")
class FragAccessor:
    """Reconstruct partially observed curves, and fill the gaps in time series."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    smooth = _method(smooth)
    mean = _method(mean)
    covariance = _method(covariance)
    fit = _method(fit)
    reconstruct = _method(reconstruct)
    sample = _method(sample)
    scores = _method(scores)
    integrate = _method(integrate)
    differentiate = _method(differentiate)
    average = _method(average)
    validate = _method(validate)
    fill = _method(fill)
    fit_series = _method(fit_series)
    validate_series = _method(validate_series)
    fold = _method(fold)
    unfold = _method(unfold)
