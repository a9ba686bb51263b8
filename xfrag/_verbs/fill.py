"""Fill the gaps in time series."""

import numpy as np
import xarray as xr

from .. import _keywords, _limits
from .._core.estimate import Source
from .._core.intervals import Interval
from .._labels.attributes import storable, with_history
from .._labels.read.find import Data, as_dataset
from .._labels.read.masking import masked, warn_if_direction
from .._labels.time.timeline import Timeline
from .._labels.values import result_type
from .._labels.write import results
from .._labels.write.estimate import estimate_variables
from .._labels.write.references import consistent, conventions
from .._run.series import SeriesTask, fill_group, groups_of, on_every_step
from .._series.filling import never_measured
from .._types import BoundsLike, Duration, Names, Zone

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
    period: Duration | None = None,
    tz: Zone | None = None,
    using: Names | None = None,
    longest_gap: Duration | None = None,
    bounds: BoundsLike = None,
    interval: float | None = None,
    n_draws: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Fill the gaps in time series, from nearby readings, other days and other series.

    Every reading comes back unchanged at its own stamp, in the order of time, and absent stamps
    are put in. The result is lazy if the input is chunked.

    Parameters
    ----------
    data : Dataset or DataArray
    var : str, optional
        The variable to fill. By default, each numeric variable along `dim`. All other variables
        pass through.
    dim : str
        The dimension of time, with numpy or cftime dates as its coordinate.
    period : duration or "year", optional
        The main cycle. By default a day for steps below a day, else a year.
    tz : str, optional
        The time zone whose clock the cycles follow; by default that of the stamps. With `tz`,
        stamps without a zone are taken as UTC.
    using : str or list of str, optional
        The variables that inform the fill, or a dimension whose labels inform each other. By
        default all other numeric variables; ``()`` for none. Other dimensions are filled label
        by label.
    longest_gap : duration, optional
        Gaps whose missing steps add up to more than this are left open.
    bounds : (low, high), or a dict of such by variable, optional
        Limits that fills, intervals and draws keep to. Either may be None.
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
        measured, 1 filled, 3 left open); on request ``x_lower``, ``x_upper`` and ``x_draws``.
        Unless it is lazy, ``x`` has the attributes ``held_out_rmse`` and
        ``held_out_rmse_linear``: the errors of the fill and of straight lines on gaps cut like
        the real ones.

    Examples
    --------
    >>> weather = xfrag.datasets.greensboro().sel(time="2001-07")
    >>> filled = weather.where(weather.time.dt.day != 10).frag.fill(bounds={"humidity": (0, 100)})
    >>> int((filled.humidity_source == 1).sum())
    24
    """
    dataset, var = as_dataset(data, var)
    timeline = Timeline.of(dataset, dim, period, tz)
    groups = groups_of(
        dataset, var, dim, None if using is None else _keywords.names(using, "using")
    )
    names = [name for group in groups for name in group.filled]
    dataset = masked(
        dataset, (name for group in groups for name in (*group.filled, *group.helpers))
    )
    for name in names:
        warn_if_direction(dataset[name])
    limits = _keywords.bounds(bounds, names)
    band = _keywords.interval(interval, False)
    longest = None if longest_gap is None else timeline.steps_in(longest_gap, "longest_gap")
    count, seed = (
        0 if n_draws is None else _keywords.count(n_draws, "n_draws"),
        _keywords.seed(seed if n_draws else 0),
    )
    for name in names:
        results.check_names(
            name, [*(f"{name}_{each}" for each in _SUFFIXES), *["draw"] * bool(count)], dataset
        )
    eager = sum(dataset[name].size for name in names if dataset[name].chunks is None)
    size = eager * len(timeline.rows) // dataset.sizes[dim] * (4 + count)
    _limits.check(
        "The number of values in the result",
        size,
        _limits.VALUES_IN_MEMORY,
        "chunk the input with ds.chunk",
    )

    kept = np.ones(len(timeline.rows), bool)
    if timeline.cycles:
        kept = ~never_measured(timeline.rows[:, None] >= 0, timeline.cycles[0])[:, 0]
    out, warned = on_every_step(dataset, dim, timeline.rows), set[str]()

    def task(series: tuple[str, ...], filled: int) -> SeriesTask:
        return SeriesTask(
            series,
            tuple(limits[each] for each in series[:filled]),
            timeline.cycles,
            longest,
            band,
            count,
            seed,
            bool(kept.all()),
            warned,
        )

    variables: dict[str, xr.Variable] = {}
    for name, fields in (
        each for group in groups for each in fill_group(out, dim, group, timeline, task)
    ):
        variables |= _variables(out[name], fields, dim, band)
    out = out.assign(variables).isel({} if kept.all() else {dim: kept})
    out = out.assign_coords({dim: timeline.index(kept)})
    out[dim].attrs = dataset[dim].attrs
    out.attrs, out.encoding = with_history(dataset.attrs, f"fill {', '.join(names)}"), {}
    out = consistent(out.assign_attrs(Conventions=conventions(dataset.attrs)), dataset, {dim})
    return (
        out.assign_coords(draw=results.draw_coordinate(count)).assign_attrs(seed=storable(seed))
        if count
        else out
    )


def _variables(
    array: xr.DataArray, fields: dict[str, xr.Variable], dim: str, interval: Interval | None
) -> dict[str, xr.Variable]:
    squares = fields.pop("held_out"), fields.pop("held_out_linear")
    records = []
    if array.chunks is None and squares[0].chunks is None:
        ours, lines = (np.sqrt(each.mean(dim).values).ravel() for each in squares)
        records = [
            {"held_out_rmse": a, "held_out_rmse_linear": b}
            for a, b in zip(ours, lines, strict=True)
        ]
    source = fields.pop("source").copy()
    fields = {field: each.astype(result_type(array.dtype)) for field, each in fields.items()}
    return estimate_variables(array, fields | {"source": source}, records, interval, _SOURCES)
