"""Fit each label of each variable."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._core.arrays import Range
from .._curves import fitting
from .._curves.context.fit import fit_context
from .._curves.extension import extended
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
from .context import ContextRequest, HelperFits, context_sample
from .passes import Passes


@one_thread()
def fit_all(
    targets: Sequence[CurveVariable],
    method: str,
    options: Options,
    request: ContextRequest,
    one_domain: bool = True,
    warned: set[str] | None = None,
) -> list[Contents]:
    """Fit every label of every target."""
    method = request.method(method)
    for target in targets:
        check_layout(target, method)
        if any(request.neighbours):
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
    fitted: HelperFits = {
        (target.name, label, None): processes.get((number, label))
        for number, target in enumerate(targets)
        for label in target.labels()
    }
    fits: list[dict[Label, Fit]] = [{} for _ in targets]
    for (number, label), alone in processes.items():
        context = None
        if request:
            sources, helpers, panel = context_sample(
                targets[number], label, request, fitted, passes.warned
            )
            context = fit_context(sources, alone, helpers, panel)
        fits[number][label] = Fit(_on_domain(alone, targets[number].domain), context)
    return [Contents(_header(target), each) for target, each in zip(targets, fits, strict=True)]


def _on_domain(process: Process, domain: Range) -> Process:
    low, high = np.where(np.isinf(domain), process.grid[[0, -1]], domain)
    return extended(process, low, high)


def _header(target: CurveVariable) -> Header:
    return Header(
        target.name,
        target.axis,
        descriptive(target.array.attrs),
        descriptive(target.argument.attrs),
        {str(dim): labels_of(target.dataset[dim]) for dim in target.label_dims},
        target.domain,
        target.transform,
    )


def check_layout(target: CurveVariable, method: str) -> None:
    if method != AUTO and METHODS[method].shared_only and target.shared is None:
        raise ValueError(
            f"{method} needs a shared coordinate, but each curve of {target.name!r} has its own "
            f"{target.axis.name!r}. Use another method, or put the curves on one coordinate, as "
            "xfrag.from_dataframe(..., layout='shared') does."
        )
