"""Fit each label of each variable."""

from collections.abc import Sequence
from functools import partial

from .._curves import fitting
from .._curves.context.fit import fit_context
from .._curves.fit import Fit
from .._curves.fitting import Pending
from .._curves.methods import AUTO, METHODS
from .._curves.predictor import Options
from .._curves.process import Process
from .._labels.read.helpers import seconds_of_curves
from .._labels.read.variable import CurveVariable, Label
from .._labels.values import labels_of
from .._model.contents import Contents
from .._model.header import Header, descriptive
from .._threads import one_thread
from .context import ContextRequest, context_sample
from .passes import Passes


@one_thread()
def fit_all(
    targets: Sequence[CurveVariable],
    method: str,
    options: Options,
    asked: ContextRequest,
    one_domain: bool = True,
    warned: set[str] | None = None,
) -> list[Contents]:
    """Fit every label of every target."""
    method = asked.method(method)
    for target in targets:
        check_layout(target, method)
        if any(asked.neighbours):
            seconds_of_curves(target)
    passes = Passes(targets, one_domain=one_domain, warned=set() if warned is None else warned)
    processes = passes.first(lambda _: partial(fitting.begin, method, options=options))
    processes |= passes.second(
        {
            key: (each.binning, partial(fitting.finish, each, options))
            for key, each in processes.items()
            if isinstance(each, Pending)
        }
    )
    fitted: dict[tuple[str, Label], Process | None] = {
        (target.name, label): processes.get((number, label))
        for number, target in enumerate(targets)
        for label in target.labels()
    }
    fits = {key: Fit(process) for key, process in processes.items()}
    for (number, label), alone in processes.items() if asked else ():
        wanted, helpers, around = context_sample(targets[number], label, asked, fitted)
        fits[number, label] = Fit(alone, fit_context(wanted, alone, helpers, around))
    return [
        Contents(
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
