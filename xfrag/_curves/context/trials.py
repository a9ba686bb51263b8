"""Score a context on cut curves, whose neighbours and covariates are left as they are."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from ..._core.arrays import Array, nearest
from ..._core.calibration import Errors
from ..._core.constraints import Constraints
from ..._core.estimate import Estimates
from ..constrained import restricted
from ..data.curves import Curves
from ..data.survey import fold_of
from ..predictor import points_of
from ..process import Process
from ..validation.cuts import Split, cut
from ..validation.held_out import compared
from .covariates import fit_score_effects
from .dependence import Runs
from .joint import Joint
from .means import Means
from .messages import Messages, ScorePrior, with_prior
from .record import Dependence, Panel, Sources
from .window import prior_from_others

#: A dependence is scored on curves that it was not fitted to, or the least shrinkage always wins.
_FOLDS = 3
#: Curves are cut repeatedly until there are enough cuts, or points, to see a gain of a few percent.
_CUTS = 1000
_POINTS = 100_000
#: Further cuts of the same curve tell little more.
_MOST_REPEATS = 8


class Cuts:
    """Cut curves, solved once and then scored under any prior.

    `helpers` has a curve for each cut, and `means` are those of the uncut curves.
    """

    def __init__(
        self, joint: Joint, split: Split, helpers: Sequence[Curves], means: Means | None = None
    ) -> None:
        means = means and means.take(split.rows)
        self._joint = joint
        self._split = split
        self._parts = joint.solve(split.known, helpers, split.held.counts, means)

    def errors(self, prior: ScorePrior, constraints: Constraints = Constraints()) -> Errors:
        """Score the cuts, given the prior of the leading scores of each uncut curve."""
        split = self._split
        process = self._joint.variable.process

        def at(points: Array | Curves) -> Estimates:
            for part in self._parts:
                posterior = with_prior(part.solved.posterior, prior.take(split.rows[part.rows]))
                yield part.rows, self._joint.estimate(part, posterior, points_of(points, part.rows))

        return compared(restricted(at, split.held, constraints, process), process, split)


class CrossValidation:
    """The `dependence` with the best of the shrinkages, and its `errors` on the cuts `split`."""

    def __init__(self, joint: Joint, sources: Sources, panel: Panel, alone: Process) -> None:
        self._joint = joint
        self._sources = sources
        self._panel = panel
        self._messages = joint.messages_of(panel)
        self._fold = fold_of(np.arange(len(panel.time))) % _FOLDS
        self.split = _cut_repeatedly(panel.curves, alone)
        self._cut_helpers = helpers_of_cuts(panel, self.split, alone)
        self._cuts = Cuts(joint, self.split, self._cut_helpers, panel.means)

        c, path = self._path(np.ones(len(panel.time), bool))
        paths = [self._path(self._fold != fold, c)[1] for fold in range(_FOLDS)]
        candidates = list(zip(*paths, strict=True))
        errors = [
            self._cuts.errors(self._prior(by_fold, self._messages, panel, sources.neighbours))
            for by_fold in candidates
        ]
        best = int(np.argmin([each.rmse for each in errors]))
        self._by_fold = candidates[best]
        self.dependence = path[best]
        self.errors = errors[best]

    def _path(self, kept: Array, c: Array | None = None) -> tuple[Array, list[Dependence]]:
        """Fit to the curves `kept`, for each shrinkage toward the variances `c`; return both."""
        panel = self._panel
        B, E = fit_score_effects(self._messages.only(kept), panel, self._joint.own)
        centred = self._messages.about(panel.features() @ B)
        runs = Runs(centred.only(kept), panel.time, any(self._sources.neighbours))
        if c is None:
            c = runs.diagonal_terms()
        return c, [Dependence(C, B, E) for C in runs.free_terms(c)]

    def _prior(
        self,
        by_fold: Sequence[Dependence],
        messages: Messages,
        panel: Panel,
        neighbours: tuple[int, int],
    ) -> ScorePrior:
        """Give each curve its prior under the dependence that was fitted without its fold."""
        priors = [prior_from_others(each, messages, panel, neighbours) for each in by_fold]
        rows = np.arange(len(self._fold))
        nu = np.stack([each.nu for each in priors])[self._fold, rows]
        L = np.stack([each.L for each in priors])[self._fold, rows]
        return ScorePrior(nu, L)

    def errors_without_each(self, means: Sequence[Means]) -> dict[str, Errors]:
        """Return the errors with each source missing in turn, by its title.

        `means` are those without each covariate.
        """
        errors = {}
        if any(self._sources.neighbours):
            prior = self._prior(self._by_fold, self._messages, self._panel, (0, 0))
            errors["neighbours"] = self._cuts.errors(prior)
        for h, helper in enumerate(self._sources.curves):
            errors[helper.title] = self._without_curve(h)
        for j, helper in enumerate(self._sources.covariates):
            errors[helper.title] = self._without_covariate(j, means[j])
        return errors

    def _without_curve(self, h: int) -> Errors:
        panel = self._panel._replace(helpers=_emptied(self._panel.helpers, h))
        messages = self._joint.messages_of(panel)
        cuts = Cuts(self._joint, self.split, _emptied(self._cut_helpers, h), panel.means)
        return cuts.errors(self._prior(self._by_fold, messages, panel, self._sources.neighbours))

    def _without_covariate(self, j: int, means: Means) -> Errors:
        covariates = list(self._panel.covariates)
        covariates[j] = np.full(covariates[j].shape, np.nan)
        panel = self._panel._replace(covariates=tuple(covariates), means=means)
        messages = self._joint.messages_of(panel)
        cuts = Cuts(self._joint, self.split, self._cut_helpers, means)
        return cuts.errors(self._prior(self._by_fold, messages, panel, self._sources.neighbours))


def _cut_repeatedly(curves: Curves, process: Process) -> Split:
    repeats = min(_MOST_REPEATS, ceil(_CUTS / len(curves)), ceil(_POINTS / len(curves.value)))
    return cut(curves, process.settings.max_gap or process.span, repeats)


def _emptied(helpers: Sequence[Curves], h: int) -> tuple[Curves, ...]:
    nothing = helpers[h].keep(np.zeros(len(helpers[h].value), bool))
    return (*helpers[:h], nothing, *helpers[h + 1 :])


def helpers_of_cuts(panel: Panel, split: Split, process: Process) -> list[Curves]:
    """Return each cut's helpers, cut alike as often as the data's own gaps hit them too.

    A helper that fails together with the variable would otherwise get credit that it never earns,
    and the standard errors would be fitted to a task that is too easy.
    """
    has_points = panel.curves.counts > 0
    gaps = ~process.observed(panel.curves) & has_points[:, None]
    known = process.observed(split.known)
    helpers = []
    for helper in panel.helpers:
        outlasts = (gaps & process.observed(helper)).any(axis=1)
        # One is added to both counts, so that helpers stay whole where no curve has a gap.
        share_cut = 1 - (outlasts.sum() + 1) / (gaps.any(axis=1).sum() + 1)
        whole = helper.take(split.rows)
        is_spared = np.random.default_rng(0).random(len(whole)) >= share_cut
        is_known = known[whole.owner, nearest(process.grid, whole.argument)]
        helpers.append(whole.keep(is_spared[whole.owner] | is_known))
    return helpers
