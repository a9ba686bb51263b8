"""The features of a number or a category, and the regression of helpers' scores on them."""

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import apply, whitener
from ..._core.ridge import NormalEquations, mackay_update
from ..likelihood.covariance import toward_mode
from .messages import Messages
from .record import Helper, Panel

#: So that its effect may bend, a number also acts through bumps at these multiples of its standard
#: deviation, less their means for a normal number. Model files rely on both.
_BUMPS = np.array([-1.5, -0.5, 0.5, 1.5])
_BUMP_MEANS = np.exp(-(_BUMPS**2) / 3) / np.sqrt(3)
#: The fit starts as if a feature explained this share of a score's variance.
_FIRST_TAU2 = 0.3
#: The covariance of what the covariates leave is shrunk toward I as if by this many curves.
_SHRINKAGE = 1.0
#: Sweeps over the scores. Each is one of MacKay's updates, which settle in about ten.
_STEPS = 15


def encode(helper: Helper, values: Array) -> Array:
    """Equation (C2): the features x (n, F) of numbers, or of the positions of categories.

    A value that is NaN gets a row of NaN.
    """
    if helper.kind == "category":
        x = values[:, None] == np.arange(len(helper.levels))
    else:
        mean, deviation = map(float, helper.levels)
        s = (values[:, None] - mean) / deviation
        x = np.hstack([s, np.exp(-((s - _BUMPS) ** 2)) - _BUMP_MEANS])
    return np.where(np.isnan(values)[:, None], np.nan, x)


def fit_score_effects(messages: Messages, panel: Panel, first: int) -> tuple[Array, Array]:
    """Equation (C13): fit B as if curves were independent, and return it with E of (C7).

    Each score from the `first` on has a ridge for each covariate. The covariance Sigma = R R' of
    z - B'x is fitted alongside, so that a curve's weight reflects what is left unexplained.
    """
    Q = messages.v.shape[1]
    x = panel.features()
    B = np.zeros((x.shape[1], Q))
    if not panel.covariates or first == Q:
        return B, np.zeros((len(panel.covariates), Q, Q))
    group = np.concatenate([np.full(each.shape[1], j) for j, each in enumerate(panel.covariates)])
    tau2 = np.full(B.shape, _FIRST_TAU2)
    R = np.eye(Q)
    for _ in range(_STEPS):
        white = whitener((messages.A @ R).mT)
        A = white @ messages.A
        residual = apply(white, messages.about(x @ B).v)
        for k in range(first, Q):
            a = A[:, :, k]
            XtX = x.T @ (x * np.sum(a**2, axis=1, keepdims=True))
            Xty = x.T @ np.sum(a * residual, axis=1) + XtX @ B[:, k]
            ridge = mackay_update(NormalEquations(XtX, Xty), group, tau2[:, k])
            residual -= a * (x @ (ridge.b - B[:, k]))[:, None]
            B[:, k] = ridge.b
            tau2[:, k] = ridge.tau2
        g = apply(A.mT, residual)
        stacked = A.reshape(-1, Q)
        R = toward_mode(np.eye(Q), R, g.T @ g, stacked.T @ stacked, _SHRINKAGE)
    E = [_explained(each, B[group == j]) for j, each in enumerate(panel.covariates)]
    return B, np.array(E)


def _explained(x: Array, B: Array) -> Array:
    """Return the mean square of one covariate's effect, over the curves that have it."""
    effect = x[~np.isnan(x[:, 0])] @ B
    return effect.T @ effect / max(len(effect), 1)
