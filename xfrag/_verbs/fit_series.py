"""Fit a model of time series, to keep."""

from .. import _chunks
from .._labels.read.find import Data, as_dataset
from .._labels.values import labels_of
from .._model.series_contents import Described, SeriesContents
from .._model.series_model import SeriesModel, series_model_of
from .._run.series.call import Call, FitKeywords
from .._types import Duration, Names, Periods, TransformLike, Zone


def fit_series(
    data: Data,
    var: str | None = None,
    *,
    dim: str = "time",
    period: Periods | None = None,
    tz: Zone | None = None,
    using: Names | None = None,
    step: Duration | None = None,
    transform: TransformLike = None,
) -> SeriesModel:
    """Fit the model that `fill` uses, so that it can be saved and used on other dates.

    Fitting is eager. A record of more than one window (see docs/series.md) is fitted on its last.

    Parameters
    ----------
    data, var, dim, period, tz, using, step, transform
        As for `fill`.

    Returns
    -------
    SeriesModel

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro().sel(time="2001-06")
    >>> weather.frag.fit_series("temperature", using="humidity").save(folder / "june.nc")
    """
    call = Call.of(data, var, dim, FitKeywords(period, tz, using, step, transform))
    fits = []
    for layout, task in call.tasks():
        windows = layout.windows(task.clock.period)
        last = windows.outer(len(windows.sizes) - 1)
        fits.append(tuple(_chunks.by_label(task.fit, layout.table(call.dataset, windows), last)))

    variables = {}
    for name, quantity in call.quantities.items():
        array = call.dataset[name]
        dims = tuple(str(each) for each in array.dims if each != dim)
        variables[name] = Described(str(array.attrs.get("units", "")), dims, quantity)
    labels = {k: labels_of(call.dataset[k]) for each in variables.values() for k in each.dims}
    fills_all = as_dataset(data, var)[1] is None
    return series_model_of(
        SeriesContents(
            call.timeline.base, variables, fills_all, tuple(call.groups), tuple(fits), labels
        )
    )
