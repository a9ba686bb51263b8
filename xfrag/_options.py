"""Check the keywords of a call against each other and against the method."""

import secrets
from typing import Any

import numpy as np

from . import _limits
from ._labels.axis import Axis
from ._labels.find import listed
from ._numerics.methods import METHODS
from ._numerics.moments import Options, Tuning


def method_name(method: object) -> str:
    for name in METHODS:
        if isinstance(method, str) and name.lower() == method.lower():
            return name
    raise ValueError(f"There is no method {method!r}; choose from {listed(METHODS)}.")


def resolve(method: str, tuning: Tuning, options: Options) -> str:
    """Return the method to run, once it is clear that it can use all that was given."""
    given = [
        key for key, value in (tuning._asdict() | options._asdict()).items() if value is not None
    ]
    if method == "auto" and given:
        # An option that only one of the two candidates has settles the choice.
        method = "AYesCE" if given[0] in METHODS["AYesCE"].takes else "likelihood"
    for key in given:
        if key not in METHODS[method].takes:
            able = [name for name, each in METHODS.items() if key in each.takes]
            raise ValueError(
                f"The method {method!r} cannot use {key}=. Leave it out, or pass method= "
                f"with one of {listed(able)}."
            )
    return method


def tuning(
    axis: Axis,
    mean_bandwidth: Any,
    covariance_bandwidth: Any,
    shrinkage: Any = None,
    n_basis: Any = None,
) -> Tuning:
    if n_basis is not None:
        n_basis = count(n_basis, "n_basis", 2)
        _limits.check("n_basis", n_basis, _limits.BASIS_FUNCTIONS, "ask for fewer functions")
    return Tuning(
        bandwidth(axis, mean_bandwidth, "mean_bandwidth"),
        bandwidth(axis, covariance_bandwidth, "covariance_bandwidth"),
        _positive(shrinkage, "shrinkage"),
        n_basis,
    )


def bandwidth(axis: Axis, value: Any, keyword: str) -> float | None:
    distance = axis.distance(value, keyword)
    if distance == np.inf:
        raise ValueError(f"{keyword} must be positive and finite; pass a large number instead.")
    return distance


def options(n_components: Any, ridge: Any, max_steps: Any) -> Options:
    return Options(
        components(n_components),
        _positive(ridge, "ridge"),
        None if max_steps is None else count(max_steps, "max_steps"),
    )


def components(value: Any) -> int | float | str | None:
    if value is None:
        return None
    if isinstance(value, str) and value.lower() == "gcv":
        return "gcv"
    if _is_integer(value) and value >= 1:
        return int(value)
    if isinstance(value, float | np.floating) and 0 < value < 1:
        return float(value)
    raise ValueError(
        "n_components must be a whole number from 1 up, a fraction of variance between 0 and 1, "
        f"or 'gcv', not {value!r}."
    )


def count(value: Any, keyword: str, least: int = 1) -> int:
    if not _is_integer(value) or value < least:
        raise ValueError(f"{keyword} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def _is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _positive(value: Any, keyword: str) -> float | None:
    if value is None:
        return None
    if not (_is_integer(value) or isinstance(value, float | np.floating)) or not 0 < value < np.inf:
        raise ValueError(
            f"{keyword} must be a positive number, not {value!r}. "
            "Leave it out to have it chosen from the data."
        )
    return float(value)


def seed(value: Any) -> int:
    """Return the seed given, or a fresh one that can be recorded."""
    return secrets.randbits(63) if value is None else count(value, "seed", 0)
