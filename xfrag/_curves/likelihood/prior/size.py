"""The number of splines, which grows while the marginal likelihood gains enough."""

import numpy as np

from ...._core.arrays import Array
from ...data.curves import Curves
from ..mixed.basis import Domain
from ..mixed.model import MixedModel
from .kernels import COARSEST, first_profiles, pooled_mean, stationary_kernels
from .weights import Prior, Target, WeightFit

#: Numbers of splines to try. Each resolves half as much again.
_SIZES = (COARSEST, 32, 48, 64, 96)
#: The last is slow, so it is tried only on curves with this many points for each spline.
_POINTS_FOR_LAST = 2
#: A larger basis must raise the log likelihood by this much a point.
_WORTHWHILE = 0.02
#: A rough part may be detail that only a much larger basis resolves. So the search goes past a
#: size below the limit that did not pay, if curves have this many points for each spline.
_POINTS_TO_GO_ON = 3
_GO_ON_BELOW = 64


def fit_prior(domain: Domain, curves: Curves, n_basis: int | None, heavy_tails: bool) -> Prior:
    """Enlarge the basis, each fit starting from the last: to `n_basis`, or while (L8) holds."""
    m = curves.counts.mean()
    stationary = stationary_kernels(domain.unit)

    def in_size(size: int, profiles: list[Array]) -> WeightFit:
        model = MixedModel(domain, domain.basis(size), m, heavy_tails)
        return WeightFit(model, size, curves, stationary, profiles)

    first, *larger = _sizes(n_basis, m, len(domain.grid))
    mean = pooled_mean(domain, curves)
    best = in_size(first, first_profiles(domain, curves, mean)).from_mean(mean)
    for size in larger:
        is_requested = n_basis is not None and size == larger[-1]
        needed = -np.inf if is_requested else _WORTHWHILE * len(curves.value)
        target = Target(best.evidence, needed)
        trial = in_size(size, best.profiles).from_coarser(best, target)
        if target.gain(trial.evidence) >= needed:
            best = trial
        elif n_basis is None and not _may_hide_detail(best, size, m):
            break
    return best


def _may_hide_detail(best: Prior, size: int, m: float) -> bool:
    return best.state.s2 is not None and m >= _POINTS_TO_GO_ON * size and size < _GO_ON_BELOW


def _sizes(n_basis: int | None, m: float, n_nodes: int) -> list[int]:
    """Return the sizes to try on curves of m points, up to the first that resolves every node."""
    sizes = list(_SIZES)
    if n_basis is not None:
        sizes = [*(size for size in sizes if size < n_basis), n_basis]
    elif m < _POINTS_FOR_LAST * sizes[-1]:
        sizes.pop()
    n_coarser = sum(size < n_nodes for size in sizes)
    return sizes[: n_coarser + 1]
