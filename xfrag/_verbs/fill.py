"""Fill the gaps in time series."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .. import _keywords, _limits
from .._core.arrays import Array
from .._core.estimate import Source
from .._core.intervals import Interval
from .._labels.read.find import Data
from .._labels.values import result_type
from .._labels.write import results
from .._labels.write.estimate import estimate_variables
from .._model.series_model import SeriesModel, series_contents_of
from .._run.cubes.call import cube_calls, filled_cubes
from .._run.series.call import Call, FitKeywords
from .._run.series.fields import N_FIELDS, Fields, filled_series
from .._run.series.result import assembled, with_draws
from .._run.series.task import FillOptions
from .._types import BoundsLike, Duration, Mask, MonotoneLike, Names, Periods, TransformLike, Zone

#: The flags of `reconstruct` that apply to a series, under the names that suit one.
_SOURCES = {
    "measured": Source.OBSERVED,
    "filled": Source.RECONSTRUCTED,
    "left_open": Source.UNAVAILABLE,
}
_SUFFIXES = ("stderr", "source", "lower", "upper", "draws")


def fill(
    data: Data,
    var: str | None = None,
    *,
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
    extrapolate: bool = True,
    add_rows: bool = True,
    bounds: BoundsLike = None,
    monotone: MonotoneLike = None,
    screen: bool = False,
    interval: float | None = None,
    n_draws: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Fill the gaps in time series, or with `space` the clouds in a stack of images.

    Every reading comes back unchanged at its own stamp, in the order of time, and absent stamps
    are put in. The result is lazy if the input is chunked.

    Parameters
    ----------
    data : Dataset or DataArray
    var : str, optional
        The variable to fill. By default, each numeric variable along `dim`. All other variables
        pass through.
    dim : str
        The dimension of time, with dates, periods, durations or numbers as its coordinate.
    model : SeriesModel, optional
        From `fit_series`. Nothing is then fitted, and `period`, `tz`, `using`, `step`,
        `transform` and `space` are the model's.
    period : duration or "year", or a list of them, optional
        The cycles, the main one first. By default a day for steps below a day, else a year. The
        week, and cycles that the data shows, such as the tides, need not be named.
    tz : str, optional
        The time zone whose clock the cycles follow; by default that of the stamps. With `tz`,
        stamps without a zone are taken as UTC.
    using : str or list of str, optional
        The variables that inform the fill, or a dimension whose labels inform each other. By
        default all other numeric variables; ``()`` for none. Other dimensions are filled label
        by label.
    step : duration or pandas frequency, optional
        The step of the result, such as "1h", "B" or "SMS". By default the step, calendar and
        schedule that the stamps show. Along plain numbers, this and other durations are numbers.
    transform : "log", "sqrt" or "asinh", or a dict of such by variable, optional
        The scale on which a variable is modelled. Results are on the scale of the input.
    space : str or pair of str, optional
        One or two dimensions along which values are alike by distance, such as ("lat", "lon") or
        "depth". Their coordinates give the spacing. Images may then be any distance apart, absent
        ones are put in only with `step`, and `using` is off unless it names variables.
    mask : boolean array on `space`, or its name, optional
        Where values exist. By default the pixels with at least one reading, or those of `model`.
    longest_gap : duration, optional
        Gaps whose missing steps add up to more than this are left open.
    extrapolate : bool
        If false, what lies before a series' first reading or after its last is left open.
    add_rows : bool
        If false, absent stamps are not put in.
    bounds : (low, high), or a dict of such by variable, optional
        Limits that fills, intervals and draws keep to. Either may be None.
    monotone : "increasing" or "decreasing", or a dict of such by variable, optional
        For counters. A gap is filled between the readings on its two sides. One across a reset
        is left open, with a warning.
    screen : bool
        Spikes, codes and stuck stretches never shape the fill. By default they come back as
        measured, with a warning. If true, they are flagged, and filled as if missing.
    interval : float, optional
        The probability of an interval for each missing measurement.
    n_draws : int, optional
        How many whole series to draw, for the uncertainty of totals and the like.
    seed : int, optional
        The seed of the draws. By default a fresh one, which the result records as an attribute.

    Returns
    -------
    Dataset
        For a variable ``x``: ``x``, ``x_stderr`` (0 where measured) and ``x_source`` (0
        measured, 1 filled, 3 left open); on request ``x_lower``, ``x_upper``, ``x_draws`` and
        ``x_suspect``. Unless it is lazy, ``x`` has the attributes ``held_out_rmse`` and
        ``held_out_rmse_linear``: the errors of the fill and of straight lines on gaps cut like
        the real ones.

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro().sel(time="2001-07")
    >>> filled = weather.where(weather.time.dt.day != 10).frag.fill(bounds={"humidity": (0, 100)})
    >>> int((filled.humidity_source == 1).sum())
    24
    >>> sea = xfrag.datasets.cloudy_sea(days=10)
    >>> sea.frag.fill("sst", space=("lat", "lon")).sst_stderr.dims
    ('time', 'lat', 'lon')
    """
    fitted = None if model is None else series_contents_of(model)
    keywords = FitKeywords(period, tz, using, step, transform, space)
    call = Call.of(data, var, dim, keywords, fitted, mask)
    options = FillOptions(
        call.longest_gap(longest_gap),
        _keywords.interval(interval, False),
        0 if n_draws is None else _keywords.count(n_draws, "n_draws"),
        _keywords.seed(seed if n_draws else 0),
        _keywords.flag(screen, "screen"),
    )
    extrapolate = _keywords.flag(extrapolate, "extrapolate")
    kept = call.scheduled if _keywords.flag(add_rows, "add_rows") else call.timeline.rows >= 0
    _check_result(call, options)

    if call.space:
        found = filled_cubes(cube_calls(call, mask, fitted, options, bounds, monotone))
    else:
        found = filled_series(call, fitted, options, bounds, monotone)
    by_name = {}
    for name, fields, held_out in found:
        fields = fields if extrapolate else _without_ends(fields, dim)
        by_name[name] = _variables(call.dataset[name], fields, held_out, options.interval)
    variables = {key: each for name in call.names for key, each in by_name[name].items()}
    entry = f"fill {', '.join(call.names)}"
    out = assembled(call.given, dim, call.timeline, kept, variables, entry)
    return with_draws(out, options.n_draws, options.seed)


def _check_result(call: Call, options: FillOptions) -> None:
    suffixes = [*_SUFFIXES, "suspect"] if options.screen else _SUFFIXES
    for name in call.names:
        needed = [f"{name}_{each}" for each in suffixes]
        results.check_names(name, [*needed, "draw"] if options.n_draws else needed, call.given)
    arrays = (call.dataset[name] for name in call.names)
    size = sum(each.size for each in arrays if each.chunks is None) * (N_FIELDS + options.n_draws)
    _limits.check(
        "The number of values in the result",
        size,
        _limits.VALUES_IN_MEMORY,
        "chunk the input with ds.chunk",
    )


def _without_ends(fields: Fields, dim: str) -> Fields:
    """Leave open what lies before the first reading of each series, and after its last."""
    is_measured = fields["source"] == Source.OBSERVED.value
    steps = xr.Variable(dim, np.arange(is_measured.sizes[dim]))
    first = steps.where(is_measured, np.inf).min(dim)
    last = steps.where(is_measured, -np.inf).max(dim)
    inside = (steps >= first) & (steps <= last)
    blanks = dict.fromkeys(("value", *_SUFFIXES), np.nan) | {"source": np.int8(Source.UNAVAILABLE)}
    return fields | {
        field: each.copy(data=each.where(inside, blanks[field]).transpose(*each.dims).data)
        for field, each in fields.items()
        if field in blanks
    }


def _variables(
    array: xr.DataArray, fields: Fields, held_out: Sequence[Array], interval: Interval | None
) -> dict[str, xr.Variable]:
    records = [{"held_out_rmse": a, "held_out_rmse_linear": b} for a, b in held_out]
    dtype = result_type(array.dtype)
    is_wider = [k for k, each in fields.items() if each.dtype.kind == "f" and each.dtype != dtype]
    fields = fields | {k: fields[k].astype(dtype) for k in is_wider}
    return estimate_variables(array, fields, records, interval, _SOURCES)
