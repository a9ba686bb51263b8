"""Fit a context on top of the fits of each variable alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core.arrays import Array, interpolate
from ..._core.calibration import Errors, clearly_better, error_scale
from ..._core.constraints import Constraints
from ..data.survey import LONGEST, Survey, fold_of
from ..likelihood.conditional import ConditionalMean
from ..likelihood.fit import fit_with_errors
from ..predictor import Options
from ..process import Process
from ..validation.cuts import Split, cut
from ..validation.held_out import held_out_errors
from .covariates import features, regress
from .dependence import Runs
from .joint import Joint, Message, expected_scores
from .predictor import independent
from .record import Context, Dependence, Panel
from .same_point import fit_slopes, helper_values
from .trials import Cuts, helpers_of_cuts
from .window import prior_from_others

#: Leading scores of the variable itself, and of all its helper curves together.
_LEADING, _HELPER_LEADING = 6, 12
#: Of more helper curves, those most correlated with the variable are kept. Time grows with the
#: cube of their number.
_MOST_HELPERS = 4
#: Candidates for how many curves the independence of the scores counts as.
_SHRINKAGES = (np.inf, 64.0, 16.0, 4.0, 1.0)
_FOLDS = 3
#: A score is fleeting if this share of its variance is new in each curve.
_FLEETING = 0.8
#: Enough cuts to see a gain of a few percent.
_CUTS = 1000


def fit_context(
    asked: Context, alone: Process, helpers: Sequence[Process], around: Panel
) -> Context:
    """Complete `asked`, from consecutive curves and the fits of the variable and its helpers."""
    around = around._replace(curves=around.curves.keep(alone.in_range(around.curves.argument)))
    asked, around = _with_helpers(asked, alone, helpers, around)
    joint = Joint(asked)
    messages = joint.messages(joint.solve(around.curves, around.helpers))
    if not asked.helpers:  # Scores that do not last from curve to curve would only cost time.
        variance = (Runs(messages, around.time, True).separate() ** 2).sum(axis=2)
        white = variance[0] / variance.sum(axis=0)
        lasting = np.flatnonzero(np.r_[True, white[1:] < _FLEETING])
        joint = Joint(asked := replace(asked, leading=(int(lasting[-1]) + 1,)))
        messages = joint.messages(joint.solve(around.curves, ()))
    covariates, dependent = asked.helpers[len(around.helpers) :], any(asked.neighbours)

    def path(kept: Array, prior: Array | None, count: int) -> tuple[Array, list[Dependence]]:
        effects, explained = regress(messages.only(kept), around.covariates, covariates)
        mean = features(around.covariates, len(kept)) @ effects
        runs = Runs(messages.about(mean).only(kept), around.time, dependent)
        prior = runs.separate() if prior is None else prior
        return prior, [
            Dependence(terms, effects, explained) for terms in runs.path(prior, _SHRINKAGES[:count])
        ]

    prior, candidates = path(np.ones(len(around.time), bool), None, len(_SHRINKAGES))
    fold = fold_of(np.arange(len(around.time))) % _FOLDS
    folds = [path(fold != number, prior, len(_SHRINKAGES))[1] for number in range(_FOLDS)]
    repeats = min(8, -(-_CUTS // len(fold)), -(-100 * _CUTS // len(around.curves.value)))
    split = cut(around.curves, alone.settings.max_gap or alone.span, repeats)
    cut_helpers = helpers_of_cuts(around, split, alone)
    cuts = Cuts(joint, split, cut_helpers)

    def priors(
        k: int, data: Panel, messages: Message, neighbours: tuple[int, int]
    ) -> tuple[Array, Array]:
        each = zip(
            *(prior_from_others(own[k], messages, data, neighbours) for own in folds), strict=True
        )
        mean, root = (np.stack(arrays)[fold, np.arange(len(fold))] for arrays in each)
        return mean, root

    errors = [
        cuts.errors(*priors(k, around, messages, asked.neighbours)) for k in range(len(_SHRINKAGES))
    ]
    best = int(np.argmin([each.rmse for each in errors]))
    plain = held_out_errors(ConditionalMean(alone, Options()), alone, split)
    if not clearly_better(errors[best], plain):
        return _unhelpful(asked, alone)

    without = (
        {"neighbours": cuts.errors(*priors(best, around, messages, (0, 0)))} if dependent else {}
    )
    for k, helper in enumerate(asked.helpers):
        data, own_cuts, own_messages = _lacking(around, k), cuts, messages
        if helper.kind == "curve":
            own_messages = joint.messages(joint.solve(data.curves, data.helpers))
            own_cuts = Cuts(
                joint, split, _lacking(around._replace(helpers=tuple(cut_helpers)), k).helpers
            )
        without[helper.title] = own_cuts.errors(*priors(best, data, own_messages, asked.neighbours))
    gains = {
        key: errors[best].rmse / each.rmse for key, each in ({"context": plain} | without).items()
    }

    # These cuts flatter the moments, which have seen them. The fit alone shows by how much.
    own, *others = asked.processes
    scale = error_scale(errors[best], 0.5) / min(error_scale(plain, 0.5), 1.0)
    own = own.with_settings(error_scale=(own.settings.error_scale or 1.0) * scale)
    return replace(asked, processes=(own, *others), dependence=candidates[best], gains=gains)


def _unhelpful(asked: Context, alone: Process) -> Context:
    titles = [
        "context",
        *["neighbours"] * any(asked.neighbours),
        *(each.title for each in asked.helpers),
    ]
    return replace(
        asked,
        processes=(alone, *asked.processes[1:]),
        slopes=None,
        leading=(1, *[0] * (len(asked.leading) - 1)),
        gains=dict.fromkeys(titles, 1.0),
    )


def _lacking(around: Panel, number: int) -> Panel:
    """Return the data with one helper missing throughout."""
    helpers = (
        each.keep(np.full(len(each.value), k != number)) for k, each in enumerate(around.helpers)
    )
    covariates = (
        np.nan * each if k == number else each
        for k, each in enumerate(around.covariates, len(around.helpers))
    )
    return around._replace(helpers=tuple(helpers), covariates=tuple(covariates))


def _with_helpers(
    asked: Context, alone: Process, helpers: Sequence[Process], around: Panel
) -> tuple[Context, Panel]:
    """Choose the helper curves, and take out what they explain at the same point."""
    if helpers:  # The joint solve weighs all curves alike, so the slopes must be fitted that way.
        alone, *helpers = (each.with_settings(own_roughness=None) for each in (alone, *helpers))
    own, *predictors = (ConditionalMean(each, Options()) for each in (alone, *helpers))
    scores = [expected_scores(*each) for each in zip(predictors, around.helpers, strict=True)]
    leading = expected_scores(own, around.curves)[:, :_LEADING] * np.linalg.norm(
        own.root[:, :_LEADING], axis=0
    )
    strength = [np.linalg.norm(leading.T @ each[:, :_LEADING]) for each in scores]
    kept = np.sort(np.argsort(strength)[::-1][:_MOST_HELPERS])
    named = (*(asked.helpers[k] for k in kept), *asked.helpers[len(helpers) :])
    predictors, scores = [predictors[k] for k in kept], [scores[k] for k in kept]
    around, slopes = around._replace(helpers=tuple(around.helpers[k] for k in kept)), None

    if predictors:
        curves = around.curves.in_runs(LONGEST, 8)
        values = helper_values(predictors, scores, curves)
        slopes = fit_slopes(own, curves, values)
    if slopes is not None:
        explained = (interpolate(alone.grid, slopes, curves.argument, axis=1) * values).sum(axis=0)
        rest = fit_with_errors(
            Survey.of(curves.with_values(curves.value - explained)).spanning(
                Survey.of_points(alone.grid[[0, -1]])
            ),
            Options(),
        )[0].with_settings(own_roughness=None)
        slopes, own = (
            interpolate(alone.grid, slopes, rest.grid, axis=1),
            ConditionalMean(rest, Options()),
        )
    each = min(_LEADING, _HELPER_LEADING // max(len(kept), 1))
    counts = (
        min(_LEADING, own.root.shape[1]),
        *(min(each, one.root.shape[1]) for one in predictors),
    )
    processes = tuple(one.process for one in (own, *predictors))
    return replace(asked, helpers=named, processes=processes, slopes=slopes, leading=counts), around


def refitted_errors(
    asked: Context,
    helpers: Sequence[Process],
    around: Panel,
    rest: Survey,
    split: Split,
    constraints: Constraints,
) -> Errors:
    """Fit to the curves of `rest`, whose positions are rows of `around`, and score `split`."""
    alone = fit_with_errors(rest, Options())[0]
    known = around._replace(curves=around.curves.keep(np.isin(around.curves.owner, rest.position)))
    context = fit_context(asked, alone, helpers, known)
    used = [asked.helpers.index(each) for each in context.helpers if each.kind == "curve"]
    around, joint = around._replace(helpers=tuple(around.helpers[k] for k in used)), Joint(context)
    messages = joint.messages(joint.solve(around.curves, around.helpers))
    prior = prior_from_others(
        context.dependence or independent(joint.size, context.helpers),
        messages,
        around,
        context.neighbours,
    )
    return Cuts(joint, split, helpers_of_cuts(around, split, alone)).errors(*prior, constraints)
