"""The warnings of the verbs for series, each given at most once in a call."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._core.arrays import Array
from ..._core.constraints import Bounds
from ..alerts import outside_message, warn_once


@dataclass(frozen=True)
class SeriesAlerts:
    #: The stamp of each step.
    stamps: Array
    given: set[str] = field(default_factory=set)
    is_quiet: bool = False

    def suspects(
        self, series: Sequence[str], values: Array, suspect: Array, first: int, replaced: int
    ) -> None:
        """Name the worst of the suspects, but for those of the series that are `replaced`."""
        steps, columns = np.nonzero(suspect[:, replaced:])
        if not len(steps):
            return
        columns += replaced
        affected, which = np.unique(columns, return_inverse=True)
        sound = np.where(suspect[:, affected], np.nan, values[:, affected])
        distance = np.abs(values[steps, columns] - np.nanmean(sound, axis=0)[which])
        worst = np.argmax(distance / (distance + np.nanstd(sound, axis=0)[which]))
        step, k = steps[worst], columns[worst]
        names = ", ".join(dict.fromkeys(repr(series[each]) for each in affected))
        self._suspects(len(steps), names, values[step, k], series[k], first + step)

    def suspect_cells(self, name: str, values: Array, suspect: Array, first: int) -> None:
        """Name the worst suspect of a cube."""
        if suspect.any():
            distance = np.abs(values[suspect] - np.nanmedian(values))
            worst = np.argwhere(suspect)[distance.argmax()]
            self._suspects(len(distance), repr(name), values[tuple(worst)], name, first + worst[0])

    def _suspects(self, count: int, names: str, worst: float, name: str, step: int) -> None:
        self._once(
            "suspects",
            f"{count} of the readings of {names} look like spikes, codes or a stuck sensor; "
            f"the worst is {worst:.7g} in {name!r} at {self.stamps[step]}. "
            "They are kept as measured, but do not shape the fill. If they mean 'missing', mask "
            "them, or pass screen=True to flag and replace them.",
        )

    def unfamiliar(self, series: Sequence[str], values: Array, far: Array, first: int) -> None:
        for k in np.flatnonzero(far.any(axis=0)).tolist():
            step = np.argmax(far[:, k])
            self._once(
                f"unfamiliar {series[k]}",
                f"{series[k]!r} lies far outside the range that the model was fitted on, as with "
                f"{values[step, k]:.7g} at {self.stamps[first + step]}, so the fills that it "
                "informs are less sure. Check its units, or fit on data like this.",
            )

    def bounds(self, name: str, values: Array, bounds: Bounds) -> None:
        if broken := bounds.broken_by(values):
            self._once(f"bounds {name}", outside_message(name, broken, bounds))

    def no_model(self, name: str) -> None:
        self._once(
            f"no model {name}",
            f"{name!r} has fewer than two readings to fit on, in all or in a long stretch, or a "
            "model that saw it only at another constant value. It is left open there.",
        )

    def left_open(self, series: Sequence[str], paused: Array, reset: Array) -> None:
        for k in np.flatnonzero(paused.any(axis=0)).tolist():
            self._once(
                f"paused {series[k]}",
                f"{series[k]!r} is never measured at some times of the period, where it is left "
                "open. If it is zero there, as solar power is at night, set it so first.",
            )
        for k in np.flatnonzero(reset.any(axis=0)).tolist():
            self._once(
                f"reset {series[k]}",
                f"{series[k]!r} moves against monotone= across some gaps, as a counter does when "
                "it is reset. Those are left open; fill without monotone= if it was not reset.",
            )

    def _once(self, kind: str, message: str) -> None:
        if not self.is_quiet:
            warn_once(self.given, kind, message)
