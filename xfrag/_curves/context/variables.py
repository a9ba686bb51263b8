"""Which variables enter the joint model, with which moments, and with how many leading scores."""

from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array, interpolate
from ..data.curves import Curves
from ..data.survey import LONGEST
from ..effects.remainder import fit_remainder
from ..likelihood.conditional import ConditionalMean
from ..predictor import Options
from ..process import Process
from .dependence import Runs
from .joint import Joint, expected_scores
from .record import Panel, Sources
from .same_point import fit_slopes, helper_values

#: Time grows with the cube of the number of scores. So there are limits on the helper curves, on
#: the leading scores of one variable, and on those of all helper curves together.
_MOST_HELPERS = 4
_LEADING = 6
_HELPER_LEADING = 12
#: A score is fleeting if this share of its variance is new in each curve.
_FLEETING = 0.8
#: Long curves are thinned to runs of this many points, which still show their rough part.
_RUN_OF_POINTS = 8


def most_correlated(alone: Process, helpers: Sequence[Process], panel: Panel) -> Array:
    """Equation (C11): the positions of the helper curves of the greatest strength, in order."""
    if len(helpers) <= _MOST_HELPERS:
        return np.arange(len(helpers))
    variable = _predictor(alone)
    deviation = np.linalg.norm(variable.root[:, :_LEADING], axis=0)
    weighted = expected_scores(variable, panel.curves)[:, :_LEADING] * deviation
    strength = []
    for helper, curves in zip(helpers, panel.helpers, strict=True):
        xi = expected_scores(_predictor(helper), curves)[:, :_LEADING]
        strength.append(np.linalg.norm(weighted.T @ xi))
    return np.sort(np.argsort(strength)[::-1][:_MOST_HELPERS])


def fit_variables(
    alone: Process, helpers: Sequence[Process], panel: Panel
) -> tuple[tuple[Process, ...], Array | None]:
    """Return the `processes` and `slopes` of a `Context`.

    What the helpers explain at the same point is taken out, and the remainder is fitted again.
    """
    if not helpers:
        return (alone,), None
    variable = _predictor(alone)
    helpers = [_equally_weighted(each) for each in helpers]
    curves = panel.curves.in_runs(LONGEST, _RUN_OF_POINTS)
    w = _smooth_parts(helpers, panel, curves)
    beta = fit_slopes(variable, curves, w)
    if beta is None:
        return (variable.process, *helpers), None

    remainder = fit_remainder(alone.grid, curves, _explained(alone.grid, beta, w, curves))
    beta = interpolate(alone.grid, beta, remainder.grid, axis=1)
    return (_equally_weighted(remainder), *helpers), beta


def unexplained(processes: Sequence[Process], slopes: Array | None, panel: Panel) -> Curves:
    """Return the curves less what the helpers explain at the same point."""
    curves = panel.curves.in_runs(LONGEST, _RUN_OF_POINTS)
    if slopes is None:
        return curves
    w = _smooth_parts(processes[1:], panel, curves)
    return curves.with_values(curves.value - _explained(processes[0].grid, slopes, w, curves))


def _smooth_parts(helpers: Sequence[Process], panel: Panel, curves: Curves) -> Array:
    pairs = zip(helpers, panel.helpers, strict=True)
    return np.array([helper_values(_predictor(process), each, curves) for process, each in pairs])


def _explained(grid: Array, beta: Array, w: Array, curves: Curves) -> Array:
    return np.sum(interpolate(grid, beta, curves.argument, axis=1) * w, axis=0)


def count_leading(sources: Sources, processes: Sequence[Process], panel: Panel) -> tuple[int, ...]:
    """Return how many scores of each process are leading ones."""
    rank, *helper_ranks = (ConditionalMean(each, Options()).root.shape[1] for each in processes)
    count = min(_LEADING, rank)
    if not sources.helpers:
        return (_count_lasting(Joint(processes, None, [count]), panel),)
    share = min(_LEADING, _HELPER_LEADING // max(len(helper_ranks), 1))
    return (count, *(min(share, each) for each in helper_ranks))


def _count_lasting(joint: Joint, panel: Panel) -> int:
    """Count the scores up to the last that is not fleeting. The others would only cost time."""
    c = Runs(joint.messages_of(panel), panel.time, neighbours=True).diagonal_terms()
    lasting = np.flatnonzero(c[0] / c.sum(axis=0) < _FLEETING)
    return int(lasting.max(initial=0)) + 1


def _equally_weighted(process: Process) -> Process:
    """The joint solve weighs all curves alike, so the slopes must be fitted that way too."""
    return process.with_settings(own_roughness=None)


def _predictor(process: Process) -> ConditionalMean:
    return ConditionalMean(_equally_weighted(process), Options())
