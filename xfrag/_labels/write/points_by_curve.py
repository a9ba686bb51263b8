"""Results at each curve's own points, in the layout of the input."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._chunks import Blocks, WantedPoints
from ..._core.arrays import Array
from ..._curves.data.curves import Curves
from ..attributes import named_by
from ..axis import Axis
from ..read.variable import CurveVariable, Label
from ..values import check_decoded, listed, plain
from .references import consistent
from .results import along_curves, by_label, provenance


@dataclass(frozen=True)
class PointsByCurve:
    """What `grid="name"` asks for. It stands where a `Grid` does."""

    name: str

    def check(self, target: CurveVariable) -> None:
        wanted = target.dataset[self.name]
        dims = target.argument.dims if target.ragged else target.array.dims
        if not set(wanted.dims) <= set(dims) or (
            not target.ragged and target.point_dim not in wanted.dims
        ):
            raise ValueError(
                f"grid={self.name!r} is on {listed(wanted.dims)}, but must be shaped like the "
                f"values of {target.name!r}, on {listed(dims)}. Pass another, or points."
            )
        check_decoded(wanted)
        Axis.of(self.name, plain(wanted)).counted_from(target.axis, repr(target.axis.name))

    def blocks(self, target: CurveVariable, label: Label, repeats: int = 1) -> Blocks:
        return target.blocks_at(label, target.dataset[self.name], repeats)

    def shape(self, target: CurveVariable) -> tuple[int, ...]:
        """The shape of a result after its first axis, of curves or of observations."""
        return () if target.ragged else (target.dataset.sizes[target.point_dim],)

    def variable(
        self,
        target: CurveVariable,
        parts: Sequence[Any],
        attrs: Mapping[Any, Any],
        extra: Sequence[str] = (),
        blank: Any = np.nan,
    ) -> xr.Variable:
        """Join one array for each label; the dimensions `extra` come before the points."""
        if target.ragged is None:
            joined = by_label(target, parts, [*extra, target.point_dim], attrs)
            return joined if extra else joined.transpose(*target.array.dims)
        parts = [
            target.ragged.restored(part, target.array.sizes[target.point_dim], blank)
            for part in parts
        ]
        joined = by_label(target, parts, [target.point_dim, *extra], attrs, per_curve=False)
        return joined.transpose(*extra, *target.array.dims)

    def dataset(
        self, targets: Sequence[CurveVariable], variables: Mapping[str, xr.Variable], verb: str
    ) -> xr.Dataset:
        """Return the input with the results in place of the variables that held curves."""
        source = targets[0].given
        keep: set[Hashable] = {self.name}
        keep |= {key for key, each in source.data_vars.items() if "cf_role" in each.attrs}
        for target in targets:
            keep |= {target.axis.name, *(target.ragged.names if target.ragged else ())}
        described = {key for target in targets for key in along_curves(target)} - keep
        if self.name != targets[0].axis.name:  # The flags of the readings are at other points.
            flags = {key for each in targets for key in named_by(each.array, "ancillary_variables")}
            at_points = [k for k, each in source.items() if targets[0].point_dim in each.dims]
            source = source.drop_vars(flags.intersection(at_points) - keep)
        out = source.set_coords(described)
        out = out.drop_vars(set(out.data_vars) - keep).assign(variables)
        layout = {key: source.attrs[key] for key in ("featureType",) if key in source.attrs}
        out.attrs, out.encoding = provenance(targets, verb) | layout, {}
        return consistent(out, source)


def resolve_grid(grid: Any, targets: Sequence[CurveVariable]) -> Any:
    """Return `PointsByCurve` for the name of points that differ by curve, else a plain `grid`."""
    if not isinstance(grid, str):
        return grid
    first = targets[0]
    if grid not in first.dataset.variables:
        raise ValueError(
            f"There is no variable {grid!r} to use as grid=; "
            f"choose from {listed(first.dataset.variables)}."
        )
    wanted = first.dataset[grid]
    if first.shared is not None and grid == first.axis.name:
        return None
    if wanted.ndim == 1 and not set(wanted.dims) & {*first.array.dims, *first.argument.dims}:
        return wanted
    for target in targets:
        PointsByCurve(grid).check(target)
    return PointsByCurve(grid)


def common_grid(grid: Any, target: CurveVariable) -> Any:
    """Resolve `grid` for a result that all curves share."""
    asked = resolve_grid(grid, [target])
    if isinstance(asked, PointsByCurve):
        raise ValueError(
            f"grid={grid!r} gives each curve its own points, but this result is one for all "
            "curves; pass a number of points, or the points."
        )
    return asked


def wanted_curves(wanted: WantedPoints, usable: Array, size: int) -> tuple[Curves, Array]:
    """Return the `usable` points as curves, and where each lies in the flattened layout."""
    place = np.flatnonzero(usable)
    owner, points = wanted.owner.ravel()[place], wanted.points.ravel()[place]
    order = np.lexsort((points, owner))
    return Curves(points[order], points[order], np.bincount(owner, minlength=size)), place[order]
