"""What a `SeriesModel` holds, as the rest of the package sees it."""

from typing import Any, NamedTuple

from .._chunks import Cuts
from .._core.arrays import Array
from .._cubes.tile import TileFit
from .._labels.read.space import SpaceAxis
from .._labels.time.timebase import Timebase
from .._series.fit import RecordFit
from .._series.quantities.quantity import Quantity


class Group(NamedTuple):
    """Variables that are filled together, and those that only help."""

    filled: tuple[str, ...]
    helpers: tuple[str, ...]
    #: The dimensions whose labels inform each other, and those that are filled label by label.
    across: tuple[str, ...]
    apart: tuple[str, ...]

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.filled, *self.helpers)


class Described(NamedTuple):
    """A variable, as the fit saw it."""

    units: str
    #: Other than that of time.
    dims: tuple[str, ...]
    quantity: Quantity


class TileModel(NamedTuple):
    #: None if the tile had too few readings.
    fit: TileFit | None
    #: (Y, X): where its values exist.
    mask: Array


class CubeFit(NamedTuple):
    #: Where the two axes of space are cut into tiles.
    cuts: tuple[Cuts, ...]
    #: Row by row.
    tiles: tuple[TileModel, ...]
    #: The RMSE of the fill and of straight lines, under copied clouds.
    held_out: Array


class SeriesContents(NamedTuple):
    timebase: Timebase
    variables: dict[str, Described]
    #: Whether it was fitted to fill every numeric variable.
    fills_all: bool
    groups: tuple[Group, ...]
    #: For each group, a fit for each of its labels.
    fits: tuple[tuple[RecordFit | CubeFit, ...], ...]
    #: The labels along each dimension of the variables.
    labels: dict[str, Any]
    #: Empty unless the variables are cubes.
    space: tuple[SpaceAxis, ...] = ()
