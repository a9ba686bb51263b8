"""Expectation propagation (Minka, 2001) for a standard normal vector under linear inequalities."""

import numpy as np

from .arrays import Array
from .linalg import whitener

#: The second sweep lets each site see the others. More change the error by under 0.1%.
SWEEPS = 2
#: Rounding must not leave a cavity without precision.
LEAST_CAVITY_SHARE = 1e-6
#: A site that holds by more standard errors has no effect, and its hazard would underflow.
LARGEST_SCORE = 20.0


def match_site(m: Array, v: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """Equation (K4): the factor exp(nu u - tau u^2 / 2) that gives u ~ N(m, v) the mean and the
    variance that it has given a + u + e >= 0, with e ~ N(0, b). Returns tau and nu."""
    from scipy.special import erfcx

    t = np.minimum((a + m) / np.sqrt(v + b), LARGEST_SCORE)
    h = np.sqrt(2 / np.pi) / erfcx(-t / np.sqrt(2))
    w = np.clip(h * (h + t), 0, 1)
    tau = w / (v + b - v * w)
    nu = tau * m + h / np.sqrt(v + b) * (1 + tau * v)
    return tau, nu


def propagate(a: Array, G: Array, b: Array) -> tuple[Array, Array]:
    """Equation (K5): the mean (n, k) of standard normal z, and C with its covariance C'C, given
    that a + G z + e >= 0, with e ~ N(0, b). `a` and `b` are (n, sites); `G` is (n, sites, k)."""
    n, n_sites, k = G.shape
    # The curves lie along the last axis, where numpy's loops are fast.
    g = G.transpose(1, 2, 0).copy()
    a = a.T.copy()
    b = b.T.copy()
    mean = np.zeros((k, n))
    Sigma = np.tile(np.eye(k)[:, :, None], n)
    tau = np.zeros((n_sites, n))
    nu = np.zeros((n_sites, n))
    for j in np.tile(np.arange(n_sites), SWEEPS):
        # The distribution of u = g'z.
        gain = np.einsum("ijn,jn->in", Sigma, g[j])
        u_mean = np.einsum("in,in->n", mean, g[j])
        u_variance = np.maximum(np.einsum("in,in->n", gain, g[j]), 0)

        # Its cavity: the same without this site's factor.
        share = np.maximum(1 - tau[j] * u_variance, LEAST_CAVITY_SHARE)
        m = (u_mean - u_variance * nu[j]) / share
        v = u_variance / share

        # Exchanging the factor is an update of rank one.
        new_tau, new_nu = match_site(m, v, a[j], b[j])
        d_tau = new_tau - tau[j]
        d_nu = new_nu - nu[j]
        denominator = 1 + d_tau * u_variance
        mean += gain * ((d_nu - d_tau * u_mean) / denominator)
        Sigma -= gain[:, None] * (gain * (d_tau / denominator))
        tau[j] = new_tau
        nu[j] = new_nu
    return mean.T, whitener(G * np.sqrt(tau.T)[:, :, None])
