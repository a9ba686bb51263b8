"""Fit a context on top of the fits of each variable alone."""

from collections.abc import Sequence

import numpy as np

from ..._core.calibration import Errors, clearly_better, error_scale
from ..._core.constraints import Constraints
from ..data.survey import Survey
from ..likelihood.conditional import ConditionalMean
from ..likelihood.fit import fit_with_errors
from ..predictor import Options
from ..process import Process
from ..validation.cuts import Split
from ..validation.held_out import held_out_errors
from .effects import fit_effects
from .joint import Joint
from .means import Means
from .predictor import dependence_of
from .record import Context, Panel, Sources
from .trials import CrossValidation, Cuts, helpers_of_cuts
from .variables import count_leading, fit_variables, most_correlated, unexplained
from .window import prior_from_others

#: The least factor on standard errors: a lucky sample must not shrink them to nothing.
_LEAST_SCALE = 0.5


def fit_context(
    sources: Sources, alone: Process, helpers: Sequence[Process], panel: Panel
) -> Context:
    """Fit to consecutive curves, given the fits of the variable and of each helper curve."""
    panel = panel.keep_points(alone.in_range(panel.curves.argument))
    kept = most_correlated(alone, helpers, panel)
    sources = sources._replace(helpers=(*(sources.helpers[h] for h in kept), *sources.covariates))
    panel = panel._replace(helpers=tuple(panel.helpers[h] for h in kept))
    processes, slopes = fit_variables(alone, [helpers[h] for h in kept], panel)
    effects = doubt = None
    means_without: list[Means] = []
    if sources.covariates:
        fitted = fit_effects(processes[0], unexplained(processes, slopes, panel), sources, panel)
        processes = (fitted.process, *processes[1:])
        effects = fitted.effects
        doubt = fitted.doubt
        means, *means_without = fitted.held_out
        panel = panel._replace(means=means)
    leading = count_leading(sources, processes, panel)

    trial = CrossValidation(Joint(processes, slopes, leading, doubt), sources, panel, alone)
    errors_alone = held_out_errors(ConditionalMean(alone, Options()), alone, trial.split)
    # A context that does not clearly help would add only the noise of its own estimates.
    if not clearly_better(trial.errors, errors_alone):
        return _dropped(sources, alone, processes[1:])

    without = {"context": errors_alone} | trial.errors_without_each(means_without)
    gains = {title: trial.errors.rmse / errors.rmse for title, errors in without.items()}
    processes = (recalibrated(processes[0], trial.errors, errors_alone), *processes[1:])
    return Context(sources, processes, slopes, leading, trial.dependence, gains, effects, doubt)


def recalibrated(process: Process, errors: Errors, errors_alone: Errors) -> Process:
    """Equation (C17): scale the standard errors to fit the errors on the cuts.

    The cuts flatter the moments, which have seen them. The fit alone, which was calibrated on
    unseen curves, shows by how much.
    """
    s_context = error_scale(errors, _LEAST_SCALE)
    s_alone = error_scale(errors_alone, _LEAST_SCALE)
    s = s_context / min(s_alone, 1.0)
    return process.with_settings(error_scale=(process.settings.error_scale or 1.0) * s)


def _dropped(sources: Sources, alone: Process, helpers: Sequence[Process]) -> Context:
    """Return a context under which curves are reconstructed as if alone."""
    titles = ["context", "neighbours"] if any(sources.neighbours) else ["context"]
    titles += [each.title for each in sources.helpers]
    leading = (1, *[0] * len(helpers))
    return Context(sources, (alone, *helpers), None, leading, None, dict.fromkeys(titles, 1.0))


def refitted_errors(
    sources: Sources,
    helpers: Sequence[Process],
    panel: Panel,
    training: Survey,
    split: Split,
    constraints: Constraints,
) -> Errors:
    """Fit to the curves of `training`, whose positions are rows of `panel`, and score `split`."""
    alone, _ = fit_with_errors(training, Options())
    in_training = np.isin(panel.curves.owner, training.position)
    context = fit_context(sources, alone, helpers, panel.keep_points(in_training))
    kept = [sources.helpers.index(each) for each in context.sources.curves]
    panel = context.with_means(panel._replace(helpers=tuple(panel.helpers[h] for h in kept)))
    joint = Joint.of(context)
    dependence = dependence_of(context, joint.Q)
    prior = prior_from_others(dependence, joint.messages_of(panel), panel, sources.neighbours)
    cuts = Cuts(joint, split, helpers_of_cuts(panel, split, alone), panel.means)
    return cuts.errors(prior, constraints)
