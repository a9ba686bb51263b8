"""The variances of the Markov terms with the greatest posterior."""

import numpy as np

from ..._core.arrays import Array
from .terms import Terms

#: Up to so many readings, the likelihood is exact.
_EXACT = 80
#: More are taken in blocks: a run of neighbours, and on each side some that lie ever further out.
_RUN, _FAR = 20, 6
#: So many blocks determine the variances to about a tenth; more would only take time.
_BLOCKS = 32
#: The standard deviation of the prior of each log variance.
_PRIOR_SD = 2.5
#: A priori each term has so many equal shares of the variogram, since most terms turn out small.
_SHARES = 2.0
#: No Newton step changes a log variance by more than this.
_LARGEST_STEP = 2.5
_MOST_STEPS = 25
#: A step that promises to add less than this to the log posterior is not worth taking.
_SETTLED = 0.1
#: The share of its diagonal that is added to a covariance, so that exact trends leave it regular.
JITTER = 1e-10


def fit_terms(t: Array, y: Array, period: float | None) -> Terms:
    """Fit the terms to readings `y` at the ascending steps `t`."""
    terms = Terms.spanning(max(np.quantile(np.diff(t), 0.25), 1), t[-1] - t[0], period)
    blocks = _blocks(len(t))
    G, d = _contrasts(terms, t[blocks], y[blocks])
    if not d.any():  # The blocks missed the few readings that differ.
        extremes = np.array([[y.argmin(), y.argmax()]])
        G, d = _contrasts(terms, t[extremes], y[extremes])
    if not d.any():
        return terms._replace(theta=0 * terms.theta)
    eta0 = _prior_centre(terms, t, y)
    eta = eta0
    objective, inverse = _log_posterior(G, d, eta, eta0)
    for _ in range(_MOST_STEPS):
        step, promise = _newton_step(G, d, inverse, eta, eta0)
        while promise > _SETTLED:
            trial = _log_posterior(G, d, eta + step, eta0)
            if trial[0] > objective:
                break
            step = step / 3
            promise = promise / 3
        if promise <= _SETTLED:
            break
        eta = eta + step
        objective, inverse = trial
    return terms._replace(theta=np.exp(eta))


def _blocks(n: int) -> Array:
    """Return the ranks (blocks, size) of the readings in each block, with its centre first."""
    if n <= _EXACT:
        return np.roll(np.arange(n), n // 2)[None]
    far = np.geomspace(_RUN / 2 + 3, n / 2 - 1, _FAR).round().astype(int)
    offsets = np.r_[0 : _RUN // 2, -(_RUN // 2) : 0, far, -far]
    count = min(n // _RUN, _BLOCKS)
    centres = ((np.arange(count) + 0.5) * n / count).astype(int)
    return (centres[:, None] + offsets) % n


def _contrasts(terms: Terms, t: Array, y: Array) -> tuple[Array, Array]:
    """Return each term's covariance G of the differences d from each block's first reading."""
    lags, where = np.unique(np.abs(t[:, :, None] - t[:, None]), return_inverse=True)
    gamma = terms.variograms(lags).take(where.reshape(*t.shape, -1), axis=1)
    G = gamma[:, :, 1:, :1] + gamma[:, :, :1, 1:]
    G -= gamma[:, :, 1:, 1:]
    return G, y[:, 1:] - y[:, :1]


def _prior_centre(terms: Terms, t: Array, y: Array) -> Array:
    """Equation (S7): give each term a like share of the variogram, at the lag that allows least."""
    n = len(t)
    most = np.full(len(terms.theta), np.inf)
    for apart in {1, min(2, n - 1), max(n // 8, 1), max(n // 3, 1)}:
        lags, counts = np.unique(t[apart:] - t[:-apart], return_counts=True)
        expected = terms.variograms(lags) @ counts / counts.sum()
        observed = np.mean((y[apart:] - y[:-apart]) ** 2) / 2
        if observed > JITTER * y.var():
            most = np.minimum(most, observed / expected)
    return np.log(np.where(np.isfinite(most), most, y.var()) * _SHARES / len(most))


def _log_posterior(G: Array, d: Array, eta: Array, eta0: Array) -> tuple[float, Array]:
    """Equation (S6) at the log variances `eta`, and the inverse of each block's covariance."""
    C = np.tensordot(np.exp(eta), G, 1)
    np.einsum("bii->bi", C)[:] *= 1 + JITTER
    inverse = np.linalg.inv(C)
    misfit = np.einsum("bi,bij,bj->", d, inverse, d)
    penalty = np.sum((eta - eta0) ** 2) / _PRIOR_SD**2
    return -(misfit + np.linalg.slogdet(C)[1].sum() + penalty) / 2, inverse


def _newton_step(
    G: Array, d: Array, inverse: Array, eta: Array, eta0: Array
) -> tuple[Array, float]:
    """Return a step by the average information (Gilmour et al., 1995), and what it promises."""
    theta = np.exp(eta)
    alpha = inverse @ d[:, :, None]
    G_alpha = (G @ alpha)[..., 0] * theta[:, None, None]
    traces = theta * (G.reshape(len(G), -1) @ inverse.ravel())
    score = (np.einsum("kbi,bi->k", G_alpha, alpha[..., 0]) - traces) / 2
    by_block = G_alpha.transpose(1, 2, 0)
    information = (by_block.mT @ (inverse @ by_block)).sum(axis=0) / 2
    # A variance that is far too large has no information, but a likelihood linear in its log.
    information += np.diag(np.maximum(-score, 0) / 2 + 1 / _PRIOR_SD**2)
    gradient = score - (eta - eta0) / _PRIOR_SD**2
    step = np.linalg.solve(information, gradient)
    step *= _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)
    return step, float(step @ gradient)
