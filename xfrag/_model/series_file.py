"""The file of a `SeriesModel`. The names of these records and their fields are its format."""

import os
from collections.abc import Mapping

import xarray as xr

from .._chunks import Cuts
from .._cubes.errors import Errors, Size
from .._cubes.field import FieldFit
from .._cubes.patterns import Patterns
from .._cubes.spectrum import Spectrum
from .._cubes.tile import TileFit
from .._labels.read.space import SpaceAxis
from .._labels.time.calendars import Calendar
from .._labels.time.timebase import Timebase
from .._labels.time.timetable import Timetable
from .._series.alone.mean import Mean, Waves
from .._series.alone.model import Alone
from .._series.alone.terms import Terms
from .._series.blend.candidates import Candidates
from .._series.blend.error_size import ErrorSize
from .._series.blend.model import Blend
from .._series.blend.signals import Baseline
from .._series.fit import RecordFit
from .._series.helped import Features, Helped
from .._series.joint.autoregression import Autoregression
from .._series.joint.drift import Drift
from .._series.joint.model import Joint
from .._series.joint.roots import Roots
from .._series.joint.volatility import Volatility
from .._series.quantities.quantity import Quantity
from .._series.table import TableFit
from . import netcdf
from .series_contents import CubeFit, Described, Group, SeriesContents, TileModel
from .tree import flattened, restored

KIND = "series"
_RECORDS = (
    SeriesContents, Timebase, Described, Quantity, Group, RecordFit, TableFit, Blend, Baseline,
    ErrorSize, Candidates, Alone, Mean, Waves, Terms, Roots, Joint, Drift, Autoregression,
    Volatility, Helped, Features, Calendar, Timetable,
    SpaceAxis, CubeFit, Cuts, TileModel, TileFit, FieldFit, Spectrum, Patterns, Errors, Size,
)  # fmt: skip


def write(contents: SeriesContents, path: str | os.PathLike[str]) -> None:
    root = netcdf.root_with(contents.labels).assign_attrs(kind=KIND)
    netcdf.write(root, {KIND: flattened(contents._replace(labels={}))}, path)


def read(root: xr.Dataset, groups: Mapping[str, xr.Dataset]) -> SeriesContents:
    contents = restored(groups[KIND], _RECORDS)
    return SeriesContents(*contents)._replace(labels=netcdf.labels_in(root, root.dims))
