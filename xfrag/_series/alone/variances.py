"""The variances of the Markov terms with the greatest posterior."""

from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.linalg import apply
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


class _Blocks(NamedTuple):
    #: (lags, terms): the variograms at the lags that occur.
    gamma: Array
    #: (blocks, size, size): the row of `gamma` for each pair of readings.
    lag: Array
    #: (blocks, size - 1): the differences from each block's first reading.
    d: Array

    @classmethod
    def of(cls, terms: Terms, t: Array, y: Array) -> "_Blocks":
        h = np.abs(t[:, :, None] - t[:, None])
        lags = np.flatnonzero(np.bincount(h.ravel()))
        row = np.empty(lags[-1] + 1, int)
        row[lags] = np.arange(len(lags))
        return cls(terms.variograms(lags).T.copy(), row.take(h), y[:, 1:] - y[:, :1])

    def times(self, a: Array) -> Array:
        """Multiply each term's matrix Gamma by `a` (blocks, size), without forming it."""
        from scipy.sparse import csr_array

        size = a.shape[1]
        entries = np.repeat(a, size, axis=0).ravel()
        starts = np.arange(0, len(entries) + 1, size)
        by_lag = csr_array((entries, self.lag.ravel(), starts), (a.size, len(self.gamma)))
        return (by_lag @ self.gamma).reshape(*a.shape, -1)

    def traces(self, P: Array) -> Array:
        """Return each term's trace of P Gamma, summed over the blocks."""
        return np.bincount(self.lag.ravel(), P.ravel()) @ self.gamma


def fit_terms(t: Array, y: Array, period: float | None, start: Terms | None = None) -> Terms:
    """Fit the terms to readings `y` at the ascending steps `t`.

    A `start`, fitted to much the same readings, gives the lengths and shortens the search.
    """
    terms = start or Terms.spanning(max(np.quantile(np.diff(t), 0.25), 1), t[-1] - t[0], period)
    if not np.ptp(y):
        return terms._replace(theta=0 * terms.theta)
    ranks = _ranks(len(t))
    if not np.ptp(y[ranks], axis=1).any():  # The blocks missed the few readings that differ.
        ranks = np.array([[y.argmin(), y.argmax()]])
    blocks = _Blocks.of(terms, t[ranks], y[ranks])
    eta0 = _prior_centre(terms, t, y)
    eta = eta0
    objective, whitener = _log_posterior(blocks, eta, eta0)
    if start and start.theta.all():
        trial = _log_posterior(blocks, np.log(start.theta), eta0)
        if trial[0] > objective:
            eta = np.log(start.theta)
            objective, whitener = trial
    for _ in range(_MOST_STEPS):
        step, promise = _newton_step(blocks, whitener, eta, eta0)
        while promise > _SETTLED:
            trial = _log_posterior(blocks, eta + step, eta0)
            if trial[0] > objective:
                break
            step = step / 3
            promise = promise / 3
        if promise <= _SETTLED:
            break
        eta = eta + step
        objective, whitener = trial
    return terms._replace(theta=np.exp(eta))


def _ranks(n: int) -> Array:
    """Return the ranks (blocks, size) of the readings in each block, with its centre first."""
    if n <= _EXACT:
        return np.roll(np.arange(n), n // 2)[None]
    far = np.geomspace(_RUN / 2 + 3, n / 2 - 1, _FAR).round().astype(int)
    offsets = np.r_[0 : _RUN // 2, -(_RUN // 2) : 0, far, -far]
    count = min(n // _RUN, _BLOCKS)
    centres = ((np.arange(count) + 0.5) * n / count).astype(int)
    return (centres[:, None] + offsets) % n


def _prior_centre(terms: Terms, t: Array, y: Array) -> Array:
    """Equation (S7): give each term a like share of the variogram, at the lag that allows least."""
    n = len(t)
    variance = y.var()
    most = np.full(len(terms.theta), np.inf)
    for apart in {1, min(2, n - 1), max(n // 8, 1), max(n // 3, 1)}:
        counts = np.bincount(t[apart:] - t[:-apart])
        lags = np.flatnonzero(counts)
        expected = terms.variograms(lags) @ counts[lags] / (n - apart)
        observed = np.mean((y[apart:] - y[:-apart]) ** 2) / 2
        if observed > JITTER * variance:
            most = np.minimum(most, observed / expected)
    return np.log(np.where(np.isfinite(most), most, variance) * _SHARES / len(most))


def _log_posterior(blocks: _Blocks, eta: Array, eta0: Array) -> tuple[float, Array]:
    """Equation (S6) at the log variances `eta`, and the inverse of each block's Cholesky factor."""
    from scipy.linalg.lapack import dtrtri

    Gamma = (blocks.gamma @ np.exp(eta)).take(blocks.lag)
    C = Gamma[:, 1:, :1] + Gamma[:, :1, 1:]
    C -= Gamma[:, 1:, 1:]
    np.einsum("bii->bi", C)[:] *= 1 + JITTER
    try:
        L = np.linalg.cholesky(C)
    except np.linalg.LinAlgError:  # A trend has so little noise that rounding shows.
        return -np.inf, C
    log_determinant = 2 * np.log(np.einsum("bii->bi", L)).sum()
    whitener = np.array([dtrtri(each.T, overwrite_c=True)[0].T for each in L])
    misfit = np.sum(apply(whitener, blocks.d) ** 2)
    penalty = np.sum((eta - eta0) ** 2) / _PRIOR_SD**2
    return -(misfit + log_determinant + penalty) / 2, whitener


def _newton_step(blocks: _Blocks, whitener: Array, eta: Array, eta0: Array) -> tuple[Array, float]:
    """Return a step by the average information (Gilmour et al., 1995), and what it promises."""
    theta = np.exp(eta)
    # R takes the differences of a block's readings, and whitens them.
    R = np.concatenate([-np.einsum("bij->bi", whitener)[:, :, None], whitener], axis=2)
    z = apply(whitener, blocks.d)
    U = (R @ blocks.times(apply(R.mT, z))).reshape(z.size, -1) * theta
    score = (theta * blocks.traces(R.mT @ R) - z.ravel() @ U) / 2
    information = U.T @ U / 2
    # A variance that is far too large has no information, but a likelihood linear in its log.
    information += np.diag(np.maximum(-score, 0) / 2 + 1 / _PRIOR_SD**2)
    gradient = score - (eta - eta0) / _PRIOR_SD**2
    step = np.linalg.solve(information, gradient)
    step *= _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)
    return step, float(step @ gradient)
