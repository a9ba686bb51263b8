"""Functional principal components of fragments."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import _keywords
from .._chunks import Block, Output
from .._core.arrays import Array, interpolate, trapezoid_weights
from .._core.linear import weighted_sums
from .._curves.paper.eigen import principal_components
from .._curves.predictor import Options
from .._docstrings import CURVES, with_parameters
from .._labels.attributes import recorded
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.read.variable import CurveVariable, Label
from .._labels.write import results
from .._labels.write.cf import attrs_on_scale, derived_attrs
from .._labels.write.grid import Grid, GridLike
from .._labels.write.points_by_curve import common_grid
from .._model.model import Model
from .._run.match import asked_context
from .._run.outputs import output_options, unavailable
from .._run.prepare import prepare
from .._run.task import Task, blocks_for
from .._types import Distance, DomainLike, Names, TransformLike

_SUFFIXES = ("score", "score_stderr", "eigenvalue", "eigenfunction", "mean")


@with_parameters(CURVES)
def scores(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    n_components: int | float = 0.95,
    model: Model | None = None,
    method: str | None = None,
    using: Names | None = None,
    neighbours: int | tuple[int, int] | None = None,
    domain: DomainLike = None,
    transform: TransformLike = None,
    max_gap: Distance | None = None,
) -> xr.Dataset:
    """Find the principal components of the whole domain, and each fragment's scores on them.

    A score is the integral of the reconstructed curve, less the mean, against an eigenfunction.
    By default that is its conditional expectation given the fragment. The scores are lazy if
    the input is chunked.

    Parameters
    ----------
    {data, var, curve, argument}
    grid : int or array, optional
        The points of the mean and the eigenfunctions. The scores do not depend on it.
    n_components : int or float
        How many components, or the fraction of variance that they must hold.
    {model, method, using, neighbours, domain}
    transform : "log", "sqrt" or "asinh", or a dict of such by variable, optional
        The scale on which the curves are modelled. All results are on that scale.
    {max_gap}

    Returns
    -------
    Dataset
        For a variable ``x``, with ``component`` counted from 1:

        - ``x_score`` and ``x_score_stderr``, by curve and component.
        - ``x_eigenvalue``, by component.
        - ``x_eigenfunction``, by component and argument. They are orthonormal; along dates and
          durations, integrals are in seconds.
        - ``x_mean``, on the argument.

        A variable or label with fewer components than another has NaN for the rest.

    Examples
    --------
    >>> xfrag.scores(ds, model=model, n_components=2).value_score.shape
    (100, 2)
    """
    context = asked_context(using, neighbours, model)
    targets = find(data, var, curve, argument, context.using)
    for target in targets:
        results.check_names(
            target.name,
            ["component", *(f"{target.name}_{each}" for each in _SUFFIXES)],
            target.dataset,
        )
    count = _keywords.components(n_components)
    if count is None or isinstance(count, str):
        raise ValueError("scores takes a whole number or a fraction as n_components.")
    output = output_options(targets, max_gap, False, None, None)
    targets, made, tasks = prepare(
        targets,
        common_grid(grid, targets[0]),
        method,
        model,
        Options(),
        context,
        output,
        domain=domain,
        transform=transform,
    )
    assert isinstance(made, Grid)

    found = [
        [principal_components(task.process, count) if task else None for task in by_label]
        for by_label in tasks
    ]
    size = max(len(each[0]) for by_label in found for each in by_label if each)
    variables: dict[str, xr.Variable] = {}
    for target, label_tasks, by_label in zip(targets, tasks, found, strict=True):
        parts = (
            _arrays(target, made, size, *each)
            for each in zip(target.counted_labels(), label_tasks, by_label, strict=True)
        )
        variables |= _variables(target, *zip(*parts, strict=True))
    out = results.dataset(targets, made, variables, "scores")
    out.attrs = recorded(
        out.attrs, [task.record for by_label in tasks for task in by_label if task]
    )
    return out.assign_coords(
        component=(
            "component",
            np.arange(1, size + 1, dtype=np.int32),
            {"long_name": "principal component"},
        )
    )


def _arrays(
    target: CurveVariable,
    grid: Grid,
    size: int,
    label: Label,
    task: Task | None,
    found: tuple[Array, Array] | None,
) -> list[Any]:
    """Return one label's arrays, in the order of `_SUFFIXES`."""
    wanted = dict.fromkeys(_SUFFIXES[:2], Output((size,), target.dtype))
    values, curves = np.full(size, np.nan), np.full((size + 1, len(grid.points)), np.nan)
    work: Callable[[Block], list[Array]] = partial(unavailable, wanted)
    if task and found:
        task = replace(task, transform="") if task.transform else task
        process, count = task.process, len(found[0])
        functions = np.pad(found[1], [(0, 0), (0, size - count)], constant_values=np.nan)
        work = partial(_score_block, task, functions * trapezoid_weights(process.grid)[:, None])
        values[:count], inside = found[0], process.in_range(grid.points)
        curves[:, inside] = interpolate(
            process.grid, np.c_[functions, process.mean], grid.points[inside]
        ).T
    curves = grid.arranged(curves).astype(target.dtype)
    per_curve = blocks_for(task, grid, target, label).map(work, list(wanted.values()))
    return [*per_curve, values.astype(target.dtype), curves[:-1], curves[-1]]


def _variables(target: CurveVariable, *parts: Sequence[Any]) -> dict[str, xr.Variable]:
    along, name = target.axis.name, target.name
    meanings = (
        "principal component score",
        "standard error of the score",
        "eigenvalue",
        "eigenfunction",
        "mean",
    )
    dims = (["component"],) * 3 + (["component", along], [along])
    modelled = attrs_on_scale(name, target.array.attrs, target.transform)
    out = {}
    for suffix, meaning, field_dims, arrays in zip(_SUFFIXES, meanings, dims, parts, strict=True):
        # Scores have the root of the argument's units in them, which CF cannot write.
        attrs = derived_attrs(name, modelled, meaning, int(suffix == "mean"))
        out[f"{name}_{suffix}"] = results.by_label(
            target, arrays, field_dims, attrs, "score" in suffix
        )
    out[f"{name}_score"].attrs["ancillary_variables"] = f"{name}_score_stderr"
    return out


def _score_block(task: Task, weights: Array, block: Block) -> list[Array]:
    """Return the sums of the centred curves with `weights` (G, k), and their errors."""
    curves, process = task.curves(block), task.process
    value, stderr = np.full((2, len(curves), weights.shape[1]), np.nan, task.dtype)
    for rows, each in task.estimates(
        block, curves, process.observed(curves, task.max_gap), process.grid
    ):
        sums = weighted_sums(each._replace(value=each.value - process.mean), weights)
        value[rows] = sums.value
        stderr[rows] = np.sqrt(sums.variance)
    return [value, stderr]
