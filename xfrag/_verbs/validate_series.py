"""Measure the error of `fill` on your own record."""

from functools import partial

import numpy as np
import xarray as xr

from .. import _chunks, _keywords
from .._core.calibration import COVERAGE
from .._docstrings import SERIES, with_parameters
from .._labels.attributes import storable, with_history
from .._labels.read.find import Data
from .._labels.write import results
from .._labels.write.cf import derived_attrs
from .._model.series_contents import SeriesContents
from .._model.series_model import SeriesModel, series_contents_of
from .._run.cubes.call import cube_calls
from .._run.series.call import Call, FitKeywords
from .._run.series.layout import Layout
from .._run.series.match import fits_for
from .._run.series.task import FillOptions, SeriesTask
from .._run.series.validation import METHODS, SCORES, scores
from .._types import BoundsLike, Duration, Mask, MonotoneLike, Names, Periods, TransformLike, Zone


@with_parameters(SERIES)
def validate_series(
    data: Data,
    var: str | None = None,
    *,
    seed: int | None = 0,
    dim: str = "time",
    model: SeriesModel | None = None,
    period: Periods | None = None,
    tz: Zone | None = None,
    using: Names | None = None,
    step: Duration | None = None,
    transform: TransformLike = None,
    space: Names | None = None,
    mask: Mask | None = None,
    longest_gap: Duration | None = None,
    bounds: BoundsLike = None,
    monotone: MonotoneLike = None,
    screen: bool = False,
    extrapolate: bool = True,
    add_rows: bool = True,
    interval: float | None = None,
    n_draws: int | None = None,
) -> xr.Dataset:
    """Hide readings under copies of the real gaps, fill them, and score the result.

    No part of the fit sees the hidden readings. A series without gaps gets gaps of all lengths
    up to two periods, and a cube made-up clouds. The call is eager, and takes up to three times
    as long as `fill`. Of a record of more than about a million values, the last window is used.

    Parameters
    ----------
    {data, var}
    seed : int or None
        Decides where the gaps are cut. None takes a fresh seed.
    {dim}
    model : SeriesModel, optional
        A model to score in place of fresh fits. Give it other dates than those it was fitted on.
    {period, tz, using, step, transform, space, mask}
    longest_gap : duration, optional
        Gaps whose missing steps add up to more than this are not scored.
    {bounds, monotone}
    screen : bool
        If true, spikes, codes and stuck stretches are treated as missing.
    extrapolate : bool
        If false, what lies before a series' first reading or after its last is not scored.
    add_rows : bool
        Taken so that the keywords of a call of `fill` can be passed on. It changes no score.
    interval : float, optional
        The probability of the intervals whose coverage is measured; by default 0.95.
    n_draws : int, optional
        Taken so that the keywords of a call of `fill` can be passed on. It changes no score.

    Returns
    -------
    Dataset
        Along ``variable``, any other dimensions of the data but those of `space`, and ``method``:

        - ``rmse`` and ``mae``: the root mean squared and the mean absolute error.
        - ``bias``: the mean of fill less reading.
        - ``coverage``: the share of hidden readings within their intervals; only for "fill".

        The methods are "fill", "linear" for straight lines, and "cycle" for the average at that
        time of the period. The attribute ``seed`` repeats the scores.

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro().sel(time="2001-07")
    >>> rmse = weather.frag.validate_series("temperature").rmse
    >>> bool(rmse.sel({"method": "fill"}) < rmse.sel({"method": "linear"}))
    True
    """
    fitted = None if model is None else series_contents_of(model)
    keywords = FitKeywords(period, tz, using, step, transform, space)
    call = Call.of(data, var, dim, keywords, fitted, mask)
    level = COVERAGE if interval is None else interval
    extrapolate = _keywords.flag(extrapolate, "extrapolate")
    _keywords.flag(add_rows, "add_rows")
    options = FillOptions(
        call.longest_gap(longest_gap),
        _keywords.interval(level, False),
        seed=_keywords.seed(seed),
        screen=_keywords.flag(screen, "screen"),
    )
    for name in call.names:
        results.check_names(name, ["method", "variable"], call.dataset[name].dims)
    if call.space:
        cubes = cube_calls(call, mask, fitted, options, bounds, monotone)
        found = {name: each.scores(extrapolate) for name, each in cubes.items()}
    else:
        found = {}
        for layout, task in call.tasks(options, bounds, monotone):
            found |= _series_scores(call, layout, task, fitted, extrapolate)
    out = _stacked({name: _table(call.dataset[name], found[name], level) for name in call.names})
    attrs = with_history({}, f"validate_series {', '.join(call.names)}")
    return out.assign_coords(method=list(METHODS)).assign_attrs(attrs, seed=storable(options.seed))


def _series_scores(
    call: Call, layout: Layout, task: SeriesTask, model: SeriesContents | None, extrapolate: bool
) -> dict[str, list[xr.Variable]]:
    """Return each score of each variable that the task fills."""
    windows = layout.windows(task.clock.period)
    last = windows.outer(len(windows.sizes) - 1)
    table = layout.table(call.dataset, windows)
    fits = fits_for(call.dataset, layout.group, model)
    found = np.array(_chunks.by_label(partial(scores, task, extrapolate), table, last, fits))
    return {
        name: [layout.variable(name, each, ("method",)) for each in np.moveaxis(found, 2, 0)]
        for name in layout.group.filled
    }


def _table(array: xr.DataArray, fields: list[xr.Variable], interval: float) -> xr.Dataset:
    meanings = [
        ("root mean squared error", 1),
        ("mean absolute error", 1),
        ("mean error", 1),
        (f"{interval:.0%} coverage", 0),
    ]
    for field, meaning in zip(fields, meanings, strict=True):
        field.attrs = derived_attrs(str(array.name), array.attrs, *meaning, is_error=True)
    coords = {dim: array[dim].variable for dim in fields[0].dims if dim in array.coords}
    return xr.Dataset(dict(zip(SCORES, fields, strict=True)), coords)


def _stacked(tables: dict[str, xr.Dataset]) -> xr.Dataset:
    """Stack the scores of the variables. They keep the attributes that hold for all of them."""
    out = xr.concat(list(tables.values()), xr.DataArray(list(tables), dims="variable"))
    for score in SCORES:
        first, *others = (each[score].attrs for each in tables.values())
        shared = (key for key in first if all(each.get(key) == first[key] for each in others))
        out[score].attrs = {key: first[key] for key in shared}
    return out
