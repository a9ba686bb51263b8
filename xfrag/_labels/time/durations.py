"""Read the keywords that are lengths of time: `step`, `period` and `longest_gap`."""

import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

HOUR = 3600.0
DAY = 24 * HOUR
WEEK = 7 * DAY
#: What stands for the calendar of an axis without dates.
DURATIONS = "durations"
NUMBERS = "numbers"

_DAYS_IN_A_YEAR = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_GREGORIAN_YEAR = 365.2425
#: pandas' frequencies that are no plain duration. `to_timedelta` would read "MS" as "ms".
_FREQUENCY = re.compile(r"\d*(C?B?[MQY][SE]?|SM[SE]?|[BC]|c?bh|L?WOM|W(?=-))(-\w+)?")
#: How often a frequency comes round in a year, by the first pattern that its name matches.
_IN_A_YEAR = {"SM": 24, "C?B?M|L?WOM": 12, "B?Q": 4, "B?Y": 1}


def year_of(calendar: str) -> float:
    return DAY * _DAYS_IN_A_YEAR.get(calendar, _GREGORIAN_YEAR)


def offset_of(given: Any) -> Any:
    """Return the pandas offset of a frequency that goes by the calendar, and else None."""
    if isinstance(given, pd.offsets.BaseOffset):
        return given if given.n > 0 and _FREQUENCY.fullmatch(given.freqstr) else None
    if not isinstance(given, str):
        return None
    name = "YS" if given.lstrip("1").lower() in ("y", "ys", "year") else given
    if not _FREQUENCY.fullmatch(name):
        return None
    try:  # As in `fold`, "M" is "ME".
        return pd.tseries.frequencies.to_offset(re.sub(r"^(\d*B?S?[MQY])(?=-|$)", r"\1E", name))
    except ValueError:
        return None


def length_of(given: Any, keyword: str, calendar: str) -> float:
    """Return a length in seconds, or as it is along plain numbers. A month has its mean length."""
    is_number = isinstance(given, Real) and not isinstance(given, np.timedelta64 | bool)
    if calendar == NUMBERS:
        if not is_number or not 0 < given < np.inf:
            raise ValueError(
                f"The time axis holds plain numbers, so {keyword} must be a positive number in "
                f"their units, not {given!r}."
            )
        return float(given)
    if is_number:
        raise ValueError(f"{keyword} must be a duration such as '3h', not the number {given}.")
    offset = offset_of(given)
    seconds = _duration(given) if offset is None else offset.n * _unit(offset, calendar)
    if not seconds > 0:
        raise ValueError(
            f"{keyword} must be one positive duration such as '3h' or '2D', or a frequency such "
            f"as 'MS', not {given!r}."
        )
    return float(seconds)


def _unit(offset: Any, calendar: str) -> float:
    for pattern, count in _IN_A_YEAR.items():
        if re.match(pattern, offset.rule_code):
            return year_of(calendar) / count
    if isinstance(offset, pd.offsets.BusinessHour):
        return HOUR
    return WEEK if isinstance(offset, pd.offsets.Week) else DAY


def _duration(given: Any) -> float:
    text = given.freqstr if isinstance(given, pd.offsets.BaseOffset) else given
    if isinstance(text, str) and text[:1].isalpha() and not text.startswith("P"):
        text = f"1{text}"
    if isinstance(text, str) and not re.search("[A-Za-z:]", text):
        return np.nan  # pandas would read "24" as nanoseconds.
    try:
        return pd.Timedelta(text) / pd.Timedelta(1, "s")
    except (ValueError, TypeError):
        return np.nan
