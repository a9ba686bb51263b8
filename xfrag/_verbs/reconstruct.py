"""Turn fragments into whole curves."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import _keywords
from .._chunks import Block, Output
from .._labels import results
from .._labels.find import Argument, Data, Dims, find
from .._labels.grid import Grid, GridLike
from .._labels.variable import CurveVariable
from .._model.model import Model
from .._numerics.methods import METHODS
from .._run.prepare import prepare
from .._run.task import Task, Whole

_SUFFIXES = ("stderr", "noise_variance", "source", "n_components")


def reconstruct(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    method: str | None = None,
    model: Model | None = None,
    mean_bandwidth: Any = None,
    covariance_bandwidth: Any = None,
    shrinkage: float | None = None,
    n_basis: int | None = None,
    n_components: int | float | str | None = None,
    ridge: float | None = None,
    max_steps: int | None = None,
    max_gap: Any = None,
    keep_observed: bool = True,
) -> xr.Dataset:
    """Reconstruct whole curves from fragments, with standard errors.

    The result is lazy if the input is chunked. Without `model`, the fit runs at once.

    Parameters
    ----------
    data : Dataset or DataArray
        Curves on a shared coordinate, padded with NaN, or as a CF ragged array.
    var : str, optional
        The variable. By default, each numeric variable that holds curves.
    curve : str or list of str, optional
        The dimension that counts the curves, or several to pool. Any other dimension is
        fitted label by label.
    argument : str or DataArray, optional
        What the curves are a function of: a coordinate that all share, or a variable shaped
        like the values.
    grid : int or array, optional
        The points of the result, or their number. By default the shared coordinate, else 51
        equal steps over the observed range.
    method : str, optional
        As for `fit`. The default is the model's own, else "auto".
    model : Model, optional
        Use these moments instead of fitting.
    mean_bandwidth, covariance_bandwidth, shrinkage, n_basis : optional
        As for `fit`.
    n_components : int, float or "gcv", optional
        For the paper's methods and PACE: a number, a fraction of variance, or (the default)
        cross-validated for each missing part.
    ridge : float, optional
        For KRAUS: what is added to the diagonal. By default cross-validated.
    max_steps : int, optional
        For the paper's methods: stop iterating after so many steps (the paper takes 3), and
        leave the rest NaN. By default, go on until the curve is whole.
    max_gap : float or duration, optional
        Points further apart than this lie in separate observed intervals.
    keep_observed : bool
        With a shared coordinate, return measured values unchanged rather than denoised.

    Returns
    -------
    Dataset
        For a variable ``x``: ``x``, ``x_stderr`` and ``x_source`` on the curve dimensions and
        the argument, ``x_noise_variance`` on the argument, and ``x_n_components`` on the
        curves if the method truncates.

    Examples
    --------
    >>> out = xfrag.reconstruct(ds)
    >>> out.value.shape, bool(out.value.notnull().all())
    ((100, 51), True)
    """
    targets = find(data, var, curve, argument)
    for target in targets:
        results.check_names(target, (f"{target.name}_{each}" for each in _SUFFIXES))
    options = _keywords.options(
        targets[0].axis,
        mean_bandwidth=mean_bandwidth,
        covariance_bandwidth=covariance_bandwidth,
        shrinkage=shrinkage,
        n_basis=n_basis,
        n_components=n_components,
        ridge=ridge,
        max_steps=max_steps,
    )
    targets, made, tasks = prepare(targets, grid, method, model, options, max_gap, keep_observed)

    variables: dict[str, xr.Variable] = {}
    for target, own in zip(targets, tasks, strict=True):
        variables |= _variables(target, own, made)
    out = results.dataset(targets, made, variables, "reconstruct")
    out.attrs = results.recorded(out.attrs, [task.record for own in tasks for task in own if task])
    return out


def _variables(
    target: CurveVariable, tasks: list[Task | None], grid: Grid
) -> dict[str, xr.Variable]:
    width, dtype, along = len(grid.labels), target.dtype, [target.axis.name]
    outputs = [Output((width,), each) for each in (dtype, dtype, np.int8)] + [Output((), np.int32)]
    parts, noise = [], []
    for label, task in zip(target.labels(), tasks, strict=True):
        work = task.whole if task else partial(_nothing, width, dtype)
        parts.append(target.blocks(label, width).map(work, outputs))
        noise.append(task.noise if task else np.full(width, np.nan))
    value, stderr, source, n_components = zip(*parts, strict=True)

    name, describe = target.name, partial(results.derived_attrs, target.name, target.array.attrs)
    helpers = {
        f"{name}_stderr": results.by_label(target, stderr, along, results.stderr_attrs(target)),
        f"{name}_noise_variance": results.by_label(
            target,
            [each.astype(dtype) for each in noise],
            along,
            describe("noise variance", 2),
            per_curve=False,
        ),
        f"{name}_source": results.by_label(target, source, along, results.source_attrs(target)),
    }
    if any(task and "n_components" in METHODS[task.method].takes for task in tasks):
        attrs = describe("number of components", 0)
        helpers[f"{name}_n_components"] = results.by_label(target, n_components, [], attrs)
    attrs = results.recorded(
        results.value_attrs(target), [task.record if task else {} for task in tasks]
    )
    attrs["ancillary_variables"] = " ".join(helpers)
    return {name: results.by_label(target, value, along, attrs), **helpers}


def _nothing(width: int, dtype: np.dtype[Any], block: Block) -> Whole:
    return Whole.unavailable(len(block.curves), width, dtype)
