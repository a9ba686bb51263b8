"""Tell from its attributes whether a variable is an angle on a circle."""

import math
import re

import xarray as xr

DEGREES = {"degree", "degrees", "deg", "°", "degree_true", "degrees_true", "degree_t", "degrees_t"}
_RADIANS = {"rad", "radian", "radians"}
_EAST = {"degrees_east", "degree_east", "degree_e", "degrees_e", "degreee", "degreese"}
_STANDARD = re.compile(r"(from|to)_direction|^direction_of|azimuth|course|orientation|yaw")
#: Whole words of a name or a long name. "wd" and "mwd" are usual for wind and waves.
_WORDS = {"direction", "dir", "wdir", "wd", "mwd", "course", "cog", "heading", "bearing", "azimuth"}
_LONGITUDE = {"lon", "longitude"}


def _words(array: xr.DataArray) -> set[str]:
    described = f"{array.name} {array.attrs.get('long_name', '')}"
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", described).lower()))


def _units(array: xr.DataArray) -> str:
    return str(array.attrs.get("units", "")).strip().lower()


def is_longitude(array: xr.DataArray) -> bool:
    return (
        _units(array) in _EAST
        or array.attrs.get("standard_name") == "longitude"
        or (_units(array) in DEGREES and bool(_words(array) & _LONGITUDE))
    )


def full_turn(array: xr.DataArray) -> float:
    """Return how many of its units make a circle, or 0 if the variable is no such angle."""
    units = _units(array)
    standard = str(array.attrs.get("standard_name", ""))
    # A modifier, as in "wind_from_direction standard_error", makes it a plain number.
    if " " in standard.strip() or "spread" in standard:
        return 0.0
    if standard:
        is_direction = bool(_STANDARD.search(standard)) and units in {*DEGREES, *_RADIANS, ""}
    else:
        is_direction = bool(_words(array) & _WORDS) and units in DEGREES | _RADIANS
    if not (is_direction or is_longitude(array)):
        return 0.0
    return 2 * math.pi if units in _RADIANS else 360.0
