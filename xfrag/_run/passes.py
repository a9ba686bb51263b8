"""The passes over the data. Each label's summaries are used where they were made, as one task."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from .. import _chunks
from .._chunks import Blocks, Job
from .._core.arrays import Range, in_range
from .._curves.data.curves import Curves
from .._curves.data.sums import Binning, Sums
from .._curves.data.survey import Survey
from .._labels.axis import Axis
from .._labels.read.variable import CurveVariable, Label
from .alerts import likely_mistakes, warn_once

#: The number of a target, and one of its labels.
Key = tuple[int, Label]

#: How many curves must have a pair of points: to fit, and to fit with a fold left out.
_FEWEST_CURVES = {"pairs": 3, "folds": 5}
#: A variable that spans this share of the joint range of several is extended to all of it.
_MOST_OF = 0.8


class _Outcome(NamedTuple):
    """What the work on one label gave, or why it gave nothing; and its warnings by their kind."""

    result: Any
    lack: str | None
    warnings: dict[str, str]


@dataclass
class Passes:
    """Surveys the labels that have what the caller `needs`: "points", "range", "pairs" or "folds".

    All labels of a variable get the same domain, and with `one_domain` so do variables that span
    most of it, so that a common grid has no holes at its ends.
    """

    targets: Sequence[CurveVariable]
    needs: str = "pairs"
    one_domain: bool = True
    warned: set[str] = field(default_factory=set)

    @cached_property
    def _keys(self) -> list[Key]:
        return [
            (number, label) for number, each in enumerate(self.targets) for label in each.labels()
        ]

    @cached_property
    def _domains(self) -> dict[int, Survey]:
        """Return the domain of each variable, as a survey without curves."""
        found = {}
        for number, target in enumerate(self.targets):
            if target.shared is not None:
                inside = in_range(target.shared, *target.domain)
                found[number] = Survey.of_points(target.shared[inside])
        if len(self._keys) > 1:  # Labels with points of their own take a pass to agree.
            keys = [key for key in self._keys if key[0] not in found]
            jobs = (Job(self._blocks(key), (self._survey(key),), Survey.domain) for key in keys)
            for (number, _), each in zip(keys, _chunks.run_jobs(jobs), strict=True):
                found[number] = each.spanning(found.get(number, each))
        if self.one_domain and found:
            everything = reduce(Survey.spanning, found.values())
            found = {
                key: everything if each.span >= _MOST_OF * everything.span else each
                for key, each in found.items()
            }
        return found

    def first(self, work: Callable[[Key], Callable[[Survey], Any]]) -> dict[Key, Any]:
        """Return `work(key)(survey)` for each usable label, and report the others."""
        jobs = (
            Job(self._blocks(key), (self._survey(key),), self._checked(key, work(key)))
            for key in self._keys
        )
        outcomes: list[_Outcome] = _chunks.run_jobs(jobs)
        lacks = [each.lack for each in outcomes if each.lack]
        if len(lacks) == len(outcomes):
            raise ValueError(lacks[0])
        if lacks:
            warnings.warn(
                f"{len(lacks)} of {len(outcomes)} variables or labels cannot be fitted and come "
                f"out as NaN. {lacks[0]}",
                stacklevel=3,
            )
        for kind, message in (pair for each in outcomes for pair in each.warnings.items()):
            warn_once(self.warned, kind, message)
        return {
            key: each.result
            for key, each in zip(self._keys, outcomes, strict=True)
            if not each.lack
        }

    def second(
        self, works: Mapping[Key, tuple[Binning, Callable[[Survey, Sums], Any]]]
    ) -> dict[Key, Any]:
        """Survey again, and sum too: return each `work(survey, sums)`."""
        jobs = (
            Job(
                self._blocks(key),
                (self._survey(key), partial(_sums, binning, self.targets[key[0]].domain)),
                partial(_on_domain, work, self._domains.get(key[0])),
            )
            for key, (binning, work) in works.items()
        )
        return dict(zip(works, _chunks.run_jobs(jobs), strict=True))

    def _blocks(self, key: Key) -> Blocks:
        return self.targets[key[0]].blocks(key[1])

    def _survey(self, key: Key) -> Callable[[Curves, int], Survey]:
        return partial(Survey.within, self.targets[key[0]].domain)

    def _checked(self, key: Key, work: Callable[[Survey], Any]) -> Callable[[Survey], _Outcome]:
        target = self.targets[key[0]]
        on_domain = partial(_on_domain, work, self._domains.get(key[0]))
        mistakes = partial(likely_mistakes, target.name, target.axis, target.transform)
        what = target.describe(key[1])
        return partial(_outcome, on_domain, mistakes, what, target.axis, self.needs)


def _sums(binning: Binning, domain: Range, curves: Curves, start: int) -> Sums:
    return binning.sums(curves.within(domain), start)


def _on_domain(work: Callable[..., Any], domain: Survey | None, survey: Survey, *sums: Sums) -> Any:
    return work(survey.spanning(domain or survey), *sums)


def _outcome(
    work: Callable[[Survey], Any],
    mistakes: Callable[[Survey], dict[str, str]],
    what: str,
    axis: Axis,
    needs: str,
    survey: Survey,
) -> _Outcome:
    if reason := lack(survey, what, axis, needs):
        return _Outcome(None, reason, {})
    try:
        return _Outcome(work(survey), None, mistakes(survey))
    except np.linalg.LinAlgError as error:
        return _Outcome(
            None, f"The fit of {what} failed ({error}); look for extreme values there.", {}
        )


def lack(survey: Survey, what: str, axis: Axis, needs: str) -> str | None:
    argument = repr(axis.name)
    if survey.n_outside and not survey.n_curves:
        return (
            f"All points of {what} lie outside domain=; pass a range of {argument} that has some."
        )
    if not survey.n_curves:
        return (
            f"All values of {what} are missing, or lack their {argument}; "
            "check the selection and the fill values."
        )
    if needs != "points" and not survey.span:
        return (
            f"All points of {what} have the same {argument}, so there are no curves to fit; "
            "pass another argument=."
        )
    with_pairs = np.count_nonzero(survey.sample.counts > 1)
    if with_pairs < _FEWEST_CURVES.get(needs, 0):
        return (
            f"{what} has too few curves to fit: {with_pairs} with a pair of points or more, and "
            f"{_FEWEST_CURVES[needs]} are needed. Add curves, check curve=, or pass a model=."
            + " To fill the gaps of a time series, call ds.frag.fill()."
            * axis.is_time
        )
    return None
