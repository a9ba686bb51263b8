"""Read hourly market data for electricity.py, as programs and spreadsheets save it."""

import codecs
import csv
import io
import re
from pathlib import Path

import pandas as pd

ZONE = "Europe/Berlin"
MISSING = ["", "-", "na", "n/a", "#n/a", "nan", "null"]


def read_market(path):
    """Return a Dataset along `time`, or raise a ValueError that names what is wrong."""
    table, delimiter = _cells(path)
    renewable = ["wind_solar"] if "wind_solar" in table else ["wind", "solar"]
    names = ["price", "load", *renewable]
    for name in ["timestamp", *names]:
        if list(table.columns).count(name) != 1:
            raise ValueError(
                f"{path} needs one column each of timestamp, price, load, and wind and solar or "
                f"wind_solar, but has {', '.join(table.columns)}. Rename or add columns."
            )
    if not table.empty and _is_row_of_units(table[["timestamp", *names]].iloc[0]):
        table = table.iloc[1:].copy()
    if table.empty:
        raise ValueError(f"{path} has a header but no rows.")
    for name in names:  # A true minus sign, and spaces or apostrophes between thousands.
        text = table[name].str.replace("\u2212", "-")
        table[name] = text.map(lambda cell: re.sub(r"(?<=\d)[\s'\u2019](?=\d{3})", "", cell))
    comma = _has_decimal_commas(table[names], delimiter)
    numbers = pd.DataFrame({name: _numbers(table[name], comma) for name in names})
    return numbers.set_index(_times(table["timestamp"]).rename("time")).to_xarray()


def _cells(path):
    """Return the cells as text, with line numbers as the index, and the delimiter."""
    raw = Path(path).read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only ASCII matters here, so the code page of the rest does not.
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path} is no text in a known encoding; save it as CSV in UTF-8.")
    lines = text.splitlines()
    start = next((k for k, line in enumerate(lines) if "timestamp" in line.lower()), 0)
    delimiter = max(",;\t|", key="".join(lines[start : start + 1]).count)
    rows = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter)
    header = [name.strip().lower() for name in next(rows, [])]
    cells = {}
    for number, row in enumerate(rows, start + 2):
        row = [cell.strip() for cell in row]
        if any(row[len(header) :]) or (any(row) and any(header[len(row) :])):
            raise ValueError(
                f"Line {number} of {path} has {len(row)} cells for {len(header)} columns. Keep "
                "only the table, and if it has decimal commas, separate it by semicolons."
            )
        if any(row):
            cells[number] = (row + [""] * len(header))[: len(header)]
    return pd.DataFrame(list(cells.values()), list(cells), header, dtype=str), delimiter


def _is_row_of_units(row):
    """It has no date, and each of its other cells is a word such as "EUR/MWh" or "[MW]"."""
    has_date = re.search(r"\d{4}", row.iloc[0])
    return not has_date and not any(re.match(r"[-+\u2212]?[.,]?\d", cell) for cell in row.iloc[1:])


def _has_decimal_commas(table, delimiter):
    """Tell "1.234,5" from "1,234.5". A file in which "1,234" could be either is refused.

    So is one with "1.234", unless commas separate its cells and so cannot mark decimals.
    """
    cells = table.stack()
    grouped = cells.str.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
    dotted = cells.str.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+")
    if (cells.str.fullmatch(r".*,\d+") & ~grouped | cells.str.fullmatch(r".*\..*,.*")).any():
        return True
    if (cells.str.contains(r"\.\d") & ~dotted | cells.str.fullmatch(r".*,.*,.*")).any():
        return False
    if cells[dotted].str.count(r"\.").gt(1).any():
        return True
    doubtful = grouped | (dotted & (delimiter != ","))
    if not doubtful.any():
        return False
    (line, name), cell = next(iter(cells[doubtful].items()))
    raise ValueError(
        f"Line {line}: {name} is {cell!r}, and nothing in the file tells whether it has "
        "decimals or thousands. Save the numbers without separators for thousands, and with "
        "other than three decimals."
    )


def _numbers(column, comma):
    """Read decimal commas, with points between thousands, or else decimal points."""
    text = column.mask(column.str.lower().isin(MISSING))
    if comma:
        fits = text.str.fullmatch(r"[-+]?(\d*|\d{1,3}(\.\d{3})+)(,\d+)?([eE][-+]?\d+)?", na=True)
        _refuse(column, ~fits, "a number with a decimal comma, as others in the file are")
        text = text.str.replace(".", "").str.replace(",", ".")
    else:
        grouped = text.str.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", na=False)
        text = text.mask(grouped, text.str.replace(",", ""))
    numbers = pd.to_numeric(text, errors="coerce")
    _refuse(column, numbers.isna() & text.notna(), "a plain number")
    return numbers.astype(float)


def _times(column):
    """Read ISO stamps, or German ones. Without an offset they are the local clock's."""
    text = column.str.replace(r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", regex=True)
    times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    _refuse(column, times.isna(), "a time such as 2024-01-31T13:00+01:00")
    offset = text.map(lambda each: bool(re.search(r"[T ][\d:.]+\s*(Z|[-+][\d:]+)$", each)))
    _refuse(column, offset != offset.iloc[0], "written like the first, with or without an offset")
    return pd.DatetimeIndex(times).tz_convert(ZONE if offset.iloc[0] else None)


def _refuse(column, wrong, wanted):
    if wrong.any():
        line = wrong.idxmax()
        raise ValueError(f"Line {line}: {column.name} is {column[line]!r}; it must be {wanted}.")
