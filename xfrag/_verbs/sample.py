"""Draw whole curves given their fragments."""

from functools import partial

import xarray as xr

from .. import _keywords
from .._chunks import Output
from .._core.draws import stream_of
from .._docstrings import CURVES, with_parameters
from .._labels.attributes import storable
from .._labels.read.find import Argument, Data, Dims, find
from .._labels.write import results
from .._labels.write.assemble import assemble, per_point
from .._labels.write.estimate import estimate_variables
from .._labels.write.grid import GridLike
from .._model.model import Model
from .._run.drawn import draw_block
from .._run.match import asked_context
from .._run.model_error import draw_under_models, models_for
from .._run.outputs import output_options, unavailable
from .._run.prepare import prepare
from .._run.task import blocks_for
from .._types import BoundsLike, Direction, Distance, DomainLike, Names, TransformLike


@with_parameters(CURVES)
def sample(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    n_draws: int = 20,
    seed: int | None = None,
    model: Model | None = None,
    using: Names | None = None,
    neighbours: int | tuple[int, int] | None = None,
    domain: DomainLike = None,
    transform: TransformLike = None,
    method: str | None = None,
    n_components: int | float | str | None = None,
    ridge: float | None = None,
    max_steps: int | None = None,
    max_gap: Distance | None = None,
    keep_observed: bool = True,
    bounds: BoundsLike = None,
    monotone: Direction | None = None,
    add_noise: bool = False,
    model_error: bool = False,
) -> xr.Dataset:
    """Draw whole curves given each fragment, for multiple imputation.

    Without `model_error`, the draws have the mean and the standard errors of `reconstruct`, where
    they do not keep a measured value. They are lazy if the input is chunked, and do not depend on
    the chunks.

    Parameters
    ----------
    {data, var, curve, argument, grid}
    n_draws : int
        How many curves to draw for each fragment.
    seed : int, optional
        By default a fresh one, which the result records as an attribute.
    {model, using, neighbours, domain, transform, method, n_components, ridge, max_steps, max_gap}
    keep_observed : bool
        On a shared coordinate or each curve's own points, every draw holds the measured values.
    {bounds, monotone}
    add_noise : bool
        Draw measurements, with their noise, rather than the curve behind them.
    model_error : bool
        Give each draw a mean, effects of covariates and a covariance of its own, as multiple
        imputation requires. No effect is then shrunk away. The curves are read once at the call,
        also with `model`; if they are fewer than those of its fit, they stand in for those.

    Returns
    -------
    Dataset
        The draws of each variable under its own name, on its curve dimensions, ``draw`` and the
        argument. The attribute ``seed`` repeats them.

    Examples
    --------
    >>> xfrag.sample(ds, model=model, n_draws=5, seed=0).value.shape
    (100, 5, 51)
    """
    context = asked_context(using, neighbours, model)
    targets = find(data, var, curve, argument, context.using)
    for target in targets:
        results.check_names(target.name, ["draw"], target.dataset)
    n_draws, seed = _keywords.count(n_draws, "n_draws"), _keywords.seed(seed)
    model_error = _keywords.flag(model_error, "model_error")
    options = _keywords.options(
        targets[0].axis, n_components=n_components, ridge=ridge, max_steps=max_steps
    )
    asked = output_options(targets, max_gap, keep_observed, bounds, monotone)
    targets, made, tasks = prepare(
        targets,
        grid,
        method,
        model,
        options,
        context,
        asked,
        n_draws,
        domain=domain,
        transform=transform,
    )

    variables: dict[str, xr.Variable] = {}
    for target, by_label in zip(targets, tasks, strict=True):
        parts, output = [], Output((n_draws, *made.shape(target)), target.dtype)
        for label, task in zip(target.counted_labels(), by_label, strict=True):
            stream = stream_of(seed, label, target.name)
            if task is None:
                work = partial(unavailable, {"draws": output})
            elif model_error:
                fits = models_for(task, target, label, n_draws, stream)
                work = partial(draw_under_models, task, fits, stream, add_noise)
            else:
                work = partial(draw_block, task, n_draws, stream, add_noise)
            parts += blocks_for(task, made, target, label, n_draws).map(work, [output])
        records = [task.record if task else {} for task in by_label]
        draws = per_point(made, target, parts, {}, ["draw"])
        variables |= estimate_variables(target.array, {"value": draws}, records)
    out = assemble(made, targets, variables, "sample")
    return out.assign_coords(draw=results.draw_coordinate(n_draws)).assign_attrs(
        seed=storable(seed)
    )
