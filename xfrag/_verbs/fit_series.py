"""Fit a model of time series, to keep."""

from .. import _chunks
from .._docstrings import SERIES, with_parameters
from .._labels.read.find import Data, as_dataset
from .._labels.values import labels_of
from .._model.series_contents import CubeFit, Described, SeriesContents
from .._model.series_model import SeriesModel, series_model_of
from .._run.cubes.call import cube_calls
from .._run.series.call import Call, FitKeywords
from .._run.series.layout import Layout
from .._run.series.task import SeriesTask
from .._series.fit import RecordFit
from .._types import Duration, Mask, Names, Periods, TransformLike, Zone


@with_parameters(SERIES)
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
    space: Names | None = None,
    mask: Mask | None = None,
) -> SeriesModel:
    """Fit the model that `fill` uses, so that it can be saved and used on other dates.

    Fitting is eager. A record of more than about a million values is fitted on its last window,
    and a long cube on its last stretch of images.

    Parameters
    ----------
    {data, var, dim, period, tz, using, step, transform, space, mask}

    Returns
    -------
    SeriesModel
        The model of a series or a cube, with a fit for each label of other dimensions. Pass it as
        `model` to `fill` or `validate_series`, or keep it with its ``save``.

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro().sel(time="2001-06")
    >>> weather.frag.fit_series("temperature", using="humidity").save(folder / "june.nc")
    """
    call = Call.of(
        data, var, dim, FitKeywords(period, tz, using, step, transform, space), None, mask
    )
    fits: tuple[tuple[RecordFit | CubeFit, ...], ...]
    if call.space:
        fits = tuple(each.fit() for each in cube_calls(call, mask).values())
    else:
        fits = tuple(_fits(call, *each) for each in call.tasks())

    variables = {}
    for name, quantity in call.quantities.items():
        array = call.dataset[name]
        dims = tuple(str(each) for each in array.dims if each != dim)
        variables[name] = Described(str(array.attrs.get("units", "")), dims, quantity)
    labels = {k: labels_of(call.dataset[k]) for each in variables.values() for k in each.dims}
    fills_all = as_dataset(data, var)[1] is None
    timebase = call.timeline.base
    return series_model_of(
        SeriesContents(timebase, variables, fills_all, tuple(call.groups), fits, labels, call.space)
    )


def _fits(call: Call, layout: Layout, task: SeriesTask) -> tuple[RecordFit, ...]:
    windows = layout.windows(task.clock.period)
    last = windows.outer(len(windows.sizes) - 1)
    table = layout.table(call.dataset, windows)
    return tuple(_chunks.by_label(task.fit, table, last, [None] * layout.n_labels))
