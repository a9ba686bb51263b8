"""Fit each label of each variable."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from .._labels.helpers import seconds_of_curves
from .._labels.values import labels_of
from .._labels.variable import CurveVariable, Label
from .._model.header import Header, descriptive
from .._model.model import Model
from .._numerics import fitting
from .._numerics.context.fit import fit_context
from .._numerics.estimate import Options
from .._numerics.fitting import Pending
from .._numerics.methods import AUTO, METHODS
from .._numerics.process import Process
from .._threads import one_thread
from .context import Asked, context_sample
from .passes import Passes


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
    passes = Passes(targets, one_domain=one_domain, warned=set() if warned is None else warned)
    fits = passes.first(lambda _: partial(fitting.begin, method, options=options))
    fits |= passes.second(
        {
            key: (each.binning, partial(fitting.finish, each, options))
            for key, each in fits.items()
            if isinstance(each, Pending)
        }
    )
    fitted: dict[tuple[str, Label], Process | None] = {
        (target.name, label): fits.get((number, label))
        for number, target in enumerate(targets)
        for label in target.labels()
    }
    for (number, label), alone in fits.items() if asked else ():
        wanted, helpers, around = context_sample(targets[number], label, asked, fitted)
        context = fit_context(wanted, alone, helpers, around)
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
