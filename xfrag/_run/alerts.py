"""Warnings that work on any block may raise, each at most once in a call."""

from dataclasses import dataclass, field

import numpy as np

from .. import _chunks
from .._core.arrays import Array
from .._core.constraints import Bounds
from .._core.mistakes import missing_code, stray_point, wild_value
from .._core.transforms import TRANSFORMS
from .._curves.context.record import Helper
from .._curves.data.survey import Survey
from .._labels.axis import Axis


@dataclass
class Alerts:
    name: str
    axis: Axis
    domain: tuple[float, float]
    #: The kinds already given. All variables and labels of a call share this set.
    given: set[str]

    def beyond_range(self) -> None:
        self.once(
            "range",
            f"The model of {self.name!r} covers {self.axis.name!r} from "
            f"{self.axis.describe(*self.domain)}. Beyond that, measured values are not used, and "
            "all other results are NaN and flagged unavailable; fit on data that reaches as far, "
            "or narrow the grid.",
        )

    def absurd(self, value: float, low: float, high: float) -> None:
        """The `value` is that at a point, or the mean from `low` to `high`."""
        stretch = self.axis.describe(low, high)
        where = f"at {self.axis.name}={stretch.split(' to ')[0]}"
        if low < high:
            where = f"on average over {self.axis.name!r} from {stretch}"
        self.once(
            "absurd",
            f"Some reconstructed values of {self.name!r} lie far outside anything measured near "
            f"them, and their standard errors do not allow for it: for instance {value:.4g} "
            f"{where}. Look at those curves for bad readings, check that the model suits the "
            "data, and compare methods with validate.",
        )

    def explosive(self, transform: str) -> None:
        self.once(
            f"explosive {self.name}",
            f"Under transform={transform!r}, some results for {self.name!r} are uncertain by "
            "several orders of magnitude, or too large to hold. Their means and standard errors "
            "say little, and may be infinite or NaN. Stay closer to the data with domain=, or "
            "use another transform.",
        )

    def outside(self, count: int, bounds: Bounds) -> None:
        self.once(f"bounds {self.name}", outside_message(self.name, count, bounds))

    def no_neighbours(self, neighbours: tuple[int, int]) -> None:
        before, after = neighbours
        self.once(
            f"neighbours {self.name}",
            f"The model of {self.name!r} uses neighbouring curves, {before} before and {after} "
            "after, but the data has none with readings. A model does not store them, so the "
            "results are less precise than they could be. Pass the neighbours too, and select "
            "the curves that you want from the result.",
        )

    def not_monotone(self) -> None:
        self.once(
            f"monotone {self.name}",
            f"The curves of {self.name!r} plainly contradict monotone=: along {self.axis.name!r} "
            "they move against that direction at least half as far as with it. The direction is "
            "imposed anyway; check it, or leave it out.",
        )

    def once(self, kind: str, message: str) -> None:
        warn_once(self.given, kind, message)


@dataclass
class HelperAlerts:
    """Warnings about the helpers of the variable `name`."""

    name: str
    given: set[str]

    def unseen(self, name: str, category: str) -> None:
        self.once(
            f"unseen {name}",
            f"{name!r} has categories that the model of {self.name!r} never saw, such as "
            f"{category!r}. They are treated as unknown; fit on data that has them.",
        )

    def suspect(self, helper: Helper, values: Array) -> None:
        if not len(values):
            return
        low, high = helper.screen.low, helper.screen.high
        worst = values[np.argmax(np.abs(values - (low + high) / 2))]
        self.once(
            f"suspect {helper.name}",
            f"The helper {helper.title!r} has values, such as {worst:.7g}, that look like codes, "
            f"spikes or a stuck sensor, or lie far outside the {low:.4g} to {high:.4g} that the "
            f"fit saw. They do not inform {self.name!r}. Mask them if they are errors; if not, fit "
            "on more data like them.",
        )

    def once(self, kind: str, message: str) -> None:
        warn_once(self.given, kind, message)


@dataclass
class HeldAlerts(HelperAlerts):
    """Keeps its warnings by their kind. Tasks return them, and the caller gives each once."""

    given: set[str] = field(default_factory=set)
    held: dict[str, str] = field(default_factory=dict)

    def once(self, kind: str, message: str) -> None:
        self.held.setdefault(kind, message)


def warn_once(given: set[str], kind: str, message: str) -> None:
    if kind not in given:
        given.add(kind)
        _chunks.warn(message)


def outside_message(name: str, count: int, bounds: Bounds) -> str:
    return (
        f"{count} measured values of {name!r} lie outside its bounds, {bounds.low:g} to "
        f"{bounds.high:g}, and are kept as they are. Mask them if they are errors."
    )


def _code_warning(name: str, values: Array) -> dict[str, str]:
    if (code := missing_code(values)) is None:
        return {}
    return {
        f"code {name}": f"{name!r} holds {code:.7g} repeatedly, far from its other values, and it "
        "is taken as measured. If it means 'missing', mask it: "
        f"ds[{name!r}].where(ds[{name!r}] != {code:.7g})."
    }


def _value_warning(name: str, values: Array, usual: Array, transform: str) -> dict[str, str]:
    """Codes show on the scale of the data. What is wild depends on that of the `transform`."""
    inverse = TRANSFORMS[transform].inverse if transform else np.asarray
    given = _rounded(inverse(values)) if transform else values
    if (found := _code_warning(name, given)) or (wild := wild_value(values, usual)) is None:
        return found
    wild = float(inverse(np.array(wild)))
    return {
        f"code {name}": f"{name!r} holds {wild:.7g}, very far from its other values, and it is "
        "taken as measured. If it is a spike or means 'missing', mask it."
    }


def _rounded(values: Array) -> Array:
    """Undo the rounding error of a transform and its inverse."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(fraction.astype(np.float32).astype(float), exponent)


def warn_of_code(
    given: set[str], name: str, values: Array, usual: Array, transform: str = ""
) -> None:
    """A few curves may vary little, so the model adds values that are `usual`."""
    for kind, message in _value_warning(name, values, usual, transform).items():
        warn_once(given, kind, message)


def likely_mistakes(name: str, axis: Axis, transform: str, survey: Survey) -> dict[str, str]:
    """Return warnings about a variable's values and arguments, by their kind."""
    found = {}
    if survey.n_outside:
        found["range"] = (
            f"{survey.n_outside} measured values of {name!r} lie outside domain=, and are not "
            f"used. Results at such {axis.name!r} are NaN and flagged unavailable, unless they "
            "were measured. Select the data first to be rid of this warning."
        )
    if (stray := stray_point(np.r_[survey.low, survey.sample.argument, survey.high])) is not None:
        found[f"code {axis.name}"] = (
            f"{axis.name!r} has the value {axis.describe(stray, stray).split(' to ')[0]}, so far "
            f"from the others that it stretches the grid of {name!r}. If it is an error, set it "
            "to NaN."
        )
    if not axis.is_time and survey.distinct is None:
        found |= _code_warning(axis.name, survey.sample.argument)
    return found | _value_warning(name, survey.sample.value, np.empty(0), transform)
