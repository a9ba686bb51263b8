"""Curves from a long table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _limits
from .._labels.attributes import ARGUMENT_MARK
from .._labels.time.zones import zone_name
from .._labels.values import from_column, listed


def from_dataframe(
    df: pd.DataFrame,
    *,
    curve: str | Sequence[str] = "curve",
    argument: str = "argument",
    value: str | Sequence[str] = "value",
    per_curve: str | Sequence[str] | None = None,
    layout: str = "ragged",
) -> xr.Dataset:
    """Turn a table with one row for each observation into a Dataset of curves.

    Parameters
    ----------
    df : DataFrame
        Rows in any order. Named index levels count as columns.
    curve : str or list of str
        The column, or columns, that tell which curve a row belongs to. Dates with a time zone
        keep their local time, with the zone in the attribute ``time_zone``.
    argument : str
        The column of numbers, dates or durations that the curves are a function of. Dates
        with a time zone become UTC.
    value : str or list of str
        The columns of values.
    per_curve : str or list of str, optional
        Columns that are constant within a curve: numbers, text, categoricals or dates. They
        become variables along the curve dimension, for `using` and `by`. One row of a curve may
        hold the value for all. Missing text becomes "", and dates with a time zone become UTC.
    layout : "ragged" or "shared"
        "ragged" gives a CF contiguous ragged array. "shared" gives a (curve, argument) array
        on the distinct arguments, for curves that were measured at the same points.

    Returns
    -------
    Dataset
        A variable for each column in `value` and `per_curve`, with the curves in the order of
        their labels. A ragged one has its points along ``obs``, and their number for each curve
        in ``row_size``. Later calls need no `curve` or `argument`.

    Examples
    --------
    >>> df = pd.DataFrame({"day": ["b", "a", "b"], "load": [1, 2, 3], "price": [4.0, 5.0, 6.0]})
    >>> xfrag.from_dataframe(df, curve="day", argument="load", value="price").row_size.values
    array([1, 2])
    """
    keys, values = ([each] if isinstance(each, str) else list(each) for each in (curve, value))
    per_curve = () if per_curve is None else per_curve
    constants = [per_curve] if isinstance(per_curve, str) else list(per_curve)
    if layout not in ("ragged", "shared"):
        raise ValueError(f"layout must be 'ragged' or 'shared', not {layout!r}.")
    levels = [name for name in df.index.names if name is not None and name not in df.columns]
    df = df.reset_index(levels) if levels else df
    names = [*keys, argument, *values, *constants]
    dim = keys[0] if len(keys) == 1 else "curve"
    reserved = {"obs", "row_size"} | ({dim} & set(constants))
    for name in names:
        if name not in df.columns:
            raise ValueError(f"The table has no column {name!r}; choose from {listed(df.columns)}.")
        if names.count(name) > 1 or list(df.columns).count(name) > 1 or name in reserved:
            raise ValueError(f"The column name {name!r} collides with another; rename the column.")
    if unlabelled := int(df[keys].isna().any(axis=1).sum()):
        raise ValueError(
            f"{unlabelled} rows have no label in {listed(keys)}; fill them in or drop them."
        )

    groups = df.reset_index(drop=True).groupby(keys, sort=True, observed=True)
    owner, labels = groups.ngroup().to_numpy(), groups.size().index.to_frame(index=False)
    described = {name: (dim, *_constant(df[name], owner, labels)) for name in constants}
    coords = {key: (dim, *_labels(labels[key])) for key in keys}
    points = from_column(df[argument], argument)
    columns = {name: from_column(df[name], name) for name in values}

    if layout == "ragged":
        order = np.argsort(owner, kind="stable")
        counts = (
            dim,
            np.bincount(owner),
            {"long_name": "observations in a curve", "sample_dimension": "obs"},
        )
        variables = {name: ("obs", column[order]) for name, column in columns.items()}
        return xr.Dataset(
            {**variables, **described, "row_size": counts},
            {**coords, argument: ("obs", points[order])},
        )

    placed = ~pd.isna(points)
    distinct, place = np.unique(points[placed], return_inverse=True)
    shape = len(labels), len(distinct)
    _limits.check(
        "The size of the shared table",
        shape[0] * shape[1],
        _limits.VALUES_IN_MEMORY,
        "use layout='ragged'",
    )
    if len(np.unique(owner[placed] * shape[1] + place)) < len(place):
        raise ValueError(
            f"A curve has two rows with the same {argument!r}; use layout='ragged' to keep both."
        )
    tables = {name: np.full(shape, np.nan, column.dtype) for name, column in columns.items()}
    for name, table in tables.items():
        table[owner[placed], place] = columns[name][placed]
    return xr.Dataset(
        {name: ((dim, argument), table) for name, table in tables.items()} | described,
        {
            **coords,
            argument: (argument, distinct, {ARGUMENT_MARK: 1} if argument != "argument" else {}),
        },
    )


def _constant(
    column: pd.Series, owner: np.ndarray, labels: pd.DataFrame
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the one value that each curve has in a column, and the attributes of these."""
    codes = pd.factorize(column.mask(column.astype(object).isin([""])))[0]
    # Missing entries have the lowest code, so a curve's last row has a value if any row does.
    order = np.lexsort((codes, owner))
    chosen = order[np.cumsum(np.bincount(owner)) - 1]
    differing = np.flatnonzero((codes >= 0) & (codes != codes[chosen][owner]))
    if len(differing):
        row = differing[0]
        where = ", ".join(f"{key}={labels[key].iloc[owner[row]]}" for key in labels)
        raise ValueError(
            f"{column.name!r} is in per_curve=, but varies within the curve {where}: it has both "
            f"{column.iloc[row]} and {column.iloc[chosen[owner[row]]]}. Pass it in value= "
            "instead, or reduce it to one value for each curve."
        )
    return _storable(column.iloc[chosen])


def _storable(column: pd.Series) -> tuple[np.ndarray, dict[str, Any]]:
    """Return a column in a type that netCDF can store. Numbers that are categories become flags."""
    entries = column.astype(object)
    if any(isinstance(each, str) for each in entries):
        return np.array(["" if pd.isna(each) else str(each) for each in entries]), {}
    if any(isinstance(each, pd.Interval) for each in entries):  # The bins of `pandas.cut`.
        return _storable(entries.map(str, na_action="ignore"))
    entries = pd.Series([None if pd.isna(each) else each for each in entries], name=column.name)
    values = (
        entries.to_numpy() if entries.dtype.kind in "iub" else from_column(entries, column.name)
    )
    if not isinstance(column.dtype, pd.CategoricalDtype) or values.dtype.kind not in "fiu":
        return values, {}
    flags = np.unique(values[~np.isnan(values)])
    return values, {"flag_values": flags, "flag_meanings": " ".join(map(str, flags))}


def _labels(column: pd.Series) -> tuple[np.ndarray, dict[str, str]]:
    """Return labels in a type that netCDF can store, and their attributes."""
    if not isinstance(column.dtype, np.dtype) and column.dtype.kind not in "fiub":
        column = pd.Series(list(column), name=column.name)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        local = column.dt.tz_localize(None)
        if local.nunique() == column.nunique():
            return local.to_numpy(), {"time_zone": zone_name(column.dt.tz)}
        return from_column(column, column.name), {"time_zone": "UTC"}  # An hour shows twice.
    if pd.api.types.infer_dtype(column) in ("date", "datetime", "datetime64", "period"):
        return from_column(column, column.name), {}
    return column.to_numpy(getattr(column.dtype, "numpy_dtype", None)), {}
