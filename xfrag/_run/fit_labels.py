"""Fit each label of each variable."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._core.arrays import Range
from .._curves import fitting
from .._curves.context.fit import fit_context
from .._curves.context.record import Context
from .._curves.extension import extended
from .._curves.fit import Fit
from .._curves.fitting import Pending
from .._curves.methods import AUTO, METHODS
from .._curves.predictor import Options
from .._curves.process import Process
from .._labels.read.helpers import seconds_of_curves
from .._labels.read.variable import CurveVariable
from .._labels.values import labels_of
from .._model.contents import Contents
from .._model.header import Header, descriptive
from .._threads import one_thread
from .context import ContextRequest
from .context_samples import HelperFits, Sample, on_context_samples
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
    contents = []
    for number, target in enumerate(targets):
        alone = {label: each for (whose, label), each in processes.items() if whose == number}
        contexts = {}
        if request and alone:
            works = {label: partial(_fit_context, each) for label, each in alone.items()}
            contexts = on_context_samples(target, works, request, fitted, passes.warned)
        fits = {
            label: Fit(_on_domain(each, target.domain), contexts.get(label))
            for label, each in alone.items()
        }
        contents.append(Contents(_header(target), fits))
    return contents


def _fit_context(alone: Process, sample: Sample) -> Context:
    return fit_context(sample.sources, alone, sample.helpers, sample.panel)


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
