"""The two passes over the data that fitting takes, for all variables and labels at once."""

import warnings
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from .. import _chunks
from .._labels.variable import CurveVariable, Label
from .._numerics.data.sums import Binning, Sums
from .._numerics.data.survey import Survey
from .alerts import warn_of_mistakes

#: The number of a target, and one of its labels.
Key = tuple[int, Label]

#: How many curves must have a pair of points: to fit, and to fit with a fold left out.
_FEWEST_CURVES = {"pairs": 3, "folds": 5}


def survey(
    targets: Sequence[CurveVariable],
    needs: str = "pairs",
    one_domain: bool = True,
    warned: set[str] | None = None,
) -> dict[Key, Survey]:
    """Make the first pass, and keep the labels that have what the caller `needs`.

    That is "points", "range", "pairs" or "folds". All labels of a variable get the same
    domain, and with `one_domain` so do variables that span most of it, so that a common
    grid has no holes at its ends.
    """
    keys = [(number, label) for number, each in enumerate(targets) for label in each.labels()]
    found = _chunks.summarise(
        [(targets[number].blocks(label), Survey.of) for number, label in keys]
    )
    surveys, lacks = {}, []
    warned = set() if warned is None else warned
    for (number, label), each in zip(keys, found, strict=True):
        shared = targets[number].shared
        if reason := lack(each, targets[number], label, needs):
            lacks.append(reason)
        else:
            warn_of_mistakes(warned, targets[number], each)
            surveys[number, label] = (
                each if shared is None else each.including(shared[~np.isnan(shared)])
            )
    if not surveys:
        raise ValueError(lacks[0])
    if lacks:
        warnings.warn(
            f"{len(lacks)} of {len(keys)} variables or labels cannot be fitted and come out as "
            f"NaN. {lacks[0]}",
            stacklevel=3,
        )

    everything = reduce(Survey.spanning, surveys.values())
    for number in {number for number, _ in surveys}:
        own = [key for key in surveys if key[0] == number]
        domain = reduce(Survey.spanning, (surveys[key] for key in own))
        if one_domain and domain.span >= 0.8 * everything.span:
            domain = everything
        surveys |= {key: surveys[key].spanning(domain) for key in own}
    return surveys


def extent(surveys: Mapping[Key, Survey]) -> tuple[float, float]:
    return min(each.low for each in surveys.values()), max(each.high for each in surveys.values())


def sums(targets: Sequence[CurveVariable], binnings: Mapping[Key, Binning]) -> dict[Key, Sums]:
    """Make the second pass."""
    jobs = [
        (targets[number].blocks(label), each.sums) for (number, label), each in binnings.items()
    ]
    return dict(zip(binnings, _chunks.summarise(jobs), strict=True))


def lack(survey: Survey, target: CurveVariable, label: Label, needs: str) -> str | None:
    what, argument = target.describe(label), repr(target.axis.name)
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
            * target.axis.is_time
        )
    return None
