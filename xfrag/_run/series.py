"""Fill the variables of a Dataset, label by label and window by window."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import _chunks, _limits
from .._core.arrays import Array
from .._core.constraints import Bounds, Constraints
from .._core.estimate import Estimate, Source
from .._core.intervals import Interval
from .._core.summary import summary
from .._labels.read.find import candidates
from .._labels.time.timeline import Timeline
from .._labels.values import check_decoded, finite, listed, plain
from .._labels.write.folding import replaced, unwrapped
from .._series.cycles import Cycle
from .._series.filling import fill_series, never_measured
from .._series.model import distances
from .alerts import outside_message, warn_of_code, warn_once

#: A longer record is filled in windows, each with a model of its own: of a leap year of quarter
#: hours, or of so many periods if that is more. This bounds the memory.
_WINDOW, _WINDOW_PERIODS = 366 * 96, 30
#: A window also sees so many periods on each side.
_MARGIN = 7


class Group(NamedTuple):
    """Variables that are filled together, and those that only help."""

    filled: tuple[str, ...]
    helpers: tuple[str, ...]
    #: The dimensions whose labels inform each other.
    across: tuple[str, ...]


def groups_of(
    dataset: xr.Dataset, var: str | None, dim: str, using: tuple[str, ...] | None
) -> list[Group]:
    numeric = [
        name
        for name in candidates(dataset, None)
        if dim in dataset[name].dims and dataset[name].dtype.kind in "fiuc"
    ]
    targets = numeric if var is None else [var]
    names = [each for each in using or () if each not in dataset.dims]
    for name in (*targets, *names):
        if name not in dataset.variables or dim not in dataset[name].dims:
            raise ValueError(
                f"{name!r} is no variable along {dim!r}; choose from {listed(numeric)}."
            )
        check_decoded(dataset[name])
    if not targets:
        for each in dataset.data_vars.values():
            plain(each)  # Says so if numbers were read as text.
        raise ValueError(
            f"No numeric variable lies along {dim!r}; the data has {listed(dataset.data_vars)}."
        )

    together: dict[Any, list[str]] = {}
    for name in targets:
        together.setdefault(frozenset(dataset[name].dims) if using is None else name, []).append(
            name
        )
    out = []
    for filled in together.values():
        dims = set(dataset[filled[0]].dims)
        across = tuple(each for each in using or () if each in dims - {dim})
        helpers = [each for each in (numeric if using is None else names) if each not in filled]
        fitting = [each for each in helpers if set(dataset[each].dims) <= {*dims, *(using or ())}]
        if using is not None and fitting != helpers:
            raise ValueError(
                f"{listed(set(helpers) - set(fitting))} has dimensions that {filled[0]!r} lacks; "
                "name those in using= too, or select one label."
            )
        out.append(Group(tuple(filled), tuple(fitting), across))
    return out


@dataclass(frozen=True)
class SeriesTask:
    """The work on one window of one label."""

    #: The variable of each series, and the bounds of those that are filled, which come first.
    series: tuple[str, ...]
    bounds: tuple[Bounds, ...]
    cycles: tuple[Cycle, ...]
    longest: int | None
    interval: Interval | None
    n_draws: int
    seed: int
    #: If not, hours that no day has get no rows in the result either, and need no warning.
    has_every_row: bool
    warned: set[str]

    @property
    def dtype(self) -> np.dtype[Any]:
        """The fields of the result, for one step of one series."""
        numbers = ["value", "stderr", "held_out", "held_out_linear"]
        numbers += ["lower", "upper"] if self.interval else []
        draws = [("draws", float, (self.n_draws,))] if self.n_draws else []
        return np.dtype([*((each, float) for each in numbers), ("source", np.int8), *draws])

    def __call__(self, label: int, window: int, steps: slice, table: Array) -> Array:
        """Return records (T, filled series)."""
        values = np.stack(
            [finite(each, name) for each, name in zip(table.T, self.series, strict=True)], axis=1
        )
        cycles = [each._replace(clock=each.clock[steps]) for each in self.cycles]
        for name, each in zip(self.series, values.T, strict=True):
            warn_of_code(self.warned, name, each)
        random = np.random.default_rng([self.seed, label, window, *self.series[0].encode()])
        filled = fill_series(values, cycles, self.n_draws, random)

        missing = np.isnan(values[:, : len(self.bounds)])
        never = never_measured(~missing, cycles[0]) if cycles else np.zeros_like(missing)
        left_open = never
        if self.longest is not None:
            left_open = never | (np.add(*_within(missing)) > self.longest + 1)
        out = np.empty(missing.shape, self.dtype)
        for k, (name, bounds) in enumerate(zip(self.series, self.bounds, strict=False)):
            if np.isnan(filled.value[:, k]).any():
                self._warn(
                    f"{name!r} has fewer than two readings, in all or in a long stretch, "
                    "and is left open there."
                )
            if broken := bounds.broken_by(values[:, k]):
                self._warn(outside_message(name, broken, bounds), f"bounds {name}")
            gaussian = Estimate.pointwise(filled.value[None, :, k], filled.stderr[None, :, k] ** 2)
            estimate = gaussian._replace(value=np.clip(gaussian.value, *bounds))
            fields = summary(estimate, Constraints(bounds), self.interval)
            if self.n_draws:
                fields["draws"] = np.clip(filled.draws[:, :, k], *bounds)
            for field, part in fields.items():
                part = np.where(missing[:, k], part, 0 if field == "stderr" else values[:, k])
                part[:, left_open[:, k]] = np.nan
                out[field][:, k] = part.T if field == "draws" else part[0]
            out["source"][:, k] = np.where(missing[:, k], Source.RECONSTRUCTED, Source.OBSERVED)
            out["held_out"][:, k], out["held_out_linear"][:, k] = filled.held_out[:, k]
        out["source"][np.isnan(out["value"])] = Source.UNAVAILABLE
        for k in np.flatnonzero(never.any(axis=0) & self.has_every_row).tolist():
            self._warn(
                f"{self.series[k]!r} is never measured at some times of the period, where it is "
                "left open. If it is zero there, as solar power is at night, set it so first."
            )
        return out

    def _warn(self, message: str, kind: str = "") -> None:
        warn_once(self.warned, kind or message, message)


def _within(missing: Array) -> tuple[Array, Array]:
    """Return the `distances` to readings, with the ends of the record standing in for them."""
    back, on = distances(np.pad(missing, [(1, 1), (0, 0)]))
    return back[1:-1], on[1:-1]


def fill_group(
    dataset: xr.Dataset,
    dim: str,
    group: Group,
    timeline: Timeline,
    make_task: Callable[[tuple[str, ...], int], SeriesTask],
) -> Iterator[tuple[str, dict[str, xr.Variable]]]:
    """Yield each filled variable, with the fields of its result."""
    sizes, first = dataset.sizes, dataset[group.filled[0]]
    labels = {each: sizes[each] for each in first.dims if each != dim and each not in group.across}
    tables, names = [], []
    for name in (*group.filled, *group.helpers):
        array = dataset[name]
        own = {
            each: sizes[each]
            for each in (*group.across, *array.dims)
            if each in array.dims and each != dim and each not in labels
        }
        data = xr.Variable(array.dims, plain(array)).set_dims(labels | {dim: sizes[dim]} | own).data
        tables.append(
            data.astype(float).reshape(int(np.prod(list(labels.values()))), sizes[dim], -1)
        )
        names += [name] * tables[-1].shape[2]
    width = tables[0].shape[2]
    task = make_task(tuple(names), width * len(group.filled))

    period = timeline.cycles[0].length if timeline.cycles else 24
    depth = max(_MARGIN * period, (task.longest or 0) + 2)
    count = -(-sizes[dim] // max(_WINDOW, _WINDOW_PERIODS * period, 4 * depth))
    windows = tuple(np.diff(np.linspace(0, sizes[dim], count + 1).astype(int)).tolist())
    size = (max(windows) + 2 * depth * (count > 1)) * len(names) * (4 + task.n_draws)
    _limits.check(
        "The number of values in one window",
        size,
        _limits.VALUES_IN_MEMORY,
        "ask for fewer draws or series",
    )
    table = _chunks.side_by_side(tables, (1, windows, -1))
    out = _chunks.in_windows(task, table, windows, depth, len(task.bounds), task.dtype)
    dims = (*labels, dim, *group.across)
    for k, name in enumerate(group.filled):
        records = out[:, :, k * width : (k + 1) * width]
        fields = {}
        for field in task.dtype.names or ():
            data = records[field]
            data = data.reshape(*(sizes[each] for each in dims), *data.shape[3:])
            variable = xr.Variable((*dims, "draw")[: data.ndim], data)
            fields[field] = variable.transpose(..., *dataset[name].dims)
        yield name, fields


def on_every_step(dataset: xr.Dataset, dim: str, rows: Array) -> xr.Dataset:
    """Put the `rows` in order, with missing values where a row is -1."""
    dataset = dataset.drop_vars(dim)
    if np.array_equal(rows, np.arange(dataset.sizes[dim])):
        return dataset
    present = xr.Variable(dim, rows >= 0)

    def spread(variable: xr.Variable) -> xr.Variable:
        last = np.maximum.accumulate(np.where(rows >= 0, np.arange(len(rows)), 0))
        out = xr.Variable(
            variable.dims,
            unwrapped(variable)
            if variable.dtype.kind != "O"
            else variable.data
            if variable.chunks
            else variable.values,
        )
        out = out.isel({dim: rows[last]})
        if not (rows >= 0).all():
            is_text = out.dtype.kind in "UST" or (
                out.dtype == object and not out.chunks and isinstance(out.values.flat[0], str)
            )
            out = (
                out.where(present, b"" if out.dtype.kind == "S" else "")
                if is_text
                else (out.astype("f4") if out.dtype == bool else out).where(present)
            )
        return xr.Variable(out.dims, out.data, variable.attrs)

    return replaced(dataset, {dim}, spread)
