"""Fill the gaps in time series."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .. import _keywords, _limits
from .._core.arrays import Array
from .._core.estimate import Source
from .._core.intervals import Interval
from .._docstrings import SERIES, with_parameters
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


@with_parameters(SERIES)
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
    {data, var, dim}
    model : SeriesModel, optional
        From `fit_series`. Nothing is then fitted, and `period`, `tz`, `using`, `step`,
        `transform` and `space` are the model's.
    {period, tz, using, step, transform, space, mask}
    longest_gap : duration, optional
        Gaps whose missing steps add up to more than this are left open.
    extrapolate : bool
        If false, what lies before a series' first reading or after its last is left open.
    add_rows : bool
        If false, absent stamps are not put in.
    {bounds, monotone}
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
        The input, whose other variables pass through, and for each filled variable ``x``:

        - ``x``: the readings and the fills. Unless it is lazy, it has the attributes
          ``held_out_rmse`` and ``held_out_rmse_linear``: the errors of the fill and of straight
          lines, on gaps cut like the real ones. With `model`, they are those of its fit.
        - ``x_stderr``: the error of a fill as a prediction of the missing reading, noise
          included; 0 where measured.
        - ``x_source``: 0 measured, 1 filled, 3 left open.
        - ``x_lower`` and ``x_upper``, with `interval`.
        - ``x_draws``, also along ``draw``, with `n_draws`. The Dataset's attribute ``seed``
          repeats them.
        - ``x_suspect``, with `screen`: the readings that were taken for faults and replaced.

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
