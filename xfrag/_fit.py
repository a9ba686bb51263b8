"""Estimate a model from fragments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from . import _limits, _options, _passes
from ._contents import Contents, descriptive
from ._labels.find import Argument, Data, Dims, find_one
from ._labels.grid import GridLike, make_grid, size_of
from ._labels.target import Target
from ._model import Model
from ._numerics.arrays import in_range
from ._numerics.methods import METHODS, NeedsSums
from ._numerics.moments import Fit, Options, Tuning


def fit(
    data: Data,
    var: str | None = None,
    *,
    curve: Dims = None,
    argument: Argument = None,
    grid: GridLike = None,
    method: str = "auto",
    mean_bandwidth: Any = None,
    covariance_bandwidth: Any = None,
    shrinkage: float | None = None,
    n_basis: int | None = None,
) -> Model:
    """Estimate the mean, covariance and noise variance of one variable's curves.

    Fitting is eager. It streams chunked data, in at most two passes.

    Parameters
    ----------
    data, var, curve, argument
        As for `reconstruct`.
    grid : int or array, optional
        The points on which the model holds its moments, interpolated from those on which
        they were estimated. By default it keeps the latter.
    method : str
        "auto", "likelihood", "AYesCE", "AYes", "ANoCE", "ANo", "PACE" or "KRAUS".
    mean_bandwidth, covariance_bandwidth : float or duration, optional
        Half the width of the kernel windows, for the paper's methods and PACE.
    shrinkage : float, optional
        For "likelihood": how many curves the prior covariance counts as.
    n_basis : int, optional
        For "likelihood": the number of spline functions.

    Returns
    -------
    Model

    Examples
    --------
    >>> xfrag.fit(ds, method="AYes", covariance_bandwidth=0.1).tuning["covariance_bandwidth"]
    0.1
    """
    target = find_one(data, var, curve, argument)
    tuning = _options.tuning(target.axis, mean_bandwidth, covariance_bandwidth, shrinkage, n_basis)
    method = _options.resolve(_options.method_name(method), tuning, Options())
    if grid is not None:
        _limits.check(
            "The size of a model's grid",
            size_of(grid, target),
            _limits.MODEL_POINTS,
            "ask for fewer points",
        )
    (contents,) = fit_all([target], method, tuning)
    return Model._of(contents if grid is None else _regridded(contents, target, grid))


def fit_all(
    targets: Sequence[Target], method: str, tuning: Tuning, one_domain: bool = True
) -> list[Contents]:
    """Fit every label of every target."""
    for target in targets:
        check_layout(target, method)
    surveys = _passes.survey(targets, one_domain=one_domain)
    begun = {key: METHODS[method].fit(method, each, tuning) for key, each in surveys.items()}
    waiting = {key: each.binning for key, each in begun.items() if isinstance(each, NeedsSums)}
    sums = _passes.sums(targets, waiting)
    fits: dict[_passes.Key, Fit] = {
        key: each.finish(sums[key]) if isinstance(each, NeedsSums) else each
        for key, each in begun.items()
    }
    return [
        Contents(
            target.name,
            target.axis,
            descriptive(target.array.attrs),
            descriptive(target.argument.attrs),
            {str(dim): target.dataset[dim].values.copy() for dim in target.label_dims},
            {label: each for (owner, label), each in fits.items() if owner == number},
        )
        for number, target in enumerate(targets)
    ]


def check_layout(target: Target, method: str) -> None:
    if method == "KRAUS" and target.shared is None:
        raise ValueError(
            f"KRAUS needs a shared coordinate, but each curve of {target.name!r} has its own "
            f"{target.axis.name!r}. Use another method, or put the curves on one coordinate, as "
            "xfrag.from_dataframe(..., layout='shared') does."
        )


def _regridded(contents: Contents, target: Target, grid: GridLike) -> Contents:
    low, high = contents.domain
    points = make_grid(grid, target, low, high).points
    if len(points) < 2 or not in_range(points, low, high).all():
        raise ValueError(
            f"A model's grid needs two or more points within the range of {target.axis.name!r}, "
            f"{target.axis.describe(low, high)}; narrow grid= or leave it out."
        )
    return replace(contents, fits={label: each.on(points) for label, each in contents.fits.items()})
