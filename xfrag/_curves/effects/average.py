"""The mean curves of groups, with their joint error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core.arrays import Array, divide, interpolate
from ..._core.estimate import Estimate
from ..._core.linalg import square_root
from ..._core.transforms import Moments, Transform
from ..data.curves import Curves
from ..likelihood.conditional import scaled_components
from ..process import Process
from .persistence import Persistence
from .regression import features, fit_effects, freedom, regress
from .remainder import effect_at_points, fit_remainder
from .scores import LEADING
from .shrunk import Covariate

#: The step of a numerical derivative, as a share of the quantity's own spread.
_STEP = 1e-4
#: Components of less than this share of the means' size are rounding.
_ROUNDING = 1e-9
#: Effects are shrunk by the variance that they are fitted under, and a large one inflates that
#: variance. So both are fitted again while the variance falls below this share, at most so often.
_FALLEN = 0.25
_ROUNDS = 5
#: Student's t has a variance from so many degrees of freedom on.
_LEAST_FREEDOM = 3


def within_groups(process: Process, curves: Curves, covariates: Sequence[Covariate]) -> Process:
    """Equation (A11): fit the moments again, without the variance that the covariates explain."""
    n = len(curves)
    nu = freedom(covariates, n)
    if nu < 1:
        return process
    x = features(covariates, n)[:, 1:]
    for _ in range(_ROUNDS):
        before = np.diag(process.completed).mean()
        effects = fit_effects(process, curves, covariates)[1:]
        explained = effect_at_points(process.grid, effects, x, curves)
        process = fit_remainder(process.grid, curves, explained)
        if np.diag(process.completed).mean() >= _FALLEN * before:
            break
    return replace(process, covariance=process.covariance * (n - 1) / nu)


def student_factor(covariates: Sequence[Covariate], n: int) -> float:
    """Equation (A12): the widening of errors whose covariance was fitted to the same n curves."""
    nu = max(freedom(covariates, n), _LEAST_FREEDOM)
    return float(np.sqrt(nu / (nu - 2)))


def averages(
    process: Process,
    curves: Curves,
    covariates: Sequence[Covariate],
    time: Array | None,
    is_member: Array,
    points: Array,
    transform: Transform | None,
    widening: float,
) -> Estimate:
    """Equation (A10): a row for each group, whose curves `is_member` (n, groups) tells.

    The errors of all rows go with the same standard normal numbers.
    """
    effects, effects_error, delta = regress(process, curves, covariates, time)
    x = features(covariates, len(curves))
    share = is_member / is_member.sum(axis=0)
    Phi = scaled_components(process)
    v = np.sum(Phi**2, axis=1) + (process.rough.deviation**2 if process.rough else 0)
    leading = Phi[:, :LEADING]
    v_error = np.sum((leading @ delta) * leading, axis=2)

    m = x @ effects
    E, by_m, by_v = _with_slopes(transform.moments, m, v) if transform else (m, 1 + 0 * m, 0 * m)
    through_m = [np.sum(effects_error * ((x.T * each) @ by_m), axis=1) for each in share.T]
    through_v = (share.T @ by_v)[:, None] * v_error
    error = widening * np.hstack([through_m + through_v, _sampling_error(E, share, time)])

    value = interpolate(process.grid, share.T @ E, points, axis=1)
    error = interpolate(process.grid, error, points, axis=2)
    estimate = Estimate.from_nodes(points, value, error, points)
    return _normal_on(transform, estimate, points) if transform else estimate


def _with_slopes(moments: Moments, m: Array, v: Array) -> tuple[Array, Array, Array]:
    """Return E(m, v), and its derivatives by m and by v."""
    E = moments(m, v)[0]
    by_m = divide(moments(m + _STEP * np.sqrt(v), v)[0] - E, _STEP * np.sqrt(v))
    by_v = divide(moments(m, v + _STEP * v)[0] - E, _STEP * v)
    return E, by_m, by_v


def _sampling_error(E: Array, share: Array, time: Array | None) -> Array:
    """Return the factor (groups, r, G) of the error in each group's mean of the curves E."""
    n, n_groups = share.shape
    is_member = share > 0
    U, sizes, components = np.linalg.svd(E - is_member @ (share.T @ E), full_matrices=False)
    rank = int(np.count_nonzero(sizes[:LEADING] > _ROUNDING * np.linalg.norm(E)))
    z = np.sqrt(n) * U[:, :rank]
    persistence = None
    if time is not None and rank:
        persistence = Persistence.of(z, np.ones(z.shape), 1.0 * is_member, time)
    parts = [np.empty((n_groups, 0, E.shape[1]))]
    for a in range(rank):
        covariance = np.diag(z[:, a] ** 2 @ share**2)
        if persistence is not None:
            covariance += persistence.between_curves(a, share)
        parts.append(square_root(covariance)[:, :, None] * components[a] * sizes[a] / np.sqrt(n))
    return np.hstack(parts)


def _normal_on(transform: Transform, estimate: Estimate, points: Array) -> Estimate:
    """Let intervals and draws start from the scale of the transform."""
    centre = transform.forward(estimate.value)
    step = _STEP * np.sqrt(estimate.variance)
    slope = divide(transform.forward(estimate.value + step) - centre, step)
    gaussian = Estimate.from_nodes(points, centre, slope[:, None] * estimate.factor(), points)
    return estimate._replace(gaussian=gaussian, link=transform.inverse)
