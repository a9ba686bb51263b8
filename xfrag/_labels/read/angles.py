"""Tell from its attributes whether a variable is an angle on a circle."""

import math
import re
import warnings

import xarray as xr

#: Units in lower case, with "_" for spaces. Bearings may say from where they are counted.
_DEGREES = re.compile(r"(deg|degs|degrees?|°)_?(t|true|magnetic|clockwise|(\w+_)?from_\w*north)?")
_RADIANS = re.compile(r"rad|radians?")
_EAST = re.compile(r"degrees?_?(e|east)")
_STANDARD = re.compile(r"direction$|^direction_of|azimuth|course|heading|orientation|yaw")
#: Whole words of a name or a long name. "wd" and "mwd" are usual for wind and waves.
_DIRECTION = re.compile(
    r"\b((?!nadir)\w*dir|\w*direction|drct|m?wd|course|cog|heading|hdg|bearing|azimuth|yaw)\b"
)
_LONGITUDE = re.compile(r"\b(lon|longitude)\b")
#: How much a direction varies is a plain number.
_SPREAD = re.compile(r"spread|deviation|\b(std|stdev|stddev|sd|sigma|error|uncertainty)\b")
#: Other things that are measured in degrees.
_NO_CIRCLE = re.compile(r"temp|zenith|nadir|elev|latitude|\blats?\b")
#: Longitudes that span this many degrees have values on both sides of their seam.
_ACROSS_SEAM = 340


def full_turn(array: xr.DataArray) -> float:
    """Return how many of its units make a circle, or 0 if the variable is no such angle."""
    if _is_spread(array) or not (_is_direction(array) or is_longitude(array)):
        return 0.0
    return 2 * math.pi if _RADIANS.fullmatch(_units(array)) else 360.0


def is_longitude(array: xr.DataArray) -> bool:
    if _EAST.fullmatch(_units(array)) or _standard_name(array) == "longitude":
        return True
    return bool(_DEGREES.fullmatch(_units(array)) and _LONGITUDE.search(_words(array)))


def warn_if_direction(array: xr.DataArray) -> None:
    """Warn of what may be an angle, where it is about to be treated as a plain number."""
    if is_longitude(array):
        is_angle = not array.chunks and float(array.max() - array.min()) > _ACROSS_SEAM
    else:
        is_angle = bool(full_turn(array)) or _has_unexplained_degrees(array)
    if is_angle:
        warnings.warn(
            f"{array.name!r} seems to be a direction, where 359 degrees lie next to 0, but it is "
            "treated as a plain number. Work on its sine and cosine, and join them with arctan2.",
            stacklevel=2,
        )


def _is_direction(array: xr.DataArray) -> bool:
    units = _units(array)
    has_angle_units = bool(_DEGREES.fullmatch(units) or _RADIANS.fullmatch(units))
    if standard := _standard_name(array):
        return bool(_STANDARD.search(standard)) and (has_angle_units or not units)
    return has_angle_units and bool(_DIRECTION.search(_words(array)))


def _is_spread(array: xr.DataArray) -> bool:
    if standard := _standard_name(array):
        # A space sets off a modifier, as in "wind_from_direction standard_error".
        return " " in standard or "spread" in standard
    return bool(_SPREAD.search(_words(array)))


def _has_unexplained_degrees(array: xr.DataArray) -> bool:
    is_explained = _standard_name(array) or _is_spread(array) or _NO_CIRCLE.search(_words(array))
    return bool(_DEGREES.fullmatch(_units(array))) and not is_explained


def _words(array: xr.DataArray) -> str:
    """Return the words of the name and the long name, in lower case with spaces between them."""
    described = f"{array.name} {array.attrs.get('long_name', '')}"
    described = re.sub("(?<=[a-z])(?=[A-Z])", " ", described)
    return " ".join(re.findall("[a-z]+", described.lower()))


def _units(array: xr.DataArray) -> str:
    return "_".join(str(array.attrs.get("units", "")).lower().split())


def _standard_name(array: xr.DataArray) -> str:
    return str(array.attrs.get("standard_name", "")).strip()
