"""What the keywords of the public functions accept."""

from collections.abc import Mapping, Sequence
from datetime import timedelta, tzinfo
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

#: A length of time, such as "3h", or a `pandas.Timedelta`; a number if time is in numbers.
Duration = str | timedelta | np.timedelta64 | float
#: A distance along the argument: a number, or a duration if the argument is a time.
Distance = float | Duration
#: A time zone, or its name.
Zone = str | tzinfo
#: The lowest and the highest value, either of which may be None.
Limits = Sequence[float | None]
#: Limits for all variables, or for each by its name.
BoundsLike = Limits | Mapping[str, Limits] | None
#: The lowest and the highest argument, as numbers, dates or durations. Either may be None.
DomainLike = Sequence[Any] | None
Direction = Literal["increasing", "decreasing"]
#: One name, or several.
Names = str | Sequence[str]
#: A direction for all variables, or for each by its name.
MonotoneLike = Direction | Mapping[str, Direction | None] | None
#: One period, or several with the main one first.
Periods = Duration | Sequence[Duration]
Scale = Literal["log", "sqrt", "asinh"]
#: A transform for all variables, or for each by its name.
TransformLike = Scale | Mapping[str, Scale | None] | None
#: Where the values of a cube exist, or the name of a variable that tells.
Mask = str | xr.DataArray | NDArray[np.bool_]
