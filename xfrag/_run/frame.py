"""The range and the scale on which curves are modelled: the keywords `domain` and `transform`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .. import _keywords
from .._core.arrays import ROUNDING, WHOLE_LINE, Range
from .._labels.axis import Axis
from .._labels.read.variable import CurveVariable
from .._labels.write.grid import encode_points
from .._model.contents import Contents
from .._types import DomainLike, TransformLike


def framed(
    targets: Sequence[CurveVariable], domain: DomainLike, transform: TransformLike
) -> list[CurveVariable]:
    """Return the targets with the range and the scale of their fits."""
    names = _keywords.transforms(transform, [each.name for each in targets])
    return [
        replace(each, domain=encoded_range(domain, each.axis, "domain"), transform=names[each.name])
        for each in targets
    ]


def framed_by(
    fitted: Contents, target: CurveVariable, domain: DomainLike, transform: TransformLike
) -> CurveVariable:
    """Return the target as a model sees it. The keywords may repeat what the model has."""
    header = fitted.header
    target = target.counted_from(header.axis, "the model's argument")
    (asked,) = framed([target], domain, transform)
    if transform is not None and asked.transform != header.transform:
        raise ValueError(
            f"The model was fitted with transform={header.transform or None!r}. Leave transform= "
            "out here, or pass it to fit."
        )
    low, high = fitted.domain
    is_same = np.isclose(asked.domain, (low, high), 0, ROUNDING * (high - low))
    if not (is_same | np.isinf(asked.domain)).all():
        raise ValueError(
            f"The model covers {header.axis.name!r} from {header.axis.describe(low, high)}, which "
            "is not this domain=. Leave domain= out here, or pass it to fit."
        )
    return replace(target, transform=header.transform)


def encoded_range(ends: DomainLike, axis: Axis, keyword: str) -> Range:
    """Check a range along `axis`, and return it as floats. An end of None becomes infinite."""
    if ends is None:
        return WHOLE_LINE
    is_pair = isinstance(ends, tuple | list | np.ndarray | pd.Index) and len(ends) == 2
    if not is_pair or any(np.ndim(end) for end in ends):
        raise ValueError(
            f"{keyword} must be (low, high) along {axis.name!r}, either of which may be None, "
            f"not {ends!r}."
        )
    low, high = (
        default if end is None else _encoded_end(end, axis, keyword)
        for end, default in zip(ends, WHOLE_LINE, strict=True)
    )
    if not low < high:
        raise ValueError(f"{keyword}={ends!r} is empty or crossed. Pass (low, high).")
    return low, high


def _encoded_end(end: object, axis: Axis, keyword: str) -> float:
    if hasattr(end, "dims"):  # A result of xarray, such as `ds.depth.max()`.
        end = np.asarray(end)[()]
    if isinstance(end, float | np.floating) and np.isinf(end):
        return float(end)
    if isinstance(end, str) and not axis.is_time:
        raise TypeError(f"{axis.name!r} holds numbers, so {keyword} must too, not {end!r}.")
    points = encode_points([end], axis, keyword)[1]
    # A float32 argument lies on an end that rounds to it.
    return float((points if axis.is_time else axis.decode(points))[0])
