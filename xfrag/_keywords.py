"""Check the keywords of a call against each other and against the method."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from . import _limits
from ._core.constraints import Bounds, Constraints
from ._core.intervals import Interval
from ._core.transforms import TRANSFORMS
from ._curves.methods import AUTO, DEFAULT, METHODS, RIVAL
from ._curves.predictor import Options
from ._labels.axis import Axis
from ._labels.values import listed


def method_name(method: object) -> str:
    for name in (AUTO, *METHODS):
        if isinstance(method, str) and name.lower() == method.lower():
            return name
    raise ValueError(f"There is no method {method!r}; choose from {listed([AUTO, *METHODS])}.")


def resolve(method: str, options: Options) -> str:
    """Return the method to run, once it is clear that it can use all that was given."""
    given = list(options.given())
    if method == AUTO and given:
        # An option that only one of the two candidates has settles the choice.
        method = RIVAL if given[0] in METHODS[RIVAL].takes else DEFAULT
    for key in given:
        if key not in METHODS[method].takes:
            able = [name for name, each in METHODS.items() if key in each.takes]
            raise ValueError(
                f"The method {method!r} cannot use {key}=. Leave it out, or pass method= "
                f"with one of {listed(able)}."
            )
    return method


def options(axis: Axis, **given: Any) -> Options:
    """Check the keywords that are fields of `Options`."""
    checks: dict[str, Callable[[Any, str], Any]] = {
        "mean_bandwidth": partial(bandwidth, axis),
        "covariance_bandwidth": partial(bandwidth, axis),
        "curve_bandwidth": partial(bandwidth, axis),
        "heavy_tails": flag,
        "shrinkage": _positive,
        "n_basis": _basis_size,
        "n_components": lambda value, _: components(value),
        "ridge": _positive,
        "max_steps": count,
    }
    return Options(
        **{key: checks[key](each, key) for key, each in given.items() if each is not None}
    )


def bounds(value: Any, names: Sequence[str]) -> dict[str, Bounds]:
    """Return the bounds of each variable, from one pair or from a dict of pairs."""
    return {name: _pair(each, name) for name, each in _by_variable(value, names, "bounds").items()}


def _by_variable(value: Any, names: Sequence[str], keyword: str) -> dict[str, Any]:
    """Spread one value over the variables, or check a dict that has one for some."""
    given = value if isinstance(value, Mapping) else dict.fromkeys(names, value)
    if unknown := set(given) - set(names):
        raise ValueError(
            f"{keyword}= names {listed(unknown)}, but the result has only {listed(names)}."
        )
    return {name: given.get(name) for name in names}


def directions(value: Any, names: Sequence[str]) -> dict[str, int]:
    """Return 1 for each variable that rises, -1 for one that falls, and else 0."""
    signs = {None: 0, "increasing": 1, "decreasing": -1}
    given = _by_variable(value, names, "monotone")
    for each in given.values():
        if not isinstance(each, str | None) or each not in signs:
            raise ValueError(f"monotone must be 'increasing' or 'decreasing', not {each!r}.")
    return {name: signs[each] for name, each in given.items()}


def transforms(value: Any, names: Sequence[str]) -> dict[str, str]:
    """Return the name of each variable's transform, or ""."""
    given = _by_variable(value, names, "transform")
    for each in given.values():
        if each is not None and (not isinstance(each, str) or each not in TRANSFORMS):
            raise ValueError(f"transform must be one of {listed(TRANSFORMS)}, not {each!r}.")
    return {name: each or "" for name, each in given.items()}


def _pair(value: Any, name: str) -> Bounds:
    if value is None:
        return Bounds()
    try:
        low, high = (
            default if each is None else float(each)
            for each, default in zip(value, Bounds(), strict=True)
        )
    except (TypeError, ValueError):
        raise ValueError(
            f"The bounds of {name!r} must be (low, high), each a number or None, not {value!r}."
        ) from None
    if not low < high:
        raise ValueError(f"The bounds of {name!r} are crossed or NaN: {value!r}. Pass (low, high).")
    return Bounds(low, high)


def constraints(limits: Any, monotone: Any, names: Sequence[str]) -> dict[str, Constraints]:
    signs = directions(monotone, names)
    return {name: Constraints(each, signs[name]) for name, each in bounds(limits, names).items()}


def interval(value: Any, simultaneous: Any) -> Interval | None:
    level, simultaneous = probability(value, "interval"), flag(simultaneous, "simultaneous")
    if simultaneous and level is None:
        raise ValueError("simultaneous=True needs a probability; pass one, as in interval=0.95.")
    return None if level is None else Interval(level, simultaneous)


def probability(value: Any, keyword: str) -> float | None:
    if value is not None and not (isinstance(value, float | np.floating) and 0 < value < 1):
        raise ValueError(f"{keyword} must be a probability such as 0.95, not {value!r}.")
    return None if value is None else float(value)


def names(value: Any, keyword: str) -> tuple[str, ...]:
    given = () if value is None else (value,) if isinstance(value, str) else value
    if not isinstance(given, tuple | list) or not all(isinstance(each, str) for each in given):
        raise TypeError(
            f"{keyword} must be a name or a list of names, not {type(value).__name__}. "
            "Put the variables into the Dataset, and name them."
        )
    return tuple(dict.fromkeys(given))


def flag(value: Any, keyword: str) -> bool:
    if not isinstance(value, bool | np.bool_ | int | np.integer) or value not in (0, 1):
        raise ValueError(f"{keyword} must be True or False, not {value!r}.")
    return bool(value)


def _basis_size(value: Any, keyword: str) -> int:
    size = count(value, keyword, 2)
    _limits.check(keyword, size, _limits.BASIS_FUNCTIONS, "ask for fewer functions")
    return size


def bandwidth(axis: Axis, value: Any, keyword: str) -> float | None:
    distance = axis.distance(value, keyword)
    if distance == np.inf:
        raise ValueError(f"{keyword} must be positive and finite; pass a large number instead.")
    return distance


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


def _positive(value: Any, keyword: str) -> float:
    if not (_is_integer(value) or isinstance(value, float | np.floating)) or not 0 < value < np.inf:
        raise ValueError(
            f"{keyword} must be a positive number, not {value!r}. "
            "Leave it out to have it chosen from the data."
        )
    return float(value)


def seed(value: Any) -> int:
    """Return the seed given, or a fresh one that can be recorded."""
    return secrets.randbits(31) if value is None else count(value, "seed", 0)
