"""The two passes over the data that fitting takes, for all variables and labels at once."""

import warnings
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from . import _chunks
from ._labels.target import Label, Target
from ._numerics.sums import Binning, Sums
from ._numerics.survey import Survey

#: The number of a target, and one of its labels.
Key = tuple[int, Label]

#: How many curves must have a pair of points: to fit, and to fit with a fold left out.
_FEWEST_CURVES = {"pairs": 3, "folds": 5}


def survey(
    targets: Sequence[Target], needs: str = "pairs", one_domain: bool = True
) -> dict[Key, Survey]:
    """Make the first pass, and keep the labels that have what the caller `needs`.

    That is "points", "range", "pairs" or "folds". All labels of a variable get the same
    domain, and with `one_domain` so do all variables.
    """
    keys = [(number, label) for number, each in enumerate(targets) for label in each.labels()]
    found = _chunks.summarise(
        [(targets[number].blocks(label), Survey.of) for number, label in keys]
    )
    surveys: dict[Key, Survey] = {}
    for number, target in enumerate(targets):
        own = {key: each for key, each in zip(keys, found, strict=True) if key[0] == number}
        lacks = {
            key: lack for key, each in own.items() if (lack := _lack(each, target, key[1], needs))
        }
        if len(lacks) == len(own):
            raise ValueError(next(iter(lacks.values())))
        if lacks:
            warnings.warn(
                f"{len(lacks)} of {len(own)} labels cannot be fitted and come out as NaN. "
                + next(iter(lacks.values())),
                stacklevel=3,
            )
        for key in own:
            if key not in lacks:
                shared = target.shared
                surveys[key] = (
                    own[key] if shared is None else own[key].including(shared[~np.isnan(shared)])
                )

    groups = (
        [list(surveys)]
        if one_domain
        else [[k for k in surveys if k[0] == n] for n in range(len(targets))]
    )
    for group in groups:
        domain = reduce(Survey.spanning, (surveys[key] for key in group))
        surveys |= {key: surveys[key].spanning(domain) for key in group}
    return surveys


def sums(targets: Sequence[Target], binnings: Mapping[Key, Binning]) -> dict[Key, Sums]:
    """Make the second pass."""
    jobs = [
        (targets[number].blocks(label), each.sums) for (number, label), each in binnings.items()
    ]
    return dict(zip(binnings, _chunks.summarise(jobs), strict=True))


def _lack(survey: Survey, target: Target, label: Label, needs: str) -> str | None:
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
        )
    return None
