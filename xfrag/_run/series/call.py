"""What the verbs for series share: from data and keywords to a task for each group."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ... import _chunks, _keywords
from ..._core.arrays import Array
from ..._core.constraints import Bounds
from ..._labels.read.angles import full_turn, is_longitude, warn_if_direction
from ..._labels.read.find import Data, as_dataset
from ..._labels.read.masking import masked
from ..._labels.read.space import SpaceAxis, space_axes
from ..._labels.time.durations import WEEK
from ..._labels.time.timeline import Timeline
from ..._model.series_contents import Group, SeriesContents
from ..._series.quantities.quantity import Quantity
from ..._types import BoundsLike, Duration, MonotoneLike, Names, Periods, TransformLike, Zone
from .alerts import SeriesAlerts
from .groups import check_one_record, cube_groups, groups_of, warn_if_grid
from .layout import Layout
from .match import matched
from .rows import on_every_step
from .task import FillOptions, SeriesTask


class FitKeywords(NamedTuple):
    """The keywords that a model fixes."""

    period: Periods | None = None
    tz: Zone | None = None
    using: Names | None = None
    step: Duration | None = None
    transform: TransformLike = None
    space: Names | None = None


class Call(NamedTuple):
    #: The input, and the same masked and with a row for each step of the `timeline`.
    given: xr.Dataset
    dataset: xr.Dataset
    dim: str
    timeline: Timeline
    #: The steps that the record's schedule has.
    scheduled: Array
    #: The variables that are filled, in the order of the input.
    names: list[str]
    groups: list[Group]
    quantities: dict[str, Quantity]
    alerts: SeriesAlerts
    #: Empty unless the variables are cubes.
    space: tuple[SpaceAxis, ...]

    @classmethod
    def of(
        cls,
        data: Data,
        var: str | None,
        dim: str,
        keywords: FitKeywords,
        model: SeriesContents | None = None,
        mask: object = None,
    ) -> "Call":
        dataset, var = as_dataset(data, var)
        check_one_record(dataset, dim)
        # A mask is no variable to fill.
        measured = (
            dataset.set_coords(mask) if isinstance(mask, str) and mask in dataset else dataset
        )
        if model is None:
            space = None if keywords.space is None else _keywords.names(keywords.space, "space")
            timeline = _timeline(dataset, dim, keywords)
            axes = () if space is None else space_axes(dataset, space, dim)
            using = None if keywords.using is None else _keywords.names(keywords.using, "using")
            if space:
                groups = cube_groups(measured, var, dim, using or (), space)
            else:
                groups = groups_of(dataset, var, dim, using)
                warn_if_grid(dataset, groups)
            quantities = _quantities(dataset, groups, keywords.transform)
        else:
            _check_unset(keywords, model)
            axes = model.space
            add_rows = model.timebase.is_given or not axes
            timeline = Timeline.on(dataset, dim, model.timebase, add_rows)
            groups = matched(measured, var, dim, model)
            quantities = {name: each.quantity for name, each in model.variables.items()}
        if mask is not None and not axes:
            raise ValueError("mask= tells where the values of a cube exist; pass space= with it.")
        if not axes:
            timeline = timeline.at_own_rate()
        filled = {name for group in groups for name in group.filled}
        names = [var] if var is not None else [str(k) for k in dataset.variables if k in filled]
        readings = masked(dataset, {name for group in groups for name in group.variables})

        scheduled = timeline.scheduled
        alerts = SeriesAlerts(timeline.stamps)
        spread = on_every_step(readings, dim, timeline.rows)
        return cls(
            dataset, spread, dim, timeline, scheduled, names, groups, quantities, alerts, axes
        )

    def tasks(
        self,
        options: FillOptions = FillOptions(),
        bounds: BoundsLike = None,
        monotone: MonotoneLike = None,
    ) -> Iterable[tuple[Layout, SeriesTask]]:
        """Return the work on each group. A loop over it shows its progress."""
        limits = _keywords.bounds(bounds, self.names)
        quantities = _directed(self.quantities, _keywords.directions(monotone, self.names))
        tasks = []
        for group in self.groups:
            layout = Layout.of(self.dataset, self.dim, group)
            series = layout.series
            task = SeriesTask(
                series,
                tuple(quantities[name] for name in series),
                tuple(limits.get(name, Bounds()) for name in series[: layout.n_filled]),
                self.timeline.clock,
                options,
                self.alerts,
            )
            tasks.append((layout, task))
        used = (self.dataset.variables[name] for group in self.groups for name in group.variables)
        return _chunks.counted(tasks, is_lazy=any(each.chunks for each in used))

    def longest_gap(self, duration: Duration | None) -> float | None:
        return None if duration is None else self.timeline.steps_in(duration, "longest_gap")


def _timeline(dataset: xr.Dataset, dim: str, keywords: FitKeywords) -> Timeline:
    period, tz, _, step, _, space = keywords
    if space is None:
        return Timeline.of(dataset, dim, period, tz, step)
    # Images may be any distance apart, and follow the week only if that is asked for.
    timeline = Timeline.of(dataset, dim, period, tz, step, add_rows=step is not None)
    if period is not None:
        return timeline
    # A few images that are minutes apart do not make the day the main cycle.
    usual = float(np.median(np.diff(timeline.seconds)))
    base = timeline.base._replace(step=max(usual, timeline.base.step))
    periods = tuple(k for k in base.with_periods(None, timeline.stamps).periods if k != WEEK)
    return replace(timeline, base=timeline.base._replace(periods=periods))


def _check_unset(keywords: FitKeywords, model: SeriesContents) -> None:
    """A cube's own dimensions of space may be named again."""
    if set(_keywords.names(keywords.space, "space")) == {each.name for each in model.space}:
        keywords = keywords._replace(space=None)
    for keyword, value in keywords._asdict().items():
        if value is not None:
            raise ValueError(
                f"{keyword}= has no use with model=, which is already fitted; pass it to "
                "fit_series."
            )


def _quantities(
    dataset: xr.Dataset, groups: list[Group], transform: TransformLike
) -> dict[str, Quantity]:
    used = list(dict.fromkeys(name for group in groups for name in group.variables))
    filled = [name for group in groups for name in group.filled]
    transforms = _keywords.transforms(transform, used if isinstance(transform, Mapping) else filled)
    quantities = {}
    for name in used:
        array = dataset[name]
        turn = full_turn(array)
        if turn and transforms.get(name):
            raise ValueError(f"{name!r} is an angle, which takes no transform=; name the others.")
        if name in filled and not turn:
            warn_if_direction(array)
        quantities[name] = Quantity(transforms.get(name, ""), turn, is_longitude(array))
    return quantities


def _directed(quantities: dict[str, Quantity], directions: dict[str, int]) -> dict[str, Quantity]:
    for name, direction in directions.items():
        if direction and not quantities[name].is_plain:
            raise ValueError(
                f"{name!r} is an angle or has a transform, so it cannot be monotone too. Give "
                "monotone= as a dict that names the other variables."
            )
    return {
        name: each._replace(direction=directions.get(name, 0)) for name, each in quantities.items()
    }
