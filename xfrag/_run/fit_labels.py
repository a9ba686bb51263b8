"""Fit each label of each variable."""

from collections.abc import Sequence

from .._labels.variable import CurveVariable
from .._model.header import Header, descriptive
from .._model.model import Model
from .._numerics import fitting
from .._numerics.estimate import NeedsSums, Options
from .._numerics.methods import AUTO, METHODS
from .._numerics.process import Process
from . import passes


def fit_all(
    targets: Sequence[CurveVariable], method: str, options: Options, one_domain: bool = True
) -> list[Model]:
    """Fit every label of every target."""
    for target in targets:
        check_layout(target, method)
    surveys = passes.survey(targets, one_domain=one_domain)
    begun = {key: fitting.begin(method, each, options) for key, each in surveys.items()}
    waiting = {key: each.binning for key, each in begun.items() if isinstance(each, NeedsSums)}
    sums = passes.sums(targets, waiting)
    fits: dict[passes.Key, Process] = {
        key: each.finish(sums[key]) if isinstance(each, NeedsSums) else each
        for key, each in begun.items()
    }
    return [
        Model._of(
            Header(
                target.name,
                target.axis,
                descriptive(target.array.attrs),
                descriptive(target.argument.attrs),
                {str(dim): target.dataset[dim].values.copy() for dim in target.label_dims},
            ),
            {label: each for (owner, label), each in fits.items() if owner == number},
        )
        for number, target in enumerate(targets)
    ]


def check_layout(target: CurveVariable, method: str) -> None:
    if method != AUTO and METHODS[method].shared_only and target.shared is None:
        raise ValueError(
            f"{method} needs a shared coordinate, but each curve of {target.name!r} has its own "
            f"{target.axis.name!r}. Use another method, or put the curves on one coordinate, as "
            "xfrag.from_dataframe(..., layout='shared') does."
        )
