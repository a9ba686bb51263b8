"""Measure how well each method reconstructs the user's own curves."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import _keywords
from .._core.arrays import in_range
from .._core.constraints import Constraints
from .._core.transforms import TRANSFORMS
from .._curves import scoring
from .._curves.context.fit import refitted_errors
from .._curves.data.survey import Survey
from .._curves.methods import AUTO, METHODS
from .._docstrings import CURVES, with_parameters
from .._labels.attributes import storable
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.read.variable import CurveVariable
from .._labels.write import results
from .._labels.write.cf import derived_attrs
from .._run.context import ContextRequest
from .._run.context_samples import Sample, context_sample
from .._run.fit_labels import check_layout
from .._run.frame import framed
from .._run.passes import Key, Passes
from .._types import BoundsLike, Direction, DomainLike, Names, TransformLike


@with_parameters(CURVES)
def validate(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: None = None,
    methods: str | Sequence[str] | None = None,
    using: Names | None = None,
    neighbours: int | tuple[int, int] | None = None,
    domain: DomainLike = None,
    transform: TransformLike = None,
    bounds: BoundsLike = None,
    monotone: Direction | None = None,
    seed: int | None = 0,
) -> xr.Dataset:
    """Hide parts of the curves, and score each method's reconstruction of them.

    The hidden part of a curve copies what is missing from another curve (an end, an inner gap or
    scattered points); failing that, its ends are hidden. Each curve is scored by a fit, tuning
    included, that has seen none of its points. Three baselines stand beside the methods: "mean",
    the mean curve; "nearest", the curve's nearest remaining value; and "linear", straight lines
    between its remaining values. They ignore `transform`, `bounds` and `monotone`.

    It takes one pass over the data, and works on a sample of at most 4,000 curves.

    Parameters
    ----------
    {data, var, curve, argument}
    grid : None
        Scores are taken at the hidden points themselves, so a grid is refused.
    methods : str or list of str, optional
        Any of "auto", "likelihood", "AYesCE", "AYes", "ANoCE", "ANo", "PACE" and "KRAUS". By
        default, all that can take the data.
    {using, neighbours, domain}
    transform : "log", "sqrt" or "asinh", or a dict of such by variable, optional
        The scale on which the curves are modelled. Errors are on the scale of the data, so the
        scores of calls with and without a transform can be compared.
    {bounds, monotone}
    seed : int or None
        Decides the hidden parts and the folds. None takes a fresh seed.

    Returns
    -------
    Dataset
        Along ``method``, any label dimensions, and ``variable`` if there are several:

        - ``rmse`` and ``mae``: the root mean squared and the mean absolute error.
        - ``coverage``: the share of hidden readings within their 95% prediction intervals; NaN for
          the baselines.

        `using` or `neighbours` adds the method "auto with context", to compare with "auto". The
        attribute ``seed`` repeats the scores.

    Examples
    --------
    >>> scores = xfrag.validate(ds, methods="AYesCE")
    >>> scores.rmse.idxmin().item()
    'AYesCE'
    """
    context = ContextRequest.of(using, neighbours)
    targets = find(data, var, curve, argument, context.using)
    targets = framed(targets, domain, transform)
    if grid is not None:
        raise ValueError("validate scores the hidden points where they are; leave grid= out.")
    names, seed = _names(methods, targets), _keywords.seed(seed)
    if context:
        names = list(dict.fromkeys([scoring.WITH_CONTEXT, AUTO, *names]))
    known = _keywords.constraints(bounds, monotone, [each.name for each in targets])

    warned: set[str] = set()

    def work(key: Key) -> Callable[[Survey], np.ndarray]:
        target = targets[key[0]]
        sample = context_sample(target, key[1], context, warned) if context else None
        if sample is not None:
            inside = in_range(sample.panel.curves.argument, *target.domain)
            sample = sample._replace(panel=sample.panel.keep_points(inside))
        return partial(_scores, names, seed, known[target.name], target.transform, sample)

    found = Passes(targets, "folds", one_domain=False, warned=warned).first(work)
    nothing = np.full((len(names), len(scoring.SCORES)), np.nan)
    tables = []
    for number, target in enumerate(targets):
        parts = [found.get((number, label), nothing) for label in target.labels()]
        tables.append(_table(target, parts).assign_coords(method=names))
    out = tables[0]
    if len(tables) > 1:
        along = xr.DataArray([each.name for each in targets], dims="variable")
        out = xr.concat(tables, along, combine_attrs="drop_conflicts")
    return out.assign_attrs(results.provenance(targets, "validate"), seed=storable(seed))


def _scores(
    names: list[str],
    seed: int,
    constraints: Constraints,
    transform: str,
    sample: Sample | None,
    survey: Survey,
) -> np.ndarray:
    scale = TRANSFORMS.get(transform)
    if sample is None:
        return scoring.scores(survey, names, seed, constraints, scale=scale)
    survey = Survey.of(sample.panel.curves).spanning(survey)
    return scoring.scores(
        survey, names, seed, constraints, partial(refitted_errors, *sample), scale
    )


def _names(methods: Any, targets: Sequence[CurveVariable]) -> list[str]:
    if methods is None:
        shared = all(each.shared is not None for each in targets)
        methods = [AUTO, *(name for name, row in METHODS.items() if shared or not row.shared_only)]
    given = [methods] if isinstance(methods, str) else methods
    names = [
        _keywords.method_name(each)
        for each in given
        if each not in (*scoring.BASELINES, scoring.WITH_CONTEXT)
    ]
    for target in targets:
        results.check_names(target.name, ["method"], among=target.label_dims)
        for name in names:
            check_layout(target, name)
    return [*dict.fromkeys(names), *scoring.BASELINES]


def _table(target: CurveVariable, parts: list[np.ndarray]) -> xr.Dataset:
    meanings = ("root mean squared error", 1), ("mean absolute error", 1), ("95% coverage", 0)
    variables = {}
    for column, (score, meaning) in enumerate(zip(scoring.SCORES, meanings, strict=True)):
        attrs = derived_attrs(target.name, target.array.attrs, *meaning, is_error=True)
        columns = [part[:, column] for part in parts]
        variables[score] = results.by_label(target, columns, ["method"], attrs, per_curve=False)
    return xr.Dataset(variables, {dim: target.dataset[dim].variable for dim in target.label_dims})
