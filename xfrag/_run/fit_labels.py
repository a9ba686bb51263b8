"""Fit each label of each variable."""

from collections.abc import Sequence
from dataclasses import replace

from .._labels.helpers import seconds_of_curves
from .._labels.values import labels_of
from .._labels.variable import CurveVariable, Label
from .._model.header import Header, descriptive
from .._model.model import Model
from .._numerics import fitting
from .._numerics.context.fit import fit_context
from .._numerics.estimate import NeedsSums, Options
from .._numerics.methods import AUTO, METHODS
from .._numerics.process import Process
from .._threads import one_thread
from . import passes
from .context import Asked, context_sample


@one_thread()
def fit_all(
    targets: Sequence[CurveVariable],
    method: str,
    options: Options,
    asked: Asked,
    one_domain: bool = True,
    warned: set[str] | None = None,
) -> list[Model]:
    """Fit every label of every target."""
    method = asked.method(method)
    for target in targets:
        check_layout(target, method)
        if any(asked.neighbours):
            seconds_of_curves(target)
    surveys = passes.survey(targets, one_domain=one_domain, warned=warned)
    begun = {key: fitting.begin(method, each, options) for key, each in surveys.items()}
    waiting = {key: each.binning for key, each in begun.items() if isinstance(each, NeedsSums)}
    sums = passes.sums(targets, waiting)
    fits: dict[passes.Key, Process] = {
        key: each.finish(sums[key]) if isinstance(each, NeedsSums) else each
        for key, each in begun.items()
    }
    fitted: dict[tuple[str, Label], Process | None] = {
        (target.name, label): fits.get((number, label))
        for number, target in enumerate(targets)
        for label in target.labels()
    }
    for (number, label), alone in fits.items() if asked else ():
        wanted, helpers, around = context_sample(targets[number], label, asked, fitted)
        context = fit_context(wanted, alone, helpers, around, surveys[number, label])
        fits[number, label] = replace(alone, context=context)
    return [
        Model._of(
            Header(
                target.name,
                target.axis,
                descriptive(target.array.attrs),
                descriptive(target.argument.attrs),
                {str(dim): labels_of(target.dataset[dim]) for dim in target.label_dims},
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
