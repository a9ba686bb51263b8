"""The work on one window of one label: fit if need be, fill, and summarise."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.constraints import Bounds, Constraints
from ..._core.estimate import Estimate, Source
from ..._core.intervals import Interval
from ..._core.summary import drawn, summary
from ..._core.transforms import check_domain
from ..._labels.time.steps import SLACK
from ..._labels.values import finite
from ..._series.blend.cuts import made_up_gaps
from ..._series.clock import Clock
from ..._series.fit import RecordFit
from ..._series.quantities.angles import wrapped
from ..._series.quantities.quantity import Quantity
from ..._series.record import Record
from .alerts import SeriesAlerts

#: The cubes of numbers up to this size, and down to its inverse, are still floats.
_LARGEST = 1e100


class FillOptions(NamedTuple):
    """What a call asks of its results."""

    #: In steps.
    longest_gap: float | None = None
    interval: Interval | None = None
    n_draws: int = 0
    seed: int = 0
    screen: bool = False


def record_type(options: FillOptions, number: np.dtype[Any], *more: str) -> np.dtype[Any]:
    """Return the fields of a result, for one value."""
    numbers = ["value", "stderr", *more]
    numbers += ["lower", "upper"] if options.interval else []
    fields: list[Any] = [(each, number) for each in numbers]
    fields += [("draws", number, (options.n_draws,))] if options.n_draws else []
    fields += [("suspect", bool)] if options.screen else []
    return np.dtype([*fields, ("source", np.int8)], align=True)


def checked(values: Array, name: str, quantity: Quantity) -> Array:
    """Return the values as floats, unless some cannot be used."""
    y = finite(values, name)
    largest = np.fmax.reduce(np.abs(y), axis=None)
    if largest > _LARGEST or 0 < largest < 1 / _LARGEST:
        raise ValueError(
            f"The largest value of {name!r} has the size {largest:g}, which is too extreme "
            "to compute with. Mask it if it means 'missing', or else change the units."
        )
    check_domain(y, quantity.transform, name)
    return y


@dataclass(frozen=True)
class SeriesTask:
    #: The variable and the quantity of each series; the bounds of those that are filled.
    series: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    bounds: tuple[Bounds, ...]
    clock: Clock
    options: FillOptions
    alerts: SeriesAlerts

    @property
    def dtype(self) -> np.dtype[Any]:
        """The fields of the result, for one step of one series."""
        return record_type(self.options, np.dtype(float), "held_out", "held_out_linear")

    def checked(self, table: Array) -> Array:
        return np.column_stack(list(map(checked, table.T, self.series, self.quantities)))

    def record(self, steps: slice, values: Array, fit: RecordFit | None = None) -> Record:
        limits = None if fit is None else fit.limits
        record = Record.of(values, self.quantities, self.clock.take(steps), limits)
        replaced = len(self.bounds) if self.options.screen else 0
        self.alerts.suspects(self.series, values, record.suspect, steps.start, replaced)
        if fit is not None:
            self.alerts.unfamiliar(self.series, values, fit.unfamiliar(record), steps.start)
        return record

    def fit(self, label: int, steps: slice, table: Array, fit: None = None) -> RecordFit:
        """Fit a model to keep, which must also serve gaps unlike those of its record."""
        record = self.record(steps, self.checked(table))
        made_up = made_up_gaps(table.shape, record.clock.period, np.random.default_rng(0))
        wanted = np.arange(len(self.series)) < len(self.bounds)
        return RecordFit.fit(record, wanted, record.gaps | made_up)

    def fill(self, label: int, steps: slice, table: Array, fit: RecordFit | None = None) -> Array:
        """Return records (T, filled series)."""
        values = self.checked(table)
        record = self.record(steps, values, fit)
        size = len(self.bounds)
        missing = np.isnan(record.readings if self.options.screen else values)[:, :size]
        left_open = missing & self._left_open(record, missing)
        if fit is None:
            wanted = np.zeros(len(self.series), bool)
            wanted[:size] = (missing & ~left_open).any(axis=0)
            fit = RecordFit.fit(record, wanted, record.gaps)

        # By name, so that variables drawn in separate calls with one seed are independent.
        entropy = [self.options.seed, label, steps.start, *self.series[0].encode()]
        random = np.random.default_rng(entropy)
        estimates = fit.estimates(record, self.bounds, self.options.n_draws, random)
        out = np.zeros(missing.shape, self.dtype)
        for k, estimate in enumerate(estimates):
            kept = np.where(missing[:, k], np.nan, values[:, k])
            for field, part in self._fields(record, fit, k, estimate, kept).items():
                part = np.where(missing[:, k], part, 0 if field == "stderr" else values[:, k])
                part[:, left_open[:, k]] = np.nan
                out[field][:, k] = part.T if field == "draws" else part[0]
            self.alerts.bounds(self.series[k], values[~missing[:, k], k], self.bounds[k])
            if np.isnan(out["value"][~left_open[:, k], k]).any():
                self.alerts.no_model(self.series[k])
        out["source"] = np.where(missing, Source.RECONSTRUCTED, Source.OBSERVED)
        out["source"][np.isnan(out["value"])] = Source.UNAVAILABLE
        out["held_out"], out["held_out_linear"] = fit.held_out[:size].T
        if self.options.screen:
            out["suspect"] = record.suspect[:, :size]
        return out

    def _left_open(self, record: Record, missing: Array) -> Array:
        paused = record.off_schedule[:, : len(self.bounds)]
        across_reset = record.across_reset[:, : len(self.bounds)] & missing
        self.alerts.left_open(self.series, paused & record.clock.is_open[:, None], across_reset)
        if self.options.longest_gap is None:
            return paused | across_reset
        longest = self.options.longest_gap + SLACK * min(self.options.longest_gap, 1)
        return paused | across_reset | (_gap_durations(missing, record.clock) > longest)

    def _fields(
        self, record: Record, fit: RecordFit, k: int, estimate: Estimate, kept: Array
    ) -> dict[str, Array]:
        """Return the fields (1 or draws, T) of series `k`, whose result has the readings `kept`."""
        bounds, direction = fit.constraints(record, k, self.bounds[k])
        # The bounds of a counter hold only once its offset is taken out again.
        along = Constraints(direction=direction)
        estimate = estimate._replace(value=along.obeyed(estimate.value, estimate.variance))
        fields = summary(estimate, along, self.options.interval)
        if self.options.n_draws:
            fields["draws"] = drawn(estimate, along, np.empty((1, self.options.n_draws, 0)))[0]
            if turn := record.quantities[k].turn:
                fields["draws"] = wrapped(fields["draws"], fit.start[k], turn)
        stderr = fields.pop("stderr")
        if direction:
            readings = _with_repeats(record.readings[:, k], kept) + record.offset[:, k]
            fields = {name: along.joined(each, readings) for name, each in fields.items()}
            fields = {name: each - record.offset[:, k] for name, each in fields.items()}
            stderr = np.fmin(stderr, _half_bracket(along, readings))
        return {name: np.clip(each, *bounds) for name, each in fields.items()} | {"stderr": stderr}


def _gap_durations(missing: Array, clock: Clock) -> Array:
    """Return, in steps, how long the gap lasts in which each missing value (T, S) lies."""
    durations = clock.durations
    gaps = np.cumsum(~missing, axis=0)
    sums = (np.bincount(k, durations * each)[k] for k, each in zip(gaps.T, missing.T, strict=True))
    return np.column_stack(list(sums)) * missing


def _with_repeats(sound: Array, kept: Array) -> Array:
    """Add the kept readings of a counter that stood still, which fills must be in order with."""
    last = np.maximum.accumulate(np.where(np.isnan(sound), 0, np.arange(len(sound))))
    return np.where(kept == sound[last], kept, sound)


def _half_bracket(along: Constraints, readings: Array) -> Array:
    """No error of a monotone fill has a larger deviation than half the way between its readings."""
    far = np.full(len(readings), np.finfo(float).max / 4)
    return (along.joined(far, readings) - along.joined(-far, readings)) / 2
